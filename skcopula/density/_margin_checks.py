"""The checks by which Dalla Valle et al. choose their margins."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skcopula._inputs import numeric_table, to_pandas
from skcopula._parallel import run_tasks
from skcopula._random import as_generator, spawn_seeds
from skcopula._typing import Floats, Seed
from skcopula._validation import check_integer, check_number
from skcopula.margins import (
    MAX_COMPONENTS,
    Margin,
    MixtureModel,
    check_families,
    fit_margin,
    fit_mixture,
    fit_symmetric_mixture,
    supports,
    tally,
    varies,
)

_CLASSICAL = ("normal", "truncated_normal", "lognormal", "gamma", "exponential", "weibull")


def _columns(X: Any) -> list[tuple[Any, Floats]]:
    """Return each column's name and observed values."""
    X = to_pandas(X)
    table = numeric_table(X)
    names = getattr(X, "columns", [f"x{j}" for j in range(table.shape[1])])
    columns = [(name, x[~np.isnan(x)]) for name, x in zip(names, table.T, strict=True)]
    for name, x in columns:
        if not varies(np.sort(x)):
            raise ValueError(f"Column {name!r} does not vary, so no law can be tested; drop it.")
    return columns


def _distance(law: Margin, x: Floats) -> float:
    """Return the Kolmogorov–Smirnov distance between a law and a sample."""
    gaps = law.cdf(np.sort(x)) - np.arange(len(x)) / len(x)
    return float(max(gaps.max(), 1 / len(x) - gaps.min()))


def _bootstrap(x: Floats, family: str, n_resamples: int, level: float, seed: Seed) -> list[float]:
    if not supports(family, x.min()):
        return [1.0, 0.0, 0.0, 0.0]

    def refitted_distance(sample: Floats) -> float:
        return _distance(fit_margin("parametric", sample, families=family), sample)

    rng, n = as_generator(seed), len(x)
    law = fit_margin("parametric", x, families=family)
    observed = _distance(law, x)
    # A draw that underflows to zero would leave the support of a positive law.
    floor = -np.inf if supports(family, 0.0) else np.finfo(np.float64).tiny
    simulated, resampled = np.empty((2, n_resamples))
    for i in range(n_resamples):
        simulated[i] = refitted_distance(np.maximum(law.from_normal(rng.standard_normal(n)), floor))
        resampled[i] = refitted_distance(rng.choice(x, n))
    # Stephens's correction makes Kolmogorov's limit law hold for small samples.
    p_values = special.kolmogorov((np.sqrt(n) + 0.12 + 0.11 / np.sqrt(n)) * resampled)
    p_value = (1 + (simulated >= observed).sum()) / (1 + n_resamples)
    return [observed, p_value, p_values.mean(), (p_values > level).mean()]


def bootstrap_ks_table(
    X: Any,
    *,
    families: str | Iterable[str] = _CLASSICAL,
    n_resamples: int = 1000,
    level: float = 0.05,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Test each column against classical laws, refitting on each bootstrap sample.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        NaN is ignored.
    families : str or list of str
        By default the paper's six; "student" is available too.
    n_resamples : int, default=1000
        Bootstrap samples for each column and law.
    level : float, default=0.05
        The level at which a resample rejects the law.
    n_jobs : int, optional
        Tests run at once.
    random_state : int, Generator or None
        Seeds the bootstrap.
    verbose : bool, default=False
        Count the finished tests on standard error.

    Returns
    -------
    DataFrame
        A row for each column and law. `statistic` is the Kolmogorov–Smirnov distance, and
        `p_value` its rank among samples drawn from the fitted law: this is the calibrated test.
        `mean_p_value` and `share_not_rejected` are the paper's figures, from the plain test on
        resamples of the data. A law whose support excludes a value has statistic 1 and p-value 0.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.density import bootstrap_ks_table
    >>> X = np.random.default_rng(0).lognormal(size=(200, 1))
    >>> table = bootstrap_ks_table(X, n_resamples=50, random_state=0)
    >>> table["p_value"].idxmax()
    ('x0', 'lognormal')
    """
    check_integer("n_resamples", n_resamples, 1, 1_000_000)
    check_number("level", level, 0, 1, closed="neither")
    names = check_families(families)
    cases = [(name, x, family) for name, x in _columns(X) for family in names]
    seeds = spawn_seeds(random_state, len(cases))
    tasks = [(*case[1:], n_resamples, level, seed) for case, seed in zip(cases, seeds, strict=True)]
    progress = "Bootstrap tests" if verbose else None
    return pd.DataFrame(
        run_tasks(_bootstrap, tasks, n_jobs, prefer="processes", progress=progress),
        pd.MultiIndex.from_tuples([case[::2] for case in cases], names=["feature", "family"]),
        ["statistic", "p_value", "mean_p_value", "share_not_rejected"],
    )


def compare_mixtures(X: Any, n_components: int = 2, *, equal_variance: bool = True) -> pd.DataFrame:
    """Fit normal, log-normal, gamma and semiparametric mixtures to each column.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        NaN is ignored. A column that is not positive gets no log-normal or gamma mixture.
    n_components : int, default=2
        The same for every mixture.
    equal_variance : bool, default=True
        As in `MixtureMarginalTransformer`.

    Returns
    -------
    DataFrame
        A row for each column and family: the `log_likelihood`, the Kolmogorov–Smirnov distance
        `ks_statistic`, and the fitted `law`, which `MixtureDensityDisplay` can draw. The three
        parametric mixtures, fitted by EM, have as many parameters each. The semiparametric one
        has more freedom, so a likelihood higher by a few units says nothing for it.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.density import compare_mixtures
    >>> X = np.random.default_rng(0).normal(np.repeat([40, 110], [200, 100]), 9).reshape(-1, 1)
    >>> compare_mixtures(X).loc["x0", "log_likelihood"].drop("semiparametric").idxmax()
    'normal'
    """
    check_integer("n_components", n_components, 1, MAX_COMPONENTS)
    rows = []
    for name, x in _columns(X):
        laws = {}
        for family in ("normal", "lognormal", "gamma"):
            if supports(family, x.min()):
                model = MixtureModel(n_components, family, "em", equal_variance)
                laws[family] = fit_mixture(*tally(x), model).law
        laws["semiparametric"] = fit_symmetric_mixture(x, n_components)
        for family, law in laws.items():
            rows.append((name, family, law.logpdf(x).sum(), _distance(law, x), law))
    columns = ["feature", "family", "log_likelihood", "ks_statistic", "law"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])
