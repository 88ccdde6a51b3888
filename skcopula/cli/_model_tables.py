"""The parts of the model document that show the model itself."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcopula._scoring import scoring_model
from skcopula._typing import Bools, Floats
from skcopula.cli._result import Plot, Table, count, percent, three_decimals
from skcopula.discriminant import ScorecardClassifier
from skcopula.metrics import MasterScale, evidence_by_band
from skcopula.model_selection import term_sizes

_MOST_CURVES, _LISTED_PAIRS, _DRAWN_PAIRS = 150, 10, 4
_WORKED_RANKS = (0.99, 0.9, 0.75, 0.5)  # of the borrowers' PDs
_EVIDENCE: dict[str, Any] = {
    "rows": ("Rows", count),
    "defaults": ("Defaults", count),
    "default_rate": ("Default rate", percent),
    "woe": ("WoE", "{:z.2f}".format),
}


def model_tables(
    model: Any, X: pd.DataFrame, defaulted: Bools
) -> tuple[dict[str, Table], Callable[[], list[Table]]]:
    """Return the tables of the card or the pairs and of the factors, and those of each factor."""
    codes = scoring_model(model)[0].encoder.special_codes
    bands = {
        name: evidence_by_band(X[name], defaulted, own) for name, own in zip(X, codes, strict=True)
    }
    if isinstance(model, ScorecardClassifier):
        card = model.summary().set_index("factor")
        bins = {name: card.loc[[name]].set_index("bin") for name in model.factors_}
        factors = _factor_table(model, X, bands | bins)
        tables = {"card": _card_table(model, card), "factors": factors}
    else:
        factors = _factor_table(model, X, bands)
        bins = {name: bands[name] for name in factors.frame.index[:_MOST_CURVES]}
        tables = {"factors": factors, "pairs": _pair_table(model, X)}
    return tables, lambda: [_factor_page(model, name, own) for name, own in bins.items()]


def _card_table(model: ScorecardClassifier, card: pd.DataFrame) -> Table:
    shown = {"bin": ("Bin", str), "points": ("Points", count), **_EVIDENCE}
    note = (
        f"Add one line's points for each factor. At {model.base_points:g} points there are "
        f"{model.base_odds:g} sound borrowers to each defaulter, and every {model.pdo:g} more "
        f"double those odds: PD = 1 / (1 + {model.base_odds:g} × 2^((points − "
        f"{model.base_points:g}) / {model.pdo:g})). A range holds its lower bound and not its "
        "upper. WoE is the weight of evidence, which is positive for a safe bin."
    )
    return Table("The card", card, shown, note)


def _factor_table(model: Any, X: pd.DataFrame, bins: dict[str, pd.DataFrame]) -> Table:
    frame = pd.DataFrame(
        {
            "importance": model.feature_importances_,
            "iv": [bins[name]["iv"].sum() for name in X],
            "iv_of_gaps": [bins[name]["iv"].get("missing", 0.0) for name in X],
            "missing": X.isna().mean(),
        }
    )
    frame = frame.sort_values(["importance", "iv"], ascending=False, kind="stable")
    shown: dict[str, Any] = {
        "importance": ("Importance", percent),
        "iv": ("Information value", three_decimals),
        "iv_of_gaps": ("of which gaps", three_decimals),
        "missing": ("Missing", percent),
    }
    note = (
        "Importance is a factor's share of the effects on the log-odds. The information value is "
        "that of the factor alone, over its bins in the appendix; under 0.02 is weak by custom, "
        "and over 0.3 strong."
    )
    is_card = isinstance(model, ScorecardClassifier)
    if is_card:
        frame["use"] = np.where(frame.index.isin(model.factors_), "On the card", "Left out")
        shown["use"] = ("Use", str)
        note += (
            " A factor that is left out added less than those on the card; its bins are deciles."
        )
    elif len(frame) > _MOST_CURVES:
        note += f" The appendix has the first {_MOST_CURVES}."
    return Table("The factors", frame.rename_axis("factor"), shown, note, in_terminal=False)


def _pair_table(model: Any, X: pd.DataFrame) -> Table:
    sizes = term_sizes(model, X)
    order = np.argsort(-sizes.to_numpy()[:-1], kind="stable")
    frame = sizes.iloc[[*order[:_LISTED_PAIRS], -1]].to_frame("size").rename_axis("term")

    def plots() -> list[Plot]:
        from skcopula.plotting import PairTermDisplay

        return [
            Plot(
                f"What {pair[0]} and {pair[1]} add together. Dots are borrowers.",
                partial(PairTermDisplay.from_estimator, model, pair, X),
            )
            for pair in (model.pairs_[k] for k in order[:_DRAWN_PAIRS])
        ]

    sound, defaulters = model.copulas_
    note = (
        f"The model has {len(model.pairs_)} pairs. A pair's term is what two factors add beyond "
        "their own terms. The copula's term compares how all numeric factors depend on each other "
        f"among sound borrowers ({sound}) and among defaulters ({defaulters}). "
        "The command skcopula export lists every term and range with --to csv."
    )
    shown: dict[str, Any] = {"size": ("Mean effect on the log-odds", three_decimals)}
    return Table(
        "The leading pairs, and the copula", frame, shown, note, in_terminal=False, plots=plots
    )


def _factor_page(model: Any, name: str, bins: pd.DataFrame) -> Table:
    from skcopula.plotting import MarginTermDisplay

    shown = ({"points": ("Points", count)} if "points" in bins else {}) | _EVIDENCE
    caption = "Its term in the model. Bars count the rows, and the band widens where they are few."
    if "points" in bins:
        caption = "Each bin's risk, with its points beside it: a riskier bin has fewer points."
    plot = Plot(caption, partial(MarginTermDisplay.from_estimator, model, name), height=3.2)
    title = f"{name} (information value {bins['iv'].sum():.3f})"
    return Table(title, bins, shown, plots=lambda: [plot])


def worked_reasons(model: Any, X: pd.DataFrame, pds: Floats, scale: MasterScale) -> Table:
    """Explain a few training borrowers, from a very risky one to the median."""
    places = (np.array(_WORKED_RANKS) * (len(pds) - 1)).astype(int)
    chosen = pd.unique(np.argsort(pds, kind="stable")[places])
    reasons = model.reasons(X.iloc[chosen]).set_index("row")
    grades = dict(zip(chosen, scale.grade(pds[chosen]), strict=True))
    is_card, totals = isinstance(model, ScorecardClassifier), dict.fromkeys(chosen, "")
    if is_card:
        points = model.points(X.iloc[chosen])
        totals = {row: f"{own} points, " for row, own in zip(chosen, points, strict=True)}
    borrowers = [
        f"No. {row + 1:,}: {totals[row]}PD {percent(pds[row])}, grade {grades[row]}"
        for row in reasons.index
    ]
    frame = reasons[["reason", "effect"]].set_axis(pd.Index(borrowers, name="borrower"))

    def plots() -> list[Plot]:
        from skcopula.plotting import WaterfallDisplay

        return [
            Plot(
                f"Borrower no. {row + 1:,}, from the intercept to the PD.",
                partial(WaterfallDisplay.from_estimator, model, X.iloc[[row]]),
                is_wide=True,
            )
            for row in chosen[:2]
        ]

    shown: dict[str, Any] = {"reason": ("Reason", str), "effect": ("Effect", "{:+.2f}".format)}
    note = (
        "The borrowers at the 99th, 90th, 75th and 50th percentiles of PD, numbered as they come "
        "in the file. An effect is the rise in the log-odds above the average borrower's."
    )
    if is_card:
        frame["points_lost"] = frame["effect"] * model.pdo / np.log(2)
        shown["points_lost"] = ("Points below the average", count)
    else:
        note += (
            " It includes the factor's share of the pairs and the copula, which the plots below "
            "show as terms of their own."
        )
    return Table("Worked reasons", frame, shown, note, in_terminal=False, plots=plots)
