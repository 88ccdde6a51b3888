"""The simulation study of Khankov & Penikas (section 2).

python benchmarks/simulation.py
"""

import warnings
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from common import best_time, markdown, publish, setup
from joblib import Parallel, delayed
from scipy import special
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis

from skcopula import CODAClassifier
from skcopula.copulas import ARCHIMEDEAN_FAMILIES, ArchimedeanCopula

PAGE = "docs/benchmarks/simulation.md"
THETA, SHIFT, REPEATS = 3.0, 2.0, 5
RATES, SIZES = (0.01, 0.1, 0.3), (100, 500, 1000, 5000, 10_000)
STRATEGIES, MEASURES = ("LL", "HR", "T1", "T2"), ["HR", "T1", "T2"]
ANNEX_3 = pd.DataFrame(
    [[99.18, 73.79, 0.11], [93.91, 42.98, 2.07], [88.70, 21.24, 7.06]], RATES, MEASURES
)


def paper(strategy="LL", copulas="archimedean"):
    return CODAClassifier(strategy, margins="normal", copulas=copulas, weighting=None)


def draw(laws, rate, n_rows, rng):
    """Sound borrowers, then defaulters. A law is a family's name, or a normal law's correlation."""
    counts = [n_rows - round(rate * n_rows), round(rate * n_rows)]
    blocks = [
        special.ndtri(ArchimedeanCopula(law, THETA).sample(count, 2, rng))
        if isinstance(law, str)
        else rng.multivariate_normal([0, 0], [[1, law], [law, 1]], count)
        for law, count in zip(laws, counts, strict=True)
    ]
    return np.vstack([blocks[0], blocks[1] + SHIFT]), np.repeat([0, 1], counts)


def rates(y, predicted):
    """HR, T1 and T2 in per cent."""
    return 100 * np.array(
        [np.mean(y == predicted), 1 - predicted[y == 1].mean(), predicted[y == 0].mean()]
    )


def trial(laws, rate, size, seed):
    """Fit on one half of a sample, and measure on the other."""
    warnings.filterwarnings("ignore", "Class .* has only")
    rng = np.random.default_rng(seed)
    (X, y), (test_X, test_y) = (draw(laws, rate, size // 2, rng) for _ in range(2))
    singles = {family: paper(copulas=family).fit(X, y) for family in ARCHIMEDEAN_FAMILIES}
    combinations = []
    for sound, defaulted in product(singles.values(), repeat=2):
        term = sound._model_.copula
        term = replace(term, copulas=[term.copulas[0], defaulted._model_.copula.copulas[1]])
        model = replace(sound._model_, copula=term)
        combinations.append(rates(test_y, model.log_odds(model.encoder.read(test_X))[0] > 0))
    best = [np.max(combinations, axis=0)[0], *np.min(combinations, axis=0)[1:]]

    models = {f"{strategy}-CODA": paper(strategy) for strategy in STRATEGIES}
    models |= {"LDA": LinearDiscriminantAnalysis(), "QDA": QuadraticDiscriminantAnalysis()}
    if y.sum() < 3:
        del models["QDA"]  # two points have no covariance matrix to invert
    rows = []
    for name, model in models.items():
        measured = rates(test_y, model.fit(X, y).predict(test_X))
        row = {"model": name, "laws": laws, "rate": rate, "size": size}
        row |= dict(zip(MEASURES, measured, strict=True))
        row |= {
            f"best {m}": 100.0 * hit
            for m, hit in zip(MEASURES, np.isclose(measured, best), strict=True)
        }
        if name == "LL-CODA" and isinstance(laws[0], str):
            for k, label in enumerate(["sound", "defaulted"]):
                theta, error = (
                    singles[laws[k]].summary().loc["LL", [f"parameter_{k}", f"std_error_{k}"]]
                )
                row[f"family found, {label} (%)"] = 100.0 * (model.copulas_[k] == laws[k])
                row[f"error of θ, {label}"] = abs(theta - THETA)
                row[f"t-score, {label}"] = abs(theta - THETA) / error
        rows.append(row)
    return rows


def study(laws, default_rates, sizes, repeats, stream):
    cases = [c for c in product(laws, default_rates, sizes) if c[1] * c[2] / 2 >= 2] * repeats
    trials = Parallel(-1)(delayed(trial)(*case, [stream, k]) for k, case in enumerate(cases))
    return pd.DataFrame([row for rows in trials for row in rows])


def show(name, frame, float_format="{:.2f}"):
    publish(PAGE, name, markdown(frame, float_format))


def main():
    general = study(product(ARCHIMEDEAN_FAMILIES, repeat=2), RATES, SIZES, REPEATS, 0)
    large = general[general["size"] >= 1000].groupby(["rate", "model"], sort=False)[MEASURES].mean()
    published = pd.concat({"As published (Annex 3)": ANNEX_3}, names=["model", "rate"]).swaplevel()
    table = pd.concat([published, large]).sort_index(level="rate", sort_remaining=False)
    show("rates", table.rename(index="{:.0%}".format, level="rate"))

    coda = general[general["model"].str.endswith("CODA")].groupby("model", sort=False)
    show("best", coda[[f"best {m}" for m in MEASURES]].mean(), "{:.0f}")
    by_size = general[general["model"] == "LL-CODA"].groupby("size")
    found, errors = (list(general.filter(regex=part)) for part in ("found", "θ|t-score"))
    show("recovery", by_size[found].mean().join(by_size[errors].median()))

    gaussian = study(product((0.0, 0.8), repeat=2), RATES, SIZES[2:], REPEATS, 1)
    gaussian["correlations"] = gaussian["laws"].map(lambda laws: "{:g} and {:g}".format(*laws))
    show("gaussian", gaussian.pivot_table("HR", "correlations", "model", sort=False))

    alike = [(family, family) for family in ARCHIMEDEAN_FAMILIES]
    small = study(alike, [0.1], range(50, 501, 50), 2 * REPEATS, 2)
    series = small.pivot_table(["HR", "T1"], "size", "model", sort=False)
    series = series.drop(columns=["HR-CODA", "T2-CODA"], level="model")
    show("small", series.set_axis(series.columns.map(" ".join), axis=1), "{:.1f}")

    X, y = draw(("clayton", "gumbel"), 0.1, 10_000, np.random.default_rng(0))
    likelihood, type1 = (best_time(lambda s=s: paper(s).fit(X, y), 15) for s in ("LL", "T1"))
    text = f"On 10,000 rows an LL fit takes {likelihood * 1e3:.0f} ms, and a T1 fit"
    publish(PAGE, "time", f"{text} {type1 / likelihood:.2f} times as long.\n\n{setup()}")


if __name__ == "__main__":
    main()
