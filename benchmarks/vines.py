"""D-vines beside pyvinecopulib: python benchmarks/vines.py [sample fit cores recovery scale]."""

import time
from functools import partial

import numpy as np
import pandas as pd
from common import best_time, markdown, peak_megabytes, publish, run_parts, setup
from pyvinecopulib import core, families

from skcopula import DVineDensity
from skcopula.copulas import DVine, PairCopula

PAGE = "docs/benchmarks/vines.md"
PEER_FAMILIES = [family for family in families.parametric if family != families.tawn]

# Table 4 of Dalla Valle et al.
CIRIO = DVine(
    [0, 2, 3, 1],
    [
        [
            PairCopula("bb1", (0.001, 3.3814), 180),
            PairCopula("bb8", (1.2579, 0.9902)),
            PairCopula("bb7", (1.1195, 4.7016)),
        ],
        [PairCopula("frank", 7.2222), PairCopula("gaussian", -0.0337)],
        [PairCopula("frank", -8.9557)],
    ],
)
STRONG = [
    PairCopula("bb1", (0.8, 2), 180),
    PairCopula("clayton", 3, 90),
    PairCopula("bb7", (2, 2)),
    PairCopula("student", (0.8, 4)),
    PairCopula("gumbel", 2.5),
    PairCopula("frank", -8),
    PairCopula("bb6", (1.6, 1.8), 270),
    PairCopula("gaussian", 0.8),
    PairCopula("bb8", (6, 0.85)),
]
WEAK = [
    PairCopula("gumbel", 1.3, 270),
    PairCopula("student", (0.2, 5)),
    PairCopula("bb8", (2, 0.8), 90),
    PairCopula("joe", 1.4),
    PairCopula("frank", 2),
    PairCopula("clayton", 0.5, 180),
    PairCopula("gaussian", -0.3),
    PairCopula("bb1", (0.3, 1.15)),
]
FOUR = DVine([2, 0, 3, 1], [STRONG[:3], WEAK[:2], WEAK[2:3]])
TEN = DVine([4, 9, 0, 7, 2, 5, 8, 1, 6, 3], [STRONG, WEAK])


def two_trees(**settings):
    return DVineDensity(margins="uniform", truncation=2, **settings)


def report(name, table, float_format="{:.2f}"):
    publish(PAGE, name, f"{markdown(table, float_format)}\n\n{setup('pyvinecopulib')}")


def sample():
    peer = CIRIO.to_pyvinecopulib()
    seconds = pd.Series(
        {
            "skcopula": best_time(lambda: CIRIO.sample(100_000, random_state=0)),
            "pyvinecopulib": best_time(lambda: peer.sample(100_000, seeds=[0]), repeats=1),
        }
    )
    report("sample", pd.DataFrame({"Seconds": seconds, "Times as long": seconds / seconds.iloc[0]}))


def fit():
    train, test = TEN.sample(5_000, random_state=0), TEN.sample(50_000, random_state=1)
    ours = two_trees(independence_level=None)
    rows = {"skcopula": (best_time(lambda: ours.fit(train)), ours.score(test))}

    controls = core.FitControlsVinecop(
        family_set=PEER_FAMILIES, selection_criterion="aic", trunc_lvl=2, num_threads=1
    )
    structure = core.DVineStructure((ours.order_ + 1).tolist(), 2)
    start = time.perf_counter()
    peer = core.Vinecop.from_data(train, structure=structure, controls=controls)
    rows["pyvinecopulib"] = time.perf_counter() - start, np.log(peer.pdf(test)).mean()

    table = pd.DataFrame(rows, index=["Seconds", "Held-out log-density"]).T
    table.insert(1, "Times as long", table["Seconds"] / table["Seconds"].iloc[0])
    table["Below the true vine's"] = TEN.logpdf(test).mean() - table["Held-out log-density"]
    report("fit", table, "{:.4f}")


def cores():
    def seconds(u, n_jobs):
        start = time.perf_counter()
        two_trees(n_jobs=n_jobs).fit(u)
        return time.perf_counter() - start

    seconds(TEN.sample(1_000, random_state=0), n_jobs=2)  # starts the workers
    rows = {}
    for n_rows, n_turns in (5_000, 9), (50_000, 3):
        u = TEN.sample(n_rows, random_state=0)
        # The two take turns, so that a slow spell of the machine falls on both.
        one, two = np.array([[seconds(u, 1), seconds(u, 2)] for _ in range(n_turns)]).T
        rows[f"{n_rows:,} rows, {n_turns} turns"] = {
            "One core, s": np.median(one),
            "Two cores, s": np.median(two),
            "Speed-up": np.median(one / two),
            "Worst turn": min(one / two),
            "Best turn": max(one / two),
        }
    report("cores", pd.DataFrame(rows).T)


def recovery():
    test, found, gaps, exports = FOUR.sample(50_000, random_state=100), [], [], []
    for seed in range(10):
        density = DVineDensity(margins="uniform").fit(FOUR.sample(5_000, random_state=seed))
        scores = density.score_samples(test)
        found.append(density.copula_.order in (FOUR.order, FOUR.order[::-1]))
        gaps.append(np.mean(FOUR.logpdf(test) - scores))
        exports.append(np.abs(np.log(density.to_pyvinecopulib().pdf(test)) - scores).max())
    figures = {
        "Order recovered, up to reversal": f"{sum(found)} of {len(found)}",
        "Held-out log-density below the truth, mean": f"{np.mean(gaps):.4f}",
        "The same, worst sample": f"{max(gaps):.4f}",
        "Largest difference of a row's log-density after export": f"{max(exports):.1e}",
    }
    publish(PAGE, "recovery", markdown(pd.DataFrame({"Result": figures})))


def scale():
    sizes, costs = (20_000, 200_000), []
    for n_rows in sizes:
        X, density = -np.log(FOUR.sample(n_rows, random_state=0)), DVineDensity()
        calls = {
            "`fit`": partial(density.fit, X),
            "`score_samples`": partial(density.score_samples, X),
            "`sample`": partial(density.sample, n_rows),
        }
        rows = {name: (best_time(call, 1), peak_megabytes(call)) for name, call in calls.items()}
        costs.append(pd.DataFrame(rows, index=["Seconds", "Peak MB"]).T)
    parts = {f"{n_rows:,} rows": cost for n_rows, cost in zip(sizes, costs, strict=True)}
    table = pd.concat(parts | {"ratio": costs[1] / costs[0]}, axis=1).swaplevel(axis=1)
    table = table[["Seconds", "Peak MB"]]
    report("scale", table.set_axis([", ".join(column) for column in table.columns], axis=1))


if __name__ == "__main__":
    run_parts(sample, fit, cores, recovery, scale)
