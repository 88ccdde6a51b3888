"""A joint density made of margins and a D-vine copula."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator, DensityMixin, clone
from sklearn.utils import Tags, gen_batches
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import check_numbers, fitted_keys, fitted_names, position_of
from skcopula._parallel import run_tasks
from skcopula._random import as_generator, spawn_seeds
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import (
    all_or_nothing,
    check_choice,
    check_integer,
    check_number,
    check_shapes,
    check_weights,
)
from skcopula.copulas import (
    METHODS,
    DVine,
    check_given,
    check_n_samples,
    check_order,
    check_rules,
    check_width,
    count_trees,
    fit_dvine,
    from_normal,
    from_uniform,
    to_normal,
    to_uniform,
    warn_if_few_effective,
)
from skcopula.density._columns import check_not_reordered
from skcopula.density._mixture import MixtureMarginalTransformer
from skcopula.margins import Margin, any_shape, fit_margin

_MARGIN_KINDS = ("kernel", "normal", "parametric", "mixture", "uniform")
_CHUNK_ROWS = 32_768


@dataclass(frozen=True)
class UnitUniform(Margin):
    """The margin of a column that is already a probability."""

    family: ClassVar[str] = "uniform"

    def logpdf(self, x: ArrayLike) -> Floats:
        return np.where(np.isnan(x), np.nan, 0.0)[()]

    @any_shape
    def to_normal(self, x: Floats) -> Floats:
        return to_normal(from_uniform(x[:, None])[:, 0])

    def from_normal(self, z: ArrayLike) -> Floats:
        return to_uniform(from_normal(np.asarray(z, dtype=np.float64)))


class DVineDensity(DensityMixin, BaseEstimator):
    """Joint density of one margin per column and a D-vine copula (Dalla Valle et al.).

    Parameters
    ----------
    margins : str or MixtureMarginalTransformer, default="kernel"
        "kernel", "normal", "parametric" (the best family per column), "mixture", or "uniform"
        for data already in the unit cube. Nest a transformer here, rather than before this step
        in a pipeline, for `score` to include the margins.
    order : "auto" or sequence of str or int, default="auto"
        The path through the columns, by names or positions. "auto" maximises the sum of absolute τ
        along it: exactly up to 12 columns, and by local search beyond.
    families : str or list of str, default="auto"
        The candidates for each pair, from `skcopula.copulas.PAIR_FAMILIES`, with their rotations.
        "auto" is all but the nonparametric "tll". "paper" is the eleven of Dalla Valle et al.:
        it also leaves out "tawn", and keeps two-parameter families within pyvinecopulib's bounds.
    criterion : {"aic", "bic", "vuong", "clarke"}, default="aic"
        How a pair's family is chosen. The last two score each family by the tests it wins
        against the others.
    independence_level : float or None, default=0.05
        A pair is independent unless the Genest–Favre test rejects that at this level. None skips
        the test.
    truncation : int, {"aic", "bic", "paper"} or None, default=None
        The number of trees, after which all pairs are independent. "aic" and "bic" stop before
        the first tree that does not improve that criterion; "paper" stops after a tree that has
        an independent pair.
    method : {"sequential", "joint"}, default="sequential"
        "joint" goes on to maximise the likelihood over all the pairs' parameters at once.
    n_jobs : int, default=None
        The number of joblib workers, which does not change the result.
    random_state : int, Generator or None, default=None
        Seeds the spreading of tied values, mixture margins, and `sample` when it has no seed.
    verbose : int, default=0
        If positive, show the progress of each phase on standard error.

    Attributes
    ----------
    margins_ : list of skcopula.margins.Margin
    copula_ : skcopula.copulas.DVine
    order_ : ndarray of shape (n_features,)
        The positions of the columns along the path.
    pair_log_likelihoods_ : ndarray of shape (n_pairs,) or None
        What each pair adds to the training log-likelihood, in the order of `summary`.
    transformer_ : MixtureMarginalTransformer or None
        The fitted copy of `margins`, when that is a transformer.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)

    Notes
    -----
    With fewer than 30 rows, or no more rows than its deepest tree joins columns, the copula is
    Gaussian, with a warning. NaN is allowed: each pair is fitted on its complete rows, and
    `score_samples` says how a gap is scored.

    References
    ----------
    Dalla Valle, L., De Giuli, M. E., Tarantola, C. and Manelli, C. (2016). Default probability
    estimation via pair copula constructions. European Journal of Operational Research 249, 298–311.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula import DVineDensity
    >>> X = np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=1)
    >>> density = DVineDensity(margins="normal").fit(X)
    >>> density.order_
    array([0, 1, 2])
    >>> density.sample(1000, random_state=0, given={0: -3.0}).mean(axis=0).round()
    array([-3., -3., -3.])
    """

    margins_: list[Margin]
    copula_: DVine
    order_: Ints
    pair_log_likelihoods_: Floats | None
    transformer_: MixtureMarginalTransformer | None

    def __init__(
        self,
        *,
        margins: Any = "kernel",
        order: Any = "auto",
        families: str | Sequence[str] = "auto",
        criterion: str = "aic",
        independence_level: float | None = 0.05,
        truncation: int | str | None = None,
        method: str = "sequential",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.margins = margins
        self.order = order
        self.families = families
        self.criterion = criterion
        self.independence_level = independence_level
        self.truncation = truncation
        self.method = method
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @classmethod
    def from_parameters(
        cls, margins: Sequence[Margin], copula: DVine, feature_names: Sequence[str] | None = None
    ) -> Self:
        """Return a fitted density from known margins, one per column, and a known copula."""
        if not isinstance(copula, DVine):
            raise ValueError(f"copula must be a DVine; got {copula!r}.")
        n_features = len(copula.order)
        if len(margins) != n_features or not all(isinstance(m, Margin) for m in margins):
            raise ValueError(f"margins must hold one Margin for each of the {n_features} columns.")
        density = cls()
        if feature_names is not None:
            distinct = {name for name in feature_names if isinstance(name, str)}
            if not len(distinct) == len(feature_names) == n_features:
                raise ValueError(f"feature_names must hold {n_features} different strings.")
            density.feature_names_in_ = np.array(feature_names, dtype=object)
        density.n_features_in_, density.order_ = n_features, np.array(copula.order)
        density.margins_, density.copula_ = list(margins), copula
        density.transformer_ = density.pair_log_likelihoods_ = None
        return density

    @all_or_nothing
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the margins, then the copula, to X (n_samples, n_features) with row frequencies."""
        values = check_numbers(self, X, reset=True)
        weights = check_weights(sample_weight, len(values))
        # The margins can take long, so the copula's settings are checked before them.
        count_trees(self.truncation, check_width(values.shape[1]))
        check_rules(self.families, self.criterion, self.independence_level)
        check_choice("method", self.method, METHODS)
        order = self._check_order()

        rng = as_generator(self.random_state)
        self._fit_margins(X, values, None if sample_weight is None else weights, rng)
        z = normal_scores(self.margins_, values)
        self.copula_ = fit_dvine(
            special.log_ndtr(z),
            special.log_ndtr(-z),
            weights,
            order=order,
            families=self.families,
            criterion=self.criterion,
            independence_level=self.independence_level,
            truncation=self.truncation,
            method=self.method,
            n_jobs=self.n_jobs,
            random_state=rng,
            verbose=self.verbose,
        )
        self.order_ = np.array(self.copula_.order)
        tasks = [(self.copula_, z[rows], weights[rows]) for rows in gen_batches(len(z), 2_048)]
        self.pair_log_likelihoods_ = reduce(np.add, self._run(_pair_likelihoods, tasks))
        return self

    def score_samples(self, X: Any) -> Floats:
        """Return the log-density (n_samples,) of each row's observed values.

        A NaN cuts the path, and the stretches on its two sides are scored as independent of each
        other. At either end of the path, that marginalises the column out exactly.
        """
        return self._map_rows(_log_density, self._check_rows(X))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-density of the rows."""
        scores = self.score_samples(X)
        return float(np.average(scores, weights=check_weights(sample_weight, len(scores))))

    def rosenblatt(self, X: Any) -> Floats:
        """Return each column's probability given those before it in `order_`, in the shape of X.

        If the model is right, these are independent and uniform. A value that rests on a NaN is
        NaN.
        """
        return self._map_rows(_rosenblatt, self._check_rows(X))

    def inverse_rosenblatt(self, U: Any) -> Floats:
        """Map independent uniforms (n_samples, n_features), such as Sobol points, to rows of X."""
        check_is_fitted(self)
        check_not_reordered(self, U)
        return self._map_rows(_inverse_rosenblatt, from_uniform(U, self.n_features_in_))

    def sample(
        self,
        n_samples: int = 1,
        random_state: Seed = None,
        given: Mapping[Any, float] | None = None,
    ) -> Floats:
        """Draw rows, with some columns held at given values if wished.

        Parameters
        ----------
        n_samples : int, default=1
        random_state : int, Generator or None, default=None
            By default, the estimator's own.
        given : dict, default=None
            Values by column name or position: a stress scenario. Draws are exact when these
            columns are neighbours in `order_`. Otherwise the columns between them are drawn by
            importance resampling, with a warning if few distinct values remain.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
        """
        check_is_fitted(self)
        check_n_samples(n_samples, self.n_features_in_)
        held = self._held_values(check_given(given))
        chunks = list(gen_batches(n_samples, _CHUNK_ROWS))
        seeds = spawn_seeds(
            self.random_state if random_state is None else random_state, len(chunks)
        )
        tasks = [
            (self.margins_, self.copula_, rows.stop - rows.start, seed, held)
            for rows, seed in zip(chunks, seeds, strict=True)
        ]
        draws, n_effective = zip(*self._run(_sample, tasks), strict=True)
        warn_if_few_effective(sum(n_effective), n_samples)
        return np.concatenate(draws)

    def to_pyvinecopulib(self) -> Any:
        """Return the copula, without the margins, as a `pyvinecopulib.core.Vinecop`."""
        check_is_fitted(self)
        return self.copula_.to_pyvinecopulib()

    def summary(self) -> pd.DataFrame:
        """Return one row per pair copula.

        The columns are the tree (from 1), the pair's first and second variable, those it is
        given, its family, rotation, parameters, Kendall's τ and training log-likelihood. There
        is a column for a third parameter only if some pair is of the Tawn family.
        """
        check_is_fitted(self)
        path = [fitted_names(self)[column] for column in self.order_]
        has_tawn = any(pair.family == "tawn" for tree in self.copula_.trees for pair in tree)
        names = [f"parameter_{k + 1}" for k in range(3 if has_tawn else 2)]
        rows = []
        for level, tree in enumerate(self.copula_.trees, start=1):
            for edge, pair in enumerate(tree):
                first, *between, second = path[edge : edge + level + 1]
                parameters = () if pair.family == "tll" else pair.parameters
                blanks = [np.nan] * (len(names) - len(parameters))
                variables = (level, first, second, ", ".join(between))
                rows.append(
                    (*variables, pair.family, pair.rotation, *parameters, *blanks, pair.tau)
                )
        columns = ["tree", "first", "second", "given", "family", "rotation", *names, "tau"]
        table = pd.DataFrame(rows, columns=columns)
        if self.pair_log_likelihoods_ is not None:
            table["log_likelihood"] = self.pair_log_likelihoods_
        return table

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _check_state(self) -> None:
        columns, n_pairs = [self.n_features_in_], sum(map(len, self.copula_.trees))
        check_shapes(self, margins_=columns, order_=columns, pair_log_likelihoods_=[n_pairs])
        if tuple(self.order_) != self.copula_.order:
            raise ValueError("order_ must be that of copula_.")
        if self.transformer_ is not None:
            check_shapes(self.transformer_, margins_=columns)

    def _fit_margins(
        self, X: Any, values: Floats, weights: Floats | None, rng: np.random.Generator
    ) -> None:
        self.transformer_ = None
        if isinstance(self.margins, MixtureMarginalTransformer):
            transformer = clone(self.margins)
            if transformer.random_state is None:
                transformer.set_params(random_state=int(rng.integers(2**32)))
            self.transformer_ = transformer.fit(X, sample_weight=weights)
            self.margins_ = list(transformer.margins_)
            return
        check_choice("margins, unless a MixtureMarginalTransformer,", self.margins, _MARGIN_KINDS)
        seeds = spawn_seeds(rng, values.shape[1])
        tasks = [(self.margins, x, weights, seed) for x, seed in zip(values.T, seeds, strict=True)]
        progress = "Margins" if self.verbose else None
        self.margins_ = list(run_tasks(_fit_margin, tasks, self.n_jobs, progress=progress))

    def _position(self, parameter: str, column: Any) -> int:
        keys = fitted_keys(self)
        if isinstance(column, str) and column not in keys + fitted_names(self):
            raise ValueError(
                f"{parameter} names {column!r}, which is not among the columns {keys}."
            )
        if not isinstance(column, str) and str(column) not in keys:
            check_integer(f"A position in {parameter}", column, 0, len(keys) - 1)
        return position_of(column, keys, parameter)

    def _check_order(self) -> str | tuple[int, ...]:
        if isinstance(self.order, str) or not isinstance(self.order, Iterable):
            check_choice("order, unless a list of columns,", self.order, ("auto",))
            return "auto"
        positions = [self._position("order", column) for column in self.order]
        return check_order(positions, self.n_features_in_, list(self.order))

    def _held_values(self, given: Any) -> dict[int, float]:
        held = {
            self._position("given", column): check_number(f"given[{column!r}]", value)
            for column, value in given.items()
        }
        if len(held) < len(given):
            raise ValueError(f"given holds one column twice: {given!r}.")
        return held

    def _check_rows(self, X: Any) -> Floats:
        check_is_fitted(self)
        return check_numbers(self, X, reset=False)

    def _map_rows(self, function: Callable[..., Floats], rows: Floats) -> Floats:
        starts = range(0, max(len(rows), 1), _CHUNK_ROWS)
        tasks = [(self.margins_, self.copula_, rows[i : i + _CHUNK_ROWS]) for i in starts]
        return np.concatenate(self._run(function, tasks))

    def _run(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> list[Any]:
        # The copulas make many short NumPy calls, between which threads queue for the GIL.
        n_jobs = self.n_jobs if len(tasks) > 1 else 1
        return list(run_tasks(function, tasks, n_jobs, prefer="processes"))


def _fit_margin(kind: str, x: Floats, weights: Floats | None, seed: Seed) -> Margin:
    return UnitUniform() if kind == "uniform" else fit_margin(kind, x, weights, random_state=seed)


def normal_scores(margins: list[Margin], X: Floats) -> Floats:
    return np.column_stack([m.to_normal(x) for m, x in zip(margins, X.T, strict=True)])


def _values(margins: list[Margin], logit: Floats) -> Floats:
    scores = to_normal(logit).T
    return np.column_stack([m.from_normal(z) for m, z in zip(margins, scores, strict=True)])


def _pair_likelihoods(copula: DVine, z: Floats, weights: Floats) -> Floats:
    return np.array([weights @ pair._logpdf(u, v) for pair, u, v in copula._pairs(from_normal(z))])


def _log_density(margins: list[Margin], copula: DVine, X: Floats) -> Floats:
    marginal = np.nansum([m.logpdf(x) for m, x in zip(margins, X.T, strict=True)], axis=0)
    return marginal + copula._logpdf(from_normal(normal_scores(margins, X)))


def _rosenblatt(margins: list[Margin], copula: DVine, X: Floats) -> Floats:
    return to_uniform(copula._rosenblatt(from_normal(normal_scores(margins, X))))


def _inverse_rosenblatt(margins: list[Margin], copula: DVine, logit: Floats) -> Floats:
    return _values(margins, copula._inverse_rosenblatt(logit))


def _sample(
    margins: list[Margin], copula: DVine, n_samples: int, seed: Seed, held: dict[int, float]
) -> tuple[Floats, float]:
    logits = {j: from_normal(margins[j].to_normal([value])).item() for j, value in held.items()}
    logit, n_effective = copula._sample(n_samples, as_generator(seed), logits)
    draws = _values(margins, logit)
    draws[:, list(held)] = list(held.values())
    return draws, n_effective
