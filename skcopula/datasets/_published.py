"""The five firms of Dalla Valle et al., from the parameters that their paper prints."""

from typing import Any

from skcopula._inputs import ITEMS
from skcopula._typing import Seed
from skcopula._validation import check_choice
from skcopula.copulas import DVine, PairCopula
from skcopula.density import DVineDensity
from skcopula.margins import Mixture, Normal
from skcopula.structural import BalanceSheetPDEstimator, model_of_levels

# Table 3 of Dalla Valle et al.: η₁, μ₁, μ₂ and σ² for each of the four items.
_MARGINS = {
    "Cirio": [
        (0.635, 40.28, 111.68, 272.94),
        (0.5096, 18.95, 37.84, 26.261),
        (0.5012, 39.54, 106.43, 163.79),
        (0.6954, 16.7, 67.24, 100.82),
    ],
    "Enron": [
        (0.92336, 251.3, 2531.6, 21412),
        (0.7133, 556.9, 880.7, 2834.1),
        (0.92334, 260.7, 2367.4, 17062),
        (0.92231, 623.7, 1843.9, 56107),
    ],
    "Parmalat": [
        (0.615, 121.9, 386.3, 3852.4),
        (0.5375, 63.7, 175.2, 535.47),
        (0.92823, 194.3, 1587.8, 23362),
        (0.9278, 194, 1588.8, 23228),
    ],
    "Swissair": [
        (0.5442, 162.5, 297.1, 1214.3),
        (0.2339, 90.83, 349.66, 1373.1),
        (0.91266, 176.4, 350.5, 1901.9),
        (0.5402, 163.4, 439.5, 4259),
    ],
    "Sysco": [
        (0.562, 347.9, 811.2, 16877),
        (0.5649, 272.3, 830.9, 14281),
        (0.5005, 184.3, 518.0, 4982.4),
        (0.6356, 187.9, 546.3, 6875.2),
    ],
}
# Tables 4 to 8. They do not say which way a rotated pair turns; it is taken as 90°.
_TREES: dict[str, list[list[tuple[Any, ...]]]] = {
    "Cirio": [
        [("bb1", (0.001, 3.3814), 180), ("bb8", (1.2579, 0.9902)), ("bb7", (1.1195, 4.7016))],
        [("frank", (7.2222,)), ("gaussian", (-0.0337,))],
        [("frank", (-8.9557,))],
    ],
    "Enron": [
        [("student", (0.9868, 7.6539)), ("bb8", (6, 0.3924), 180), ("bb8", (5.9831, 0.9979))],
        [("clayton", (1.473,), 90), ("independence",)],
    ],
    "Parmalat": [
        [("bb1", (0.4325, 4.2015)), ("gaussian", (0.9998,)), ("clayton", (1.2256,))],
        [("independence",), ("frank", (-7.3657,))],
    ],
    "Swissair": [
        [("bb7", (2.4309, 5.388)), ("bb8", (1.0081, 1.0), 180), ("bb7", (1.001, 2.9494))],
        [("independence",), ("joe", (2.3405,), 90)],
    ],
    "Sysco": [
        [("bb6", (6, 1.9387)), ("frank", (298.314,)), ("bb1", (4.4714, 1.7693))],
        [("independence",), ("gaussian", (-0.027,))],
    ],
}
PUBLISHED_FIRMS = tuple(_MARGINS)


def load_published_firm(name: str, *, random_state: Seed = 0) -> BalanceSheetPDEstimator:
    """Return one of the paper's five firms as a fitted model.

    The paper prints parameters and no statements, so the model has no `pd_interval`. Its PD is
    recomputed from those parameters, and comes near the paper's own figure without matching it.

    Parameters
    ----------
    name : {"Cirio", "Enron", "Parmalat", "Swissair", "Sysco"}
        In any case. The first four failed.
    random_state : int, Generator or None, default=0
        Seeds the simulation.

    Examples
    --------
    >>> from skcopula.datasets import load_published_firm
    >>> round(load_published_firm("Enron").pd_, 2)
    0.58
    """
    name = name.capitalize() if isinstance(name, str) else name
    check_choice("name", name, PUBLISHED_FIRMS)
    margins = [
        Mixture((weight, 1 - weight), (Normal(low, variance**0.5), Normal(high, variance**0.5)))
        for weight, low, high, variance in _MARGINS[name]
    ]
    order = (0, 1, 3, 2) if name == "Sysco" else (0, 2, 3, 1)
    trees = tuple(tuple(PairCopula(*pair) for pair in tree) for tree in _TREES[name])

    density = DVineDensity.from_parameters(margins, DVine(order, trees), ITEMS)
    return model_of_levels(density, random_state)
