"""The measures by which a validator reviews one fitted classifier."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skcopula._inputs import column_as_numbers
from skcopula._scoring import scoring_model
from skcopula._thinning import thin
from skcopula._typing import Bools, Floats
from skcopula.metrics import (
    MasterScale,
    auc_interval,
    calibration_table,
    hosmer_lemeshow_test,
    ks_statistic,
    name_bands,
)

_MOST_ROWS = 5_000
_ROUNDINGS = {"2 decimals": ".2f", "3 significant digits": ".3g", "2 significant digits": ".2g"}
_FEWEST_OF_A_CLASS = 2  # for DeLong's variance
_SEGMENT_BANDS, _MOST_CODED_SEGMENTS = 5, 30


def performance(defaulted: Bools, pds: Floats) -> dict[str, float]:
    """Return how well PDs rank and match the outcomes; NaN where a class has too few rows."""
    whole = calibration_table(defaulted, pds, grades=1, pos_label=True).iloc[0]
    measures = {
        "rows": len(pds),
        "defaults": int(defaulted.sum()),
        "mean_pd": whole["pd"],
        "default_rate": whole["default_rate"],
        "pvalue": whole["binomial_pvalue"],
        "brier": float(np.mean((pds - defaulted) ** 2)),
        "hosmer_lemeshow_pvalue": hosmer_lemeshow_test(defaulted, pds, pos_label=True).pvalue,
    }
    if min(defaulted.sum(), (~defaulted).sum()) < _FEWEST_OF_A_CLASS:
        return measures | dict.fromkeys(["auc", "low", "high", "gini", "ks"], np.nan)
    auc, ks = auc_interval(defaulted, pds), ks_statistic(defaulted, pds)
    return measures | {
        "auc": auc.auc,
        "low": auc.low,
        "high": auc.high,
        "gini": 2 * auc.auc - 1,
        "ks": ks,
    }


def performance_by_segment(segments: pd.Series, defaulted: Bools, pds: Floats) -> pd.DataFrame:
    """Return the `performance` in each category, or in each fifth of an amount."""
    if segments.dtype.kind == "M":
        segments = segments.dt.year.astype("Int64")
    if segments.nunique() <= _MOST_CODED_SEGMENTS:
        bins, labels = pd.factorize(segments, sort=True, use_na_sentinel=False)
        names = ["missing" if pd.isna(label) else str(label).removesuffix(".0") for label in labels]
    else:
        bins, names = name_bands(segments, n_bands=_SEGMENT_BANDS)
    rows = [performance(defaulted[bins == k], pds[bins == k]) for k in range(len(names))]
    return pd.DataFrame(rows, pd.Index(names, name="segment"))


def rounding_moves(model: Any, X: pd.DataFrame, scale: MasterScale) -> pd.DataFrame:
    """Return how a two-class model's PDs move when every amount is rounded, in three ways."""
    scoring, _ = scoring_model(model)
    X = X.iloc[thin(np.arange(len(X)), _MOST_ROWS)]
    sign = 1 if scoring.default_class else -1
    before, rows = sign * model.decision_function(X), {}
    for rounding, form in _ROUNDINGS.items():
        rounded = X.copy()
        for j in np.flatnonzero(~scoring.encoder.schema.is_categorical).tolist():
            values = column_as_numbers(X.iloc[:, j], X.columns[j])
            numbers = [float(f"{value:{form}}") for value in values.tolist()]
            is_code = np.isin(values, scoring.encoder.special_codes[j])
            rounded.isetitem(j, np.where(is_code, values, numbers))
        after = sign * model.decision_function(rounded)
        moves = np.abs(after - before)
        old_grades, new_grades = (scale.grade(special.expit(own)) for own in (before, after))
        rows[rounding] = {
            "median_move": np.expm1(np.median(moves)),
            "top_move": np.expm1(np.quantile(moves, 0.99)),
            "doubled": np.mean(moves >= np.log(2)),
            "regraded": np.mean(old_grades != new_grades),
        }
    return pd.DataFrame(rows).T.rename_axis("rounding")


def term_sizes(model: Any, X: pd.DataFrame) -> pd.Series:
    """Return the mean absolute distance from its own mean of each pair's term and the copula's."""
    terms = model.explain(X.iloc[thin(np.arange(len(X)), _MOST_ROWS)])
    joint = terms.iloc[:, 1 + model.n_features_in_ :]
    return (joint - joint.mean()).abs().mean()


def contrary_factors(card: pd.DataFrame) -> list[str]:
    """Return the factors of a card whose points run against their own bins' default rates."""

    def covariance(bins: pd.DataFrame) -> float:
        return float(np.cov(bins["points"], bins["woe"], aweights=bins["rows"], ddof=0)[0, 1])

    return [name for name, bins in card.groupby("factor", sort=False) if covariance(bins) < 0]
