import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skcopula import CODAClassifier
from skcopula._scoring import _classifier
from skcopula.copulas import EllipticalCopula
from skcopula.io import load, save

FORMAT_1 = Path(__file__).parents[1] / "io" / "saved" / "v1"


def draw(rng, log_odds):
    return (rng.random(len(log_odds)) < special.expit(log_odds)).astype(int)


@pytest.fixture(scope="module")
def loans():
    rng = np.random.default_rng(0)
    n_rows = 4000
    debt, gap = rng.normal(size=(2, n_rows))
    X = pd.DataFrame(
        {
            "debt": np.exp(debt),
            "debt_again": np.exp(debt + 0.3 * gap),
            "inquiries": rng.poisson(1.5, n_rows).astype(float),
            "home": rng.choice(["rent", "own", None], n_rows),
        }
    )
    is_unknown, is_coded = rng.random((2, n_rows)) < 0.07
    rents = X["home"] == "rent"
    truth = 0.5 * gap**2 + 0.4 * X["inquiries"] * (1 + rents) + 2 * is_unknown + 2 * is_coded - 3.5
    X["debt"] = X["debt"].mask(is_unknown)
    X["inquiries"] = X["inquiries"].mask(is_coded, -9)
    return X.set_axis(np.arange(n_rows) * 10), np.take(["ok", "default"], draw(rng, truth))


@pytest.fixture(scope="module")
def model(loans):
    return CODAClassifier(special_codes=[-9], copulas="student").fit(*loans)


@pytest.mark.parametrize("copulas", ["gaussian", "student", "frank", "dvine", "independence"])
@pytest.mark.parametrize("options", [{"cv": 2}, {"margins": "normal", "weighting": None}], ids=str)
@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_columns_cover_all_of_the_log_odds(loans, copulas, options, n_classes):
    X, y = loans[0][:500], loans[1][:500]
    y = np.where((n_classes == 3) & (X.index % 70 == 0), "late", y)
    model = CODAClassifier(copulas=copulas, **options).fit(X, y)
    shares, scores = model.explain(X, by="column"), model.decision_function(X)
    assert list(shares) == ["intercept", *X]
    assert_allclose(shares.sum(axis=1), scores if n_classes == 2 else scores[:, 0], atol=1e-9)


def test_the_copulas_term_goes_to_the_columns_that_depend_on_each_other():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(4000, 4)), np.arange(4000) % 2
    X[:, 1] = 0.6 * X[:, 1] + 0.8 * np.where(y, 1, -1) * X[:, 0]
    model = CODAClassifier(pairs=[]).fit(X, y)
    assert_allclose(model.feature_importances_, [0.5, 0.5, 0, 0], atol=0.05)
    sentence = model.reasons([[2.0, 2.0, 0.0, 0.0]], 1)["reason"].item()
    assert sentence.endswith("is high (2), in combination with the other columns")


@pytest.mark.parametrize("df", [4.0, np.inf])
def test_what_a_score_adds_to_an_elliptical_copula_is_scipys_difference(df):
    rng = np.random.default_rng(0)
    correlation = np.corrcoef(rng.normal(size=(7, 12)))
    x = np.where(rng.random((30, 7)) < 0.3, np.nan, rng.normal(size=(30, 7)))

    def log_copula(row):
        kept = np.flatnonzero(~np.isnan(row))
        if len(kept) < 2:
            return 0.0
        joint = stats.multivariate_t(shape=correlation[np.ix_(kept, kept)], df=df)
        return joint.logpdf(row[kept]) - stats.t.logpdf(row[kept], df).sum()

    expected = [
        [log_copula(row) - log_copula(np.where(np.arange(7) == j, np.nan, row)) for j in range(7)]
        for row in x
    ]
    assert_allclose(EllipticalCopula(correlation, df).conditional_logpdfs(x), expected, atol=1e-9)


def test_reasons_are_the_largest_rises_above_the_average_borrower(loans):
    X, y = loans[0][:1500], loans[1][:1500]
    model = CODAClassifier(special_codes=[-9]).fit(X, y)
    credits = model.explain(X, "default", by="column").drop(columns="intercept")
    rises = credits - credits.mean()
    reasons = model.reasons(X, 2)
    assert list(reasons) == ["row", "rank", "factor", "value", "effect", "reason"]
    assert_allclose(
        reasons["effect"], rises.stack()[zip(reasons["row"], reasons["factor"], strict=True)]
    )
    first = reasons[reasons["rank"] == 1].set_index("row")["factor"]
    assert first.to_dict() == rises[rises.max(axis=1) > 0.02].idxmax(axis=1).to_dict()
    assert first.to_dict() == model.reason_codes(X)["reason_1"][first.index].to_dict()
    assert_allclose(model.feature_importances_, rises.abs().sum() / rises.abs().sum().sum())


@pytest.mark.parametrize(
    ("change", "value", "sentence"),
    [
        ({"debt": np.nan}, np.nan, "debt is missing"),
        ({"inquiries": 6}, 6, "inquiries is high (6)"),
        ({"inquiries": -9}, -9, "inquiries has the special code -9"),
        ({"home": "rent"}, "rent", 'home is "rent"'),
    ],
)
def test_a_reason_states_the_value(model, change, value, sentence):
    row = pd.DataFrame([{"debt": 1, "debt_again": 1, "inquiries": 2, "home": "own"} | change])
    reason = model.reasons(row).set_index("factor").loc[next(iter(change))]
    assert reason["reason"] == sentence
    assert reason["value"] == pytest.approx(value, nan_ok=True)


def test_a_clean_record_is_never_a_reason_by_itself():
    """Inquiries matter only to those with no derogatory report, who are otherwise the safest."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"reports": rng.integers(0, 2, 8000), "inquiries": rng.poisson(2, 8000)})
    y = draw(rng, np.where(X["reports"], -0.5, X["inquiries"] - 4.5))
    reasons = CODAClassifier().fit(X, y).reasons(X)
    clean = reasons[(reasons["factor"] == "reports") & (reasons["value"] == 0)]
    assert len(clean)
    assert clean["reason"].str.contains(r"reports is 0 while inquiries is high").all()


def test_reasons_keep_their_rows_across_chunks(model, loans, monkeypatch):
    X = loans[0][:700]
    expected = model.reasons(X)
    monkeypatch.setattr(_classifier, "_CHUNK_CELLS", 1)
    pd.testing.assert_frame_equal(model.reasons(X), expected)
    safest = X.loc[X.index.difference(expected["row"])]
    assert len(safest)
    assert model.reasons(safest).empty


def falls_in(table, side, X):
    """Read the term table as a validator would: tell which of its lines each borrower falls in."""
    axis = table[f"axis{side}"].iloc[0]
    if not axis:
        return np.ones((len(X), len(table)), dtype=bool)
    column = X[axis].to_numpy()[:, None]
    if X[axis].dtype.kind != "f":
        labels = ('"' + X[axis] + '"').fillna("missing")
        return labels.to_numpy()[:, None] == table[f"range{side}"].to_numpy()
    labels = np.where(np.isnan(column), "missing", np.where(column == -9, "code -9", ""))
    lower, upper = table[f"lower{side}"].to_numpy(), table[f"upper{side}"].to_numpy()
    is_inside = (lower <= column) & (column < upper) & (labels == "")
    return is_inside | (labels == table[f"range{side}"].to_numpy())


def test_the_term_table_is_the_model(loans):
    X, y = loans
    X = X.drop(columns="debt_again")
    options = {"pairs": [("inquiries", "home"), ("debt", "inquiries")], "copulas": "independence"}
    model = CODAClassifier(special_codes={"inquiries": [-9]}, **options).fit(X, y)
    table = model.term_table()
    edges = table.loc[(table["term"] == "debt") & np.isfinite(table["lower"]), "lower"]
    on_edges = X[: 2 * len(edges)].assign(debt=[*edges, *np.nextafter(edges, 0)])
    totals = 0
    for _, lines in table.groupby("term"):
        is_in = falls_in(lines, "", X) & falls_in(lines, "_2", X)
        assert_array_equal(lines["rows"], is_in.sum(axis=0))
        assert_array_equal(lines["defaults"], is_in[y == "default"].sum(axis=0))
        is_in = falls_in(lines, "", on_edges) & falls_in(lines, "_2", on_edges)
        totals += is_in @ lines["log_odds"].to_numpy()
    assert_allclose(totals, -model.decision_function(on_edges), atol=1e-12)
    # A count has a line for each of its values at most.
    assert np.count_nonzero(table["term"] == "inquiries") <= X["inquiries"].nunique() + 1


@pytest.mark.parametrize("options", [{}, {"margins": "normal", "weighting": None}], ids=str)
def test_every_term_is_in_the_table_and_counts_every_row(loans, options):
    X, y = loans
    model = CODAClassifier(copulas="student", **options).fit(X, y, sample_weight=100)
    table = model.term_table()
    assert table["term"].unique().tolist() == list(model.explain(X[:1]))
    assert_allclose(table.groupby("term")["rows"].sum(), 100 * len(X))
    assert_allclose(table.groupby("term")["defaults"].sum(), 100 * np.sum(y == "default"))
    means = (table["log_odds"] * table["rows"]).groupby(table["term"]).sum() / (100 * len(X))
    expected = model.explain(X, "default").mean()
    assert_allclose(means[expected.index], expected, atol=0.03 if options else 1e-9)


@pytest.mark.parametrize("case", ["coda_pairs", "coda_parametric", "coda_three_classes"])
def test_a_model_from_format_1_explains_itself_too(case):
    model = load(FORMAT_1 / f"{case}.json")
    X = pd.DataFrame([[2.9, np.nan, 0.4, "mining"]], columns=model.feature_names_in_)
    assert model.explain(X, by="column").sum(axis=1).item() == pytest.approx(
        model.explain(X).sum(axis=1).item()
    )
    assert model.reasons(X, 1)["factor"].item() == model.reason_codes(X)["reason_1"].item()
    assert (model.shape, model.resolution) == ("free", 0)
    with pytest.warns(UserWarning, match="holds no counts"):
        assert set(model.term_table()["term"]) <= set(model.explain(X))


@given(values=st.lists(st.floats(), min_size=1, max_size=5))
def test_one_row_and_many_rows_get_the_same_positions(model, values):
    encoder = model._model_.encoder
    few = np.tile([*values, *encoder.line(0)[0][::50]], (4, 1))
    few[3] = 0
    many = encoder.encode(np.tile(few, 500)).positions
    assert_array_equal(many[:, : few.shape[1]], encoder.encode(few).positions)


def test_loading_and_scoring_a_row_compiles_nothing(model, tmp_path):
    save(model, tmp_path / "model.json")
    code = (
        "import sys, pandas; from skcopula.io import load\n"
        "for model in map(load, sys.argv[1:]):\n"
        "    row = pandas.DataFrame([[None, 1.0, 2.0, 'x']], columns=model.feature_names_in_)\n"
        "    model.predict_proba(row), model.reasons(row)\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", code, tmp_path / "model.json", *FORMAT_1.glob("coda_[adst]*")],
        check=True,
    )
