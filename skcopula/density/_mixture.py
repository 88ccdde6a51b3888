"""A finite mixture for each column, as a scikit-learn transformer."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import check_numbers, fitted_names, numeric_table
from skcopula._messages import warn
from skcopula._parallel import run_tasks
from skcopula._random import as_generator, spawn_seeds
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import (
    all_or_nothing,
    check_choice,
    check_columns,
    check_integer,
    check_number,
    check_shapes,
    check_weights,
)
from skcopula.copulas import check_n_samples
from skcopula.density._columns import check_not_reordered
from skcopula.margins import (
    MAX_COMPONENTS,
    PRIOR_KEYS,
    Margin,
    MixtureFit,
    MixtureModel,
    fit_degenerate,
    fit_mixture,
    mixing,
    select_mixture,
    tally,
    varies,
)

MAX_STORED_DRAWS = 10**8
_ENOUGH_DRAWS, _HIGHEST_R_HAT = 400, 1.05
_FEW_ROWS = 30
_INNERMOST_PROBABILITIES = (1e-300, 1 - 2**-53)
_LARGEST_STD = 1e150  # whose square is still finite


class MixtureMarginalTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fit a mixture to each column, and map the column to its probabilities or normal scores.

    The defaults are the model of Dalla Valle et al.: two normal components of one variance,
    with ascending means, fitted by data-augmentation Gibbs sampling. NaN is ignored by `fit` and
    passes through `transform`.

    Parameters
    ----------
    n_components : int or "auto", default=2
        "auto" takes, for each column, the count up to `max_components` of greatest evidence.
    family : {"normal", "lognormal", "gamma"}, default="normal"
        The law of a component. A log-normal mixture's parameters and prior are those of the
        logarithms. A gamma mixture is always fitted by EM.
    method : {"auto", "gibbs", "em"}, default="auto"
        "auto" is Gibbs sampling for a column of up to 2,000 values, and EM beyond.
    equal_variance : bool, default=True
        Whether the components share a variance; for "gamma", whether they share a shape.
    prior : dict, optional
        Any of "alpha", "b", "B", "nu" and "S", in the data's units: weights ~ Dirichlet(alpha),
        mean ~ Normal(b, variance B), variance ~ InverseGamma(nu/2, nu·S/2). The first three may
        hold one value per component. What is left out is vague and scaled to each column.
    n_iter : int, default=4000
        Gibbs sweeps in each chain, burn-in included.
    burn_in : int, default=1000
        Sweeps discarded at the start of each chain.
    n_chains : int, default=1
        R-hat compares the halves of each chain. Further chains start at random, and can reveal a
        second mode of the posterior.
    max_components : int, default=5
        The largest count that "auto" tries.
    output_distribution : {"uniform", "normal"}, default="uniform"
        What `transform` returns. Normal scores stay exact where a probability would round to one.
    n_jobs : int, optional
        Columns fitted at once.
    random_state : int, Generator or None
        Seeds the samplers.
    verbose : bool, default=False
        Count the fitted columns on standard error.

    Attributes
    ----------
    weights_, means_, variances_ : ndarray of shape (n_features, n_components)
        Posterior means, or EM estimates, with means ascending. A column that needs fewer
        components than another repeats its last one with weight zero.
    n_components_ : ndarray of shape (n_features,)
        Each column's number of components; one for a constant column.
    margins_ : list of skcopula.margins.Margin
        The laws that transform and score. They hold the parameters above, unless those fit the
        data worse than a typical posterior draw, as when components overlap; then the EM estimate.
    draws_ : list of dict or None
        For each column fitted by Gibbs sampling, its "weights", "means" and "variances", each of
        shape (n_chains, n_iter − burn_in, n_components). None for any other column.
    log_evidence_ : ndarray of shape (n_features, max_components)
        With "auto", the log marginal likelihood of one component, two, and so on; under EM,
        its approximation −BIC/2. Zero for a constant column.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)

    References
    ----------
    Dalla Valle, L., De Giuli, M. E., Tarantola, C. and Manelli, C. (2016). Default probability
    estimation via pair copula constructions. European Journal of Operational Research 249, 298–311.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula import MixtureMarginalTransformer
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(np.repeat([40, 110], [80, 40]), 5).reshape(-1, 1)
    >>> margins = MixtureMarginalTransformer(random_state=0).fit(X)
    >>> margins.weights_.round(1)
    array([[0.7, 0.3]])
    >>> margins.transform([[75.0]]).round(1)
    array([[0.7]])
    """

    weights_: Floats
    means_: Floats
    variances_: Floats
    n_components_: Ints
    margins_: list[Margin]
    draws_: list[dict[str, Floats] | None]

    def __init__(
        self,
        n_components: int | str = 2,
        *,
        family: str = "normal",
        method: str = "auto",
        equal_variance: bool = True,
        prior: Mapping[str, Any] | None = None,
        n_iter: int = 4000,
        burn_in: int = 1000,
        n_chains: int = 1,
        max_components: int = 5,
        output_distribution: str = "uniform",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.family = family
        self.method = method
        self.equal_variance = equal_variance
        self.prior = prior
        self.n_iter = n_iter
        self.burn_in = burn_in
        self.n_chains = n_chains
        self.max_components = max_components
        self.output_distribution = output_distribution
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit each column of X (n_samples, n_features); `sample_weight` counts repeated rows."""
        X = check_numbers(self, X, reset=True)
        model, selects = self._model(), self.n_components == "auto"
        weights = None if sample_weight is None else check_weights(sample_weight, len(X))
        if weights is not None:
            _warn_if_shares(weights)
        columns = zip(
            fitted_names(self), X.T, spawn_seeds(self.random_state, X.shape[1]), strict=True
        )
        tasks = [(name, x, weights, model, selects, seed) for name, x, seed in columns]
        progress = "Mixtures" if self.verbose else None
        fits = list(run_tasks(_fit_column, tasks, self.n_jobs, progress=progress))

        self.margins_ = [fit.law for fit in fits]
        self.n_components_ = np.array([fit.estimate.shape[1] for fit in fits])
        width = self.n_components_.max() if selects else model.n_components
        padded = np.minimum(np.arange(width), self.n_components_[:, None] - 1)
        estimates = np.array([fit.estimate[:, k] for fit, k in zip(fits, padded, strict=True)])
        self.weights_, self.means_, self.variances_ = _parameters(estimates).values()
        self.weights_[padded < np.arange(width)] = 0
        self.draws_ = [None if fit.draws is None else _parameters(fit.draws) for fit in fits]
        if selects:
            self.log_evidence_ = np.array([fit.log_evidence for fit in fits])
        self._warn_if_unmixed()
        return self

    def transform(self, X: Any) -> Floats:
        """Return each value's probability, strictly inside (0, 1), or its normal score."""
        X = self._validate(X)
        if self.output_distribution == "normal":
            return self._by_column("to_normal", X)
        return np.clip(self._by_column("cdf", X), *_INNERMOST_PROBABILITIES)

    def inverse_transform(self, X: Any) -> Floats:
        """Return the values that `transform` maps to X."""
        check_is_fitted(self)
        check_not_reordered(self, X)
        X = numeric_table(X)
        if X.shape[1] != self.n_features_in_:
            raise ValueError(f"X has {X.shape[1]} columns, but {self.n_features_in_} were fitted.")
        if self.output_distribution == "normal":
            return self._by_column("from_normal", X)
        if ((X < 0) | (X > 1)).any():
            raise ValueError(
                "X must hold probabilities in [0, 1]. For normal scores, "
                "set output_distribution='normal'."
            )
        return self._by_column("ppf", X)

    def score_samples(self, X: Any) -> Floats:
        """Return each row's log-density with the columns independent, a NaN left out."""
        return np.nansum(self._by_column("logpdf", self._validate(X)), axis=1)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-density of the rows."""
        scores = self.score_samples(X)
        return float(np.average(scores, weights=check_weights(sample_weight, len(scores))))

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Floats:
        """Draw (n_samples, n_features) with independent columns, by default from the fit's seed."""
        check_is_fitted(self)
        check_n_samples(n_samples, self.n_features_in_)
        rng = as_generator(self.random_state if random_state is None else random_state)
        return self._by_column("from_normal", rng.standard_normal((n_samples, self.n_features_in_)))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the estimates, with a row for each column and parameter.

        Returns
        -------
        DataFrame
            The posterior `mean`, the `lower` and `upper` ends of its credible interval at `level`,
            the effective sample size `ess`, and `r_hat`. EM gives only the first.
        """
        check_is_fitted(self)
        tail = (1 - check_number("level", level, 0, 1, closed="neither")) / 2
        tables = []
        for j, draws in enumerate(self.draws_):
            count = self.n_components_[j]
            point = {"weights": self.weights_, "means": self.means_, "variances": self.variances_}
            estimates = self._labelled({name: rows[j, :count] for name, rows in point.items()})
            table = pd.DataFrame(
                index=list(estimates),
                columns=["mean", "lower", "upper", "ess", "r_hat"],
                dtype=float,
            )
            table["mean"] = np.array(list(estimates.values()))
            if draws is not None:
                chains = np.array(list(self._labelled(draws).values()))
                table["lower"], table["upper"] = np.quantile(chains, [tail, 1 - tail], axis=(1, 2))
                table["ess"], table["r_hat"] = mixing(chains)
            tables.append(table)
        return pd.concat(tables, keys=fitted_names(self), names=["feature", "parameter"])

    def bayes_factors(self, n_components: int = 2, log: bool = False) -> pd.DataFrame:
        """Return the evidence for `n_components` over that for each count.

        Needs a fit with `n_components="auto"`. Rows are columns of the data. Factors above one
        favour `n_components`; they can exceed the largest float, so `log` gives their logarithms.
        """
        check_is_fitted(self)
        if not hasattr(self, "log_evidence_"):
            raise ValueError("Bayes factors need a fit with n_components='auto'.")
        counts = pd.RangeIndex(1, self.log_evidence_.shape[1] + 1, name="against")
        chosen = check_integer("n_components", n_components, 1, len(counts)) - 1
        logs = self.log_evidence_[:, [chosen]] - self.log_evidence_
        with np.errstate(over="ignore"):
            factors = logs if log else np.exp(logs)
        return pd.DataFrame(factors, pd.Index(fitted_names(self), name="feature"), counts)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = self.family != "normal"
        return tags

    def _check_state(self) -> None:
        n_columns = self.n_features_in_
        check_shapes(self, margins_=[n_columns], draws_=[n_columns], n_components_=[n_columns])
        check_shapes(self, weights_=[n_columns, None])
        check_shapes(self, means_=self.weights_.shape, variances_=self.weights_.shape)
        for count, draws in zip(self.n_components_, self.draws_, strict=True):
            check_integer("Each of n_components_", count, 1, self.weights_.shape[1])
            if draws is not None:
                check_columns("draws_", draws, ["weights"], [None, None, count])
                check_columns("draws_", draws, ["means", "variances"], draws["weights"].shape)
        if hasattr(self, "log_evidence_"):  # only after n_components="auto"
            check_columns("The state", vars(self), ["log_evidence_"], [n_columns, None])
        self._check_choices()

    def _check_choices(self) -> None:
        """Check the parameters that also act after fitting."""
        check_choice("family", self.family, ("normal", "lognormal", "gamma"))
        check_choice("output_distribution", self.output_distribution, ("uniform", "normal"))

    def _model(self) -> MixtureModel:
        """Check the parameters, and return them as the model of a column."""
        self._check_choices()
        check_choice("method", self.method, ("auto", "gibbs", "em"))
        if (self.family, self.method) == ("gamma", "gibbs"):
            raise ValueError("A gamma mixture has no conjugate prior; use method='em' or 'auto'.")
        selects = self.n_components == "auto"
        name = "max_components" if selects else "n_components"
        label = name if selects else "n_components, unless 'auto',"
        count = check_integer(label, getattr(self, name), 1, MAX_COMPONENTS)
        n_chains = check_integer("n_chains", self.n_chains, 1, 1000)
        n_iter = check_integer("n_iter", self.n_iter, 10)
        if (
            n_chains * n_iter * count * self.n_features_in_ > MAX_STORED_DRAWS
            and self.method != "em"
        ):
            raise ValueError(
                f"n_chains × n_iter × components × columns is limited to {MAX_STORED_DRAWS:,}. "
                "Lower one of them, or use method='em'."
            )
        burn_in = check_integer("burn_in (part of n_iter)", self.burn_in, 0, n_iter - 10)
        prior = _check_prior(self.prior, 1 if selects else count)
        return MixtureModel(
            count, self.family, self.method, self.equal_variance, prior, n_iter, burn_in, n_chains
        )

    def _validate(self, X: Any) -> Floats:
        check_is_fitted(self)
        return check_numbers(self, X, reset=False)

    def _by_column(self, method: str, X: Floats) -> Floats:
        return np.column_stack(
            [getattr(m, method)(x) for m, x in zip(self.margins_, X.T, strict=True)]
        )

    def _labelled(self, parameters: dict[str, Floats]) -> dict[str, Floats]:
        """Split arrays (..., K) into "weight_1" and so on; a shared variance comes once."""
        labelled = {}
        for name, values in parameters.items():
            if name == "variances" and self.equal_variance and self.family != "gamma":
                labelled["variance"] = values[..., 0]
            else:
                labelled |= {
                    f"{name[:-1]}_{k + 1}": values[..., k] for k in range(values.shape[-1])
                }
        return labelled

    def _warn_if_unmixed(self) -> None:
        unmixed = []
        for name, draws in zip(fitted_names(self), self.draws_, strict=True):
            if draws is not None:
                ess, r_hat = mixing(np.array(list(self._labelled(draws).values())))
                if ess.min() < _ENOUGH_DRAWS or r_hat.max() > _HIGHEST_R_HAT:
                    unmixed.append(
                        f"{name} ({ess.min():.0f} effective draws, R-hat {r_hat.max():.2f})"
                    )
        if unmixed:
            more = f" and {len(unmixed) - 5} more columns" if len(unmixed) > 5 else ""
            warn(
                f"The Gibbs chains have not mixed for {', '.join(unmixed[:5])}{more}. Components "
                "that overlap mix slowly: raise n_iter, or lower n_components.",
                ConvergenceWarning,
            )


def _warn_if_shares(weights: Floats) -> None:
    """Weights scaled to sum to one would leave a long column worth less than its prior."""
    if weights.sum() < min(_FEW_ROWS, np.count_nonzero(weights) / 10):
        warn(
            f"sample_weight counts rows, and sums to only {weights.sum():.3g}, so the prior "
            "outweighs the data. Scale the weights to a mean of one.",
        )


def _fit_column(
    name: str, x: Floats, weights: Floats | None, model: MixtureModel, selects: bool, seed: Seed
) -> MixtureFit:
    values, counts = tally(x, weights)
    if not varies(values):
        law = fit_degenerate(values)
        value = law.from_normal(0.0)
        mean = np.log(value) if model.family == "lognormal" and value > 0 else value
        estimate = np.array([[1.0], [mean], [0.0]])
        return MixtureFit(law, estimate, log_evidence=np.zeros(model.n_components))
    try:
        return (select_mixture if selects else fit_mixture)(values, counts, model, seed)
    except ValueError as error:
        raise ValueError(f"Column {name!r}: {error}") from None


def _parameters(states: Floats) -> dict[str, Floats]:
    """Name the rows of states (..., 3, K), whose last is the standard deviation."""
    weights, means, stds = np.moveaxis(states, -2, 0)
    return {
        "weights": weights.copy(),
        "means": means.copy(),
        "variances": np.minimum(stds, _LARGEST_STD) ** 2,
    }


def _check_prior(prior: Any, n_components: int) -> dict[str, list[float]]:
    if prior is not None and not isinstance(prior, Mapping):
        raise ValueError(
            f"prior must be a dict with any of {', '.join(PRIOR_KEYS)}; got {prior!r}."
        )
    checked = {}
    for name, given in (prior or {}).items():
        check_choice("A key of prior", name, PRIOR_KEYS)
        values, low = np.ravel(given).tolist(), -np.inf if name == "b" else 0
        if len(values) != 1 and (len(values) != n_components or name in ("nu", "S")):
            raise ValueError(
                f"prior[{name!r}] must be one number; alpha, b and B may instead hold one per "
                f"component when n_components is fixed. Got {given!r}."
            )
        checked[name] = [check_number(f"prior[{name!r}]", v, low, closed="neither") for v in values]
    return checked
