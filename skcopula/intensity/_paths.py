"""Paths of the intensities, drawn in chunks."""

from dataclasses import dataclass, replace

import numpy as np

from skcopula._random import as_generator, spawn_seeds
from skcopula._typing import Floats, Ints, Seed
from skcopula.copulas import FARTHEST_SCORE, t_to_normal, to_correlation
from skcopula.intensity._jump_diffusion import JumpDiffusion, damping
from skcopula.intensity._process import Process, State, on_scale

MAX_STEPS = 100_000
MAX_PATHS = 10**8
MAX_CELLS_HELD = 10**9
MAX_CELLS_DRAWN = 10**12
_CHUNK_PATHS = 4096
_CHUNK_CELLS = 2**20

# Shocks are tabulated on an even grid of x / (knee + |x|), which holds all of a t variate's range.
_KNEE = 4.0
_GRID = np.linspace(-1, 1, 2049)[1:-1]
_GRID_VARIATES = np.concatenate([[-1e5], _KNEE * _GRID / (1 - np.abs(_GRID)), [1e5]])


def _root(matrices: Floats) -> Floats:
    """Symmetric square roots, which exist for singular matrices too."""
    values, vectors = np.linalg.eigh(matrices)
    roots = np.sqrt(np.where(values > 1e-14 * values[..., -1:], values, 0))
    return (vectors * roots[..., None, :]) @ np.swapaxes(vectors, -1, -2)


def _shock_quantiles(model: JumpDiffusion, z: Floats) -> Floats:
    if not model.is_random:
        return np.zeros_like(z)
    distinct, places = np.unique(z, return_inverse=True)
    return model.shock_law().from_normal(distinct)[places]


def _drift_root(model: JumpDiffusion) -> Floats:
    # The drift has the units of the data and the other coefficients have none, so standardise.
    return np.sqrt(np.diag(model.covariance))[:, None] * _root(to_correlation(model.covariance))


@dataclass(frozen=True, eq=False)
class PathSampler:
    """A process with the tables that make drawing from it fast."""

    process: Process
    quantiles: Floats
    correlation_roots: Floats
    drift_roots: Floats

    @classmethod
    def of(cls, process: Process) -> "PathSampler":
        z = t_to_normal(_GRID_VARIATES, process.copula.df).clip(-FARTHEST_SCORE, FARTHEST_SCORE)
        classes = process.dynamics.classes
        quantiles = np.array([_shock_quantiles(model, z) for model in classes])
        if process.uncertain_drift:
            quantiles *= [[model.optimism] for model in classes]
        drift_roots = np.array([_drift_root(model) for model in classes])
        return cls(process, quantiles, _root(process.correlations), drift_roots)

    def starting_at(self, state: State) -> "PathSampler":
        return replace(self, process=replace(self.process, state=state))

    @property
    def n_classes(self) -> int:
        return len(self.quantiles)

    def largest_chunk(self, n_steps: int) -> int:
        return max(1, min(_CHUNK_PATHS, _CHUNK_CELLS // (max(n_steps, 1) * self.n_classes)))

    def chunks(
        self, n_paths: int, n_steps: int, random_state: Seed
    ) -> list[tuple[int, np.random.SeedSequence]]:
        """Split the paths into (size, seed) chunks that do not depend on who draws them."""
        check_cells(n_paths * n_steps * self.n_classes, MAX_CELLS_DRAWN)
        size = self.largest_chunk(n_steps)
        sizes = np.diff(np.arange(0, n_paths, size), append=n_paths).tolist()
        return list(zip(sizes, spawn_seeds(random_state, len(sizes)), strict=True))

    def draw(self, n_steps: int, n_paths: int, random_state: Seed) -> Floats:
        """Draw intensities, (n_paths, n_steps, n_classes)."""
        rng = as_generator(random_state)
        return self.draw_shifted(np.zeros(n_steps), np.zeros(n_paths), rng)[0]

    def draw_shifted(
        self, direction: Floats, shifts: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draw a path for each shift of the shocks, and return how far each went in `direction`."""
        from skcopula.intensity._kernels import draw_paths

        process, n_paths, n_steps = self.process, len(shifts), len(direction)
        dynamics, state, garch = process.dynamics, process.state, process.dynamics.garch
        paths = np.empty((n_paths, n_steps, len(dynamics.classes)))
        # Copies are all writable and in C order, so that numba compiles the kernel only once.
        along = draw_paths(
            rng,
            on_scale(state.intensities, dynamics.scale, dynamics.floors).copy(),
            state.recent.copy(),
            state.volatility.copy(),
            (
                garch.alpha,
                garch.beta,
                garch.typical.copy(),
                float(garch.floor),
                garch.ceiling.copy(),
            ),
            np.array([model.centre for model in dynamics.classes]),
            self._draw_coefficients(n_paths, rng),
            self.correlation_roots.copy(),
            float(process.copula.df),
            self.quantiles.copy(),
            _KNEE,
            dynamics.scale == "log",
            direction.copy(),
            shifts.copy(),
            paths,
        )
        return paths, along

    def sum_pds(
        self, horizons: Floats, classes: Ints, multiples: Floats, n_paths: int, random_state: Seed
    ) -> Floats:
        """Sum over paths the PDs by each horizon, and their squares, (2, n_horizons, n_obligors).

        An obligor's intensity is a multiple of its class's.
        """
        years = years_in_steps(horizons, self.process.dt)
        hazards = years @ self.draw(years.shape[1], n_paths, random_state)
        pds = -np.expm1(-hazards[..., classes] * multiples)
        return np.array([pds.sum(axis=0), np.square(pds).sum(axis=0)])

    def _draw_coefficients(self, n_paths: int, rng: np.random.Generator) -> Floats:
        """Give each path its own drift, from the sampling distribution of the estimates."""
        process = self.process
        estimates = np.array([model.coefficients for model in process.dynamics.classes])
        if not process.uncertain_drift:
            return np.tile(estimates, (n_paths, 1, 1))
        estimates[:, 1] -= [model.speed_bias for model in process.dynamics.classes]
        n_classes, width = estimates.shape
        # Classes whose shocks move together also err together in their estimates.
        normals = rng.standard_normal((width, n_paths, n_classes))
        normals = np.einsum("jpl,kl->kjp", normals, _root(process.copula.correlation), order="C")
        drawn = estimates[..., None] + np.einsum("kij,kjp->kip", self.drift_roots, normals)
        drawn = drawn.transpose(2, 0, 1).copy()
        # A draw that would wander off keeps its own level, but takes the estimated κ and φ.
        calm = process.most_variance * damping(drawn) > damping(estimates)
        drawn[..., 1:] = np.where(calm[..., None], drawn[..., 1:], estimates[:, 1:])
        return drawn


def years_in_steps(horizons: Floats, dt: float) -> Floats:
    """Return how much of each step lies before each horizon, (n_horizons, n_steps).

    A simulated intensity holds over the step that leads to it.
    """
    n_steps = count_steps(horizons.max(), dt)
    return np.clip(horizons[:, None] - dt * np.arange(n_steps), 0, dt)


def count_steps(horizon: float, dt: float) -> int:
    """Return the steps that reach a horizon, not counting one that is only rounding error."""
    steps = np.ceil(horizon / dt * (1 - 1e-12))
    if steps > MAX_STEPS:
        raise ValueError(
            f"A horizon of {horizon:g} years takes {steps:,.0f} steps of {dt:g} years, above the "
            f"limit of {MAX_STEPS:,}. Horizons are in years."
        )
    return int(steps)


def check_cells(cells: int, limit: int) -> None:
    if cells > limit:
        raise ValueError(
            f"Paths × steps × classes is {cells:,}, above the limit of {limit:,}. "
            "Ask for fewer paths or scenarios, or a shorter horizon."
        )
