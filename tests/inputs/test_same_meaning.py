"""One table, held in many ways, gives one result in every estimator and metric."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import skcopula
from skcopula import metrics
from skcopula.datasets import make_balance_sheets, make_credit_panel
from skcopula.io import read_table
from skcopula.model_selection import SingleFactorSelector, SubsetSelector, compare_classifiers
from skcopula.structural import altman_z, stack_histories

N_ROWS = 80
# They warn of small samples, and of arrays without names.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def forms(frame, folder):
    """Yield the frame as other libraries hold it, and as it comes back from files."""
    floats = list(frame.select_dtypes("float"))
    if frame.select_dtypes("number").shape == frame.shape:
        yield "NumPy", frame.to_numpy()
    yield "nullable", frame.convert_dtypes()
    yield "Arrow in pandas", frame.convert_dtypes(dtype_backend="pyarrow")
    yield "Arrow", pa.Table.from_pandas(frame)
    yield "polars", pl.from_pandas(frame)
    yield "float32", frame.astype(dict.fromkeys(floats, np.float32))
    for suffix, write in (
        ("csv", frame.to_csv),
        ("xlsx", frame.to_excel),
        ("parquet", frame.to_parquet),
    ):
        write(path := folder / f"table.{suffix}", index=False)
        yield suffix, read_table(path)


def exact(frame):
    """Round the amounts so that single precision, and a spreadsheet's 15 digits, hold them."""
    floats = frame.select_dtypes("float")
    return frame.assign(**(floats * 64).round() / 64)


def numbers(rng):
    frame = pd.DataFrame({"debt": rng.normal(size=N_ROWS), "count": rng.integers(0, 5, N_ROWS)})
    return exact(
        frame.assign(cover=frame["debt"].where(rng.random(N_ROWS) < 0.9) + rng.normal(size=N_ROWS))
    )


def borrowers(rng):
    home = rng.choice(["own", "rent", None], N_ROWS)
    return numbers(rng).assign(home=home, insured=rng.random(N_ROWS) < 0.5)


def statements(rng, n_firms=1):
    panel = make_balance_sheets(n_firms, n_periods=8, random_state=31).drop(columns="default")
    items = panel.filter(regex="assets|liabilities")
    scaled = 1000 * items / items.max(axis=None) + rng.random(items.shape)
    return exact(panel.assign(**scaled))


def spreads(rng):
    panel = make_credit_panel(n_issuers=3, n_classes=3, random_state=int(rng.integers(99)))
    return exact(6000 * panel[:24]).rename_axis("date").reset_index()


LABELS = np.arange(N_ROWS) % 4 == 0


def scored(model, method):
    return lambda X: getattr(model.fit(X, LABELS[: len(X)]), method)(X)


def column(X, j):
    return (
        X[:, j]
        if isinstance(X, np.ndarray | pl.DataFrame)
        else X.column(j)
        if isinstance(X, pa.Table)
        else X.iloc[:, j]
    )


def statistics(X):
    score, grade = column(X, 0), column(X, 1)
    return [
        metrics.gini_score(LABELS, score),
        metrics.ks_statistic(LABELS, score),
        *metrics.auc_interval(LABELS, score),
        *metrics.compare_auc(LABELS, score, grade),
        *np.concatenate(metrics.cap_curve(LABELS, score)),
        *metrics.scorecard_points(score),
        metrics.coda_utility(grade, np.arange(N_ROWS) % 5, pos_label=2),
        metrics.hosmer_lemeshow_test(LABELS, np.full(N_ROWS, 0.2), grades=grade).statistic,
        metrics.population_stability_index(score, column(X, 2)),
    ]


def panel_pds(X):
    windows = stack_histories(X, n_periods=4, rolling=True)
    return scored(skcopula.BalanceSheetPDClassifier(random_state=0), "predict_proba")(windows)


def one_firm(X):
    model = skcopula.BalanceSheetPDEstimator(n_simulations=1000, random_state=0).fit(X)
    return model.pd_, model.equity_value_


def intensities(X):
    model = skcopula.CopulaIntensitySimulator(
        None, values="spread_bp", scale="log", n_lags=0, copula="gaussian", refine=False
    )
    return [*model.fit(X).theta_, model.dt_]


CASES = {
    "CODA": (borrowers, scored(skcopula.CODAClassifier(copulas="gaussian", cv=2), "predict_proba")),
    "scorecard": (borrowers, scored(skcopula.ScorecardClassifier(), "points")),
    "screen": (borrowers, lambda X: SingleFactorSelector(cv=2).fit(X, LABELS).results_["auc"]),
    "subsets": (numbers, lambda X: SubsetSelector(max_features=1, cv=2).fit(X, LABELS).support_),
    "comparison": (
        borrowers,
        lambda X: compare_classifiers(
            X,
            LABELS,
            estimators=[skcopula.CODAClassifier(weighting=None, copulas="gaussian")],
            cv=2,
        )["brier"],
    ),
    "mixtures": (
        numbers,
        scored(skcopula.MixtureMarginalTransformer(method="em", random_state=0), "transform"),
    ),
    "vine": (
        numbers,
        scored(skcopula.DVineDensity(families="gaussian", random_state=0), "score_samples"),
    ),
    "metrics": (numbers, statistics),
    "firm": (statements, one_firm),
    "panel": (lambda rng: statements(rng, n_firms=15), panel_pds),
    "Altman": (
        lambda rng: statements(rng).assign(retained_earnings=5.0, ebit=2.0),
        lambda X: altman_z(X, "non_manufacturing")["z"],
    ),
    "intensities": (spreads, intensities),
}


@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)))
def test_every_form_of_a_table_gives_the_same_result(seed, case, tmp_path):
    make, result = CASES[case]
    frame = make(np.random.default_rng(seed))
    expected = np.asarray(result(frame), dtype=float)
    for name, form in forms(frame, tmp_path):
        if name == "NumPy" and make is not numbers:
            continue  # these models need the columns' names
        assert_allclose(np.asarray(result(form), dtype=float), expected, rtol=1e-9, err_msg=name)
