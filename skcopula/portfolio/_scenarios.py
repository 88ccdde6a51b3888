"""The engine: scenarios drawn in seeded chunks, with or without importance sampling."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._parallel import run_tasks
from skcopula._random import spawn_seeds
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import check_integer
from skcopula.portfolio._book import Book, Risk, sort_into_bands
from skcopula.portfolio._factors import Conditions, Factors
from skcopula.portfolio._importance import PILOT_ROUNDS, draw_mixture, pilot_size, shift_to_tail
from skcopula.portfolio._loans import Loans
from skcopula.portfolio._tail import Tail

MAX_SCENARIOS = 10**8
# The chunks are dealt to this many batches, whose scatter gives the errors of contributions.
N_BATCHES = 20
_CHUNK_SCENARIOS = 1024
# Bounds the work in one chunk, and so the wait after Ctrl-C, even if every loan defaults.
_CHUNK_LOAN_SCENARIOS = 2**26
# A default whose LGD is drawn takes about this many times as long.
_BETA_COST = 8


class Chunk(NamedTuple):
    size: int
    seed: np.random.SeedSequence


class Classes(NamedTuple):
    """The sectors or rating classes by which results are summed."""

    names: pd.Index
    places: Ints  # of each loan; −1 for none
    typical: Risk


@dataclass(frozen=True, eq=False)
class Sampler:
    """What a worker needs to draw a chunk. The same chunk always gives the same scenarios."""

    factors: Factors
    book: Book
    shift: Floats

    def _start(self, chunk: Chunk) -> tuple[np.random.Generator, Conditions, Floats]:
        rng = np.random.default_rng(chunk.seed)
        conditions, weights = draw_mixture(self.factors, self.shift, chunk.size, rng)
        return rng, conditions, weights

    def _arguments(self, conditions: Conditions) -> tuple[Book, Floats, Floats, bool]:
        scales, factors = map(np.ascontiguousarray, (conditions.scales, conditions.factors))
        return self.book.writable(), scales, factors, self.factors.scales_are_hazards

    def pilot(self, chunk: Chunk) -> tuple[Floats, Floats, Floats]:
        """Return the scenarios' losses, weights and normal variates."""
        from skcopula.portfolio._kernels import draw_defaults

        rng, conditions, weights = self._start(chunk)
        return draw_defaults(rng, *self._arguments(conditions)), weights, conditions.normals

    def losses(self, chunk: Chunk) -> tuple[Floats, Floats]:
        return self.pilot(chunk)[:2]

    def tail_shares(self, tail: Tail, chunk: Chunk) -> Floats:
        """Return the weighted sums of the book's losses near the VaR and beyond it."""
        from skcopula.portfolio._kernels import share_tail

        rng, conditions, weights = self._start(chunk)
        lgd_rng = np.random.Generator(np.random.PCG64(chunk.seed).jumped())
        return share_tail(rng, lgd_rng, *self._arguments(conditions), weights, tail)

    def pd_moments(self, risk: Risk, chunk: Chunk) -> Floats:
        """Return the weighted sums of products of 1 and some loans' conditional PDs."""
        from skcopula.portfolio._kernels import conditional_pds

        _, (_, scales, factors), weights = self._start(chunk)
        scaled_levels = scales.take(risk.groups, axis=1) * risk.levels
        factors = factors.take(risk.groups, axis=1)
        pds = conditional_pds(
            scaled_levels, risk.loadings, factors, self.factors.scales_are_hazards
        )
        columns = np.column_stack([np.ones(chunk.size), pds])
        return np.einsum("sk,sl->kl", columns * weights[:, None], columns)

    def split(self, n_scenarios: int, n_batches: int, seed: Seed) -> list[Chunk]:
        """Return chunks of even size, as many for each batch, whoever is to draw them."""
        cost = len(self.book.levels) * (_BETA_COST if len(self.book.beta_laws) else 1)
        largest = min(_CHUNK_SCENARIOS, self.factors.largest_chunk, _CHUNK_LOAN_SCENARIOS // cost)
        per_batch = int(np.ceil(n_scenarios / n_batches / max(largest, 1)))
        n_chunks = min(n_batches * per_batch, n_scenarios)
        sizes = np.diff(np.arange(n_chunks + 1) * n_scenarios // n_chunks).tolist()
        return list(map(Chunk, sizes, spawn_seeds(seed, n_chunks)))

    def aimed_at_tail(self, size: int, seed: Seed, n_jobs: int | None) -> "Sampler":
        """Return the sampler with the shift that a few pilot runs lead to."""
        sampler = self
        for round_seed in spawn_seeds(seed, PILOT_ROUNDS):
            parts = run_chunks(sampler.pilot, sampler.split(size, 1, round_seed), n_jobs)
            losses, weights, normals = map(np.concatenate, zip(*parts, strict=True))
            sampler = replace(sampler, shift=shift_to_tail(losses, weights, normals, sampler.shift))
        return sampler


def run_chunks(
    work: Callable[[Chunk], Any],
    chunks: list[Chunk],
    n_jobs: int | None,
    progress: str | None = None,
) -> Iterator[Any]:
    # Arrays go inside the callable: joblib would park a large argument on a single Dask worker,
    # and lose it with that worker.
    tasks = [(partial(work, chunk),) for chunk in chunks]
    return run_tasks(operator.call, tasks, n_jobs, progress=progress)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A portfolio and the seeds of its scenarios, which are drawn again instead of being stored."""

    loans: Loans
    pds: Floats
    classes: Classes
    rows: Ints  # the user's row of each loan in the sampler's book
    sampler: Sampler
    chunks: list[Chunk]
    n_jobs: int | None
    verbose: bool
    risk_neutral: bool

    @classmethod
    def of(
        cls,
        loans: Loans,
        pds: Floats,
        risk: Risk,
        classes: Classes,
        factors: Factors,
        *,
        n_scenarios: int,
        importance_sampling: bool,
        n_jobs: int | None,
        random_state: Seed,
        verbose: bool = False,
        risk_neutral: bool = False,
    ) -> "Scenarios":
        n_scenarios = check_integer("n_scenarios", n_scenarios, 1, MAX_SCENARIOS)
        if importance_sampling not in (True, False):
            raise ValueError(
                f"importance_sampling must be True or False; got {importance_sampling!r}."
            )
        pilot_seed, seed = spawn_seeds(random_state, 2)
        book, rows = sort_into_bands(loans, risk, pds)
        sampler = Sampler(factors, book, np.zeros(factors.n_normals))
        if importance_sampling:
            sampler = sampler.aimed_at_tail(pilot_size(n_scenarios), pilot_seed, n_jobs)
        chunks = sampler.split(n_scenarios, N_BATCHES, seed)
        return cls(loans, pds, classes, rows, sampler, chunks, n_jobs, verbose, risk_neutral)

    def run(self, work: Callable[[Chunk], Any], label: str, n_chunks: int | None = None) -> Any:
        """Yield the result of `work` on each chunk, or on the first few."""
        progress = label if self.verbose else None
        return run_chunks(work, self.chunks[:n_chunks], self.n_jobs, progress)

    def draw(self) -> tuple[Floats, Floats]:
        """Return the losses and their weights."""
        losses, weights = zip(*self.run(self.sampler.losses, "Scenarios"), strict=True)
        return np.concatenate(losses), np.concatenate(weights)

    def class_moments(self) -> tuple[Floats, Floats]:
        """Return the PDs of the classes' typical loans, and the covariance of two such defaults."""
        work = partial(self.sampler.pd_moments, self.classes.typical)
        sums = sum(self.run(work, "Classes"), start=np.zeros(1))
        moments = sums / sums[0, 0]
        pds = moments[0, 1:]
        return pds, moments[1:, 1:] - np.outer(pds, pds)
