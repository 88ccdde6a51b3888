"""D-vines beside pyvinecopulib: python benchmarks/vines.py [fit sample cores recovery scale]."""

from functools import partial

import numpy as np
import pandas as pd
from common import DATA, best_time, markdown, peak_megabytes, publish, run_parts, seconds_of, setup
from pyvinecopulib import core, families

from skcopula import DVineDensity
from skcopula.copulas import DVine, PairCopula
from skcopula.datasets import load_published_firm

PAGE = "docs/benchmarks/vines.md"
RATIO_SETS = ("polish_5year", "taiwan_bankruptcy", "italy_smes")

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


def in_turns(*calls, n_turns):
    """Return seconds (n_calls, n_turns). Taking turns lets a slow spell fall on all calls alike."""
    return np.transpose([[seconds_of(call) for call in calls] for _ in range(n_turns)])


def ranked_halves(name):
    """Return a set's first ten columns as ranks in (0, 1), split at random into two halves."""
    rng = np.random.default_rng(0)
    table = pd.read_csv(DATA / f"{name}.csv.gz").iloc[:, :10].dropna()
    # Each column's ties are broken apart from the others', or they would invent dependence.
    orders = [np.lexsort((rng.random(len(table)), table[column])) for column in table]
    u = (np.argsort(orders, axis=1).T + 1) / (len(table) + 1)
    return np.split(u[rng.permutation(len(u))], [len(u) // 2])


def compare_fits(train, test):
    ours = two_trees(independence_level=None)
    ours.fit(train)  # warms up, and finds the order
    paper = two_trees(independence_level=None, families="paper").fit(train)

    controls = core.FitControlsVinecop(
        family_set=families.parametric, selection_criterion="aic", trunc_lvl=2, num_threads=1
    )
    structure = core.DVineStructure((ours.order_ + 1).tolist(), 2)
    fit_peer = partial(core.Vinecop.from_data, train, structure=structure, controls=controls)
    peer = fit_peer()
    our_seconds, peer_seconds = in_turns(partial(ours.fit, train), fit_peer, n_turns=3).min(axis=1)

    our_score, peer_score = ours.score(test), np.log(peer.pdf(test)).mean()
    return {
        "Training rows": f"{len(train):,}",
        "Held-out log-density, skcopula": our_score,
        "Held-out log-density, pyvinecopulib": peer_score,
        "Our lead": f"{our_score / peer_score - 1:+.1%}",
        'Held-out log-density, `families="paper"`': paper.score(test),
        "Seconds, skcopula": our_seconds,
        "Seconds, pyvinecopulib": peer_seconds,
        "Times as fast": peer_seconds / our_seconds,
    }


def fit():
    if not DATA.is_dir():
        print(f"Skipping fit: there is no data folder at {DATA}. Set SKCOPULA_DATA.")
        return
    columns = {f"`{name}`": compare_fits(*ranked_halves(name)) for name in RATIO_SETS}
    report("fit", pd.DataFrame(columns))


def sample():
    density = load_published_firm("Cirio").density_
    peer = density.to_pyvinecopulib()
    calls = {
        "pyvinecopulib, the copula": partial(peer.sample, seeds=[0]),
        "skcopula, the copula": partial(density.copula_.sample, random_state=0),
        "skcopula, with the margins": partial(density.sample, random_state=0),
    }
    seconds = pd.Series({name: best_time(partial(call, 100_000)) for name, call in calls.items()})
    report("sample", pd.DataFrame({"Seconds": seconds, "Times as fast": seconds.iloc[0] / seconds}))


def cores():
    serial, parallel = two_trees(n_jobs=1), two_trees(n_jobs=2)
    parallel.fit(TEN.sample(1_000, random_state=0))  # starts the workers
    rows = {}
    for n_rows, n_turns in (5_000, 5), (20_000, 3):
        u = TEN.sample(n_rows, random_state=0)
        one, two = in_turns(partial(serial.fit, u), partial(parallel.fit, u), n_turns=n_turns)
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
    run_parts(fit, sample, cores, recovery, scale)
