"""What a factor's bins say about default, each on its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skcopula._spelling import short_number
from skcopula._typing import Bools, Floats, Ints
from skcopula.metrics._stability import Baseline, compare_shares


def evidence_table(sound: Floats, defaults: Floats) -> pd.DataFrame:
    """Return each bin's rows, defaults, default rate, weight of evidence and information value."""
    counts = pd.DataFrame({"rows": sound + defaults, "defaults": defaults})
    woe, iv = compare_shares(sound, defaults)
    rates = counts["defaults"] / counts["rows"]
    are_whole = not (counts % 1).any(axis=None)
    return (counts.astype(np.int64) if are_whole else counts).assign(
        default_rate=rates, woe=woe, iv=iv
    )


def woolf_errors(sound: Floats, defaults: Floats) -> Floats:
    """Return the standard error of the log-odds among some rows, with half a row added to each."""
    return np.sqrt(1 / (sound + 0.5) + 1 / (defaults + 0.5))


def name_bands(
    column: pd.Series, codes: Sequence[float] = (), n_bands: int = 10
) -> tuple[Ints, list[str]]:
    """Return each row's quantile band or category, with codes and gaps apart, and their names."""
    is_code = column.isin(codes).to_numpy()
    baseline = Baseline.of(column[~is_code], n_bands)
    bins = baseline.bins(column)
    if baseline.edges is None:
        names = [*(baseline.categories or ()), "any other", "missing"]
    else:
        spans = column[~is_code].astype(float).groupby(bins[~is_code]).agg(["min", "max"])
        names = [_span(*own) for own in spans.reindex(range(len(baseline.counts))).to_numpy()]
    for code in codes:
        bins[(column == code).to_numpy()] = len(names)
        names.append(f"code {code:.15g}")
    used, bins = np.unique(bins, return_inverse=True)
    return bins, [names[k] for k in used]


def _span(low: float, high: float) -> str:
    if np.isnan(low):
        return "missing"
    return " to ".join(dict.fromkeys(map(short_number, (low, high))))


def evidence_by_band(
    column: pd.Series, defaulted: Bools, codes: Sequence[float] = ()
) -> pd.DataFrame:
    """Return the `evidence_table` of a column's deciles or categories."""
    bins, names = name_bands(column, codes)
    counts: list[Any] = [np.bincount(bins, own) for own in (~defaulted, defaulted)]
    return evidence_table(*counts).set_axis(pd.Index(names, name="bin"))
