from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score

from skcopula import CODAClassifier
from skcopula.metrics import type1_error

Paper = partial(CODAClassifier, margins="normal", copulas="archimedean", weighting=None)
every_model = pytest.mark.parametrize(
    "make",
    [
        CODAClassifier,
        Paper,
        partial(Paper, margins="parametric"),
        partial(CODAClassifier, weighting=None),
    ],
    ids=["default", "paper", "parametric", "unweighted"],
)


def borrowers(n_rows=601, seed=0):
    rng = np.random.default_rng(seed)
    y = (np.arange(n_rows) % 4 == 0).astype(int)
    return rng.normal(size=(n_rows, 3)) + 0.6 * rng.normal(size=(n_rows, 1)) + y[:, None], y


def pds(model, X):
    probabilities = model.predict_proba(X)
    assert np.isfinite(probabilities).all()
    assert_allclose(probabilities.sum(axis=1), 1)
    return probabilities[:, 1]


@every_model
def test_copies_constants_and_far_rows_stay_finite(make):
    X, y = borrowers()
    X = np.column_stack(
        [X, X[:, 0], np.ones(len(y)), np.where(y, 0, X[:, 1]), np.full(len(y), np.nan)]
    )
    model = make().fit(X, y)
    assert roc_auc_score(y, pds(model, X)) > 0.7
    pds(model, np.outer([1e6, -1e6, 1e300, -1e300, np.inf, -np.inf, np.nan], np.ones(7)))


def test_a_copy_brings_no_false_certainty():
    X, y = borrowers(2000)
    new = borrowers(seed=1)[0]
    plain, copied = (pds(CODAClassifier().fit(X[:, c], y), new[:, c]) for c in ([0, 1], [0, 0, 1]))
    assert np.abs(plain - copied).mean() < 0.015


@pytest.mark.parametrize("weighting", ["learned", None])
@pytest.mark.parametrize("kind", ["flags", "zeros"])
def test_ties_invent_no_dependence(kind, weighting):
    rng = np.random.default_rng(0)
    X = rng.random((3000, 2))
    X = (X > 0.5) if kind == "flags" else np.where(X < 0.8, 0, X)
    model = CODAClassifier(weighting=weighting).fit(X, rng.random(3000) < 0.2)
    assert model.copulas_ == ["independence"] * 2
    assert pds(model, X).std() < 0.03


def test_one_outlier_barely_moves_the_fit():
    X, y = borrowers(2000)
    clean = pds(CODAClassifier().fit(X, y), X[1:])
    X[0, 0] = 1e6
    assert np.abs(pds(CODAClassifier().fit(X, y), X[1:]) - clean).mean() < 0.003
    pds(Paper().fit(X, y), X)


@every_model
def test_units_column_order_and_precision_do_not_matter(make):
    X, y = borrowers()
    expected = pds(make().fit(X, y), X)
    changed = (X * [1e-4, 1e9, 1])[:, [2, 0, 1]]
    assert_allclose(pds(make().fit(changed, y), changed), expected, atol=1e-6)
    single = (1e4 + X).astype(np.float32)
    assert_array_equal(*(pds(make().fit(x, y), x) for x in (single, single.astype(np.float64))))


@every_model
@pytest.mark.parametrize(("shape", "n_defaults"), [((4, 6), 2), ((500, 4), 3), ((500, 4), 1)])
def test_few_rows_get_a_regularised_fit_and_a_warning(make, shape, n_defaults):
    rng = np.random.default_rng(0)
    y = (np.arange(shape[0]) < n_defaults).astype(int)
    X = rng.normal(size=shape) + rng.normal(size=(shape[0], 1)) + 2 * y[:, None]
    with pytest.warns(UserWarning, match="too few to show dependence"):
        model = make().fit(X, y)
    assert model.copulas_[1] == "independence"
    assert np.abs(model.decision_function(X)).max() < 50
    assert n_defaults == 1 or roc_auc_score(y, pds(model, X)) > 0.8


@every_model
def test_text_labels_keep_type1_about_defaulters(make):
    X, y = borrowers()
    labels = np.where(y, "default", "ok")
    model = make("T1").fit(X, labels)
    assert model.pos_label_ == "default"
    missed = np.mean(model.predict(X)[y == 1] == "ok")
    assert type1_error(labels, model.predict(X)) == missed
    assert model.summary().loc["T1", "type1_error"] == pytest.approx(missed, abs=0.07)


@pytest.mark.parametrize("options", [{}, {"margins": "mixture", "weighting": None}], ids=str)
def test_seeds(options):
    X, y = borrowers()
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    one, two, other = (
        pds(CODAClassifier(**options, random_state=seed, n_jobs=n_jobs).fit(X, y), X)
        for seed, n_jobs in [(0, 1), (0, 2), (1, 1)]
    )
    assert_array_equal(one, two)
    assert not np.array_equal(one, other)
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.fixture(scope="module")
def table():
    X, y = borrowers()
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"ratio": X[:, 0], "count": np.round(3 * X[:, 1]), "flag": X[:, 2] > 0})
    frame["sector"] = np.where(
        y & (rng.random(len(y)) < 0.5), "mining", rng.choice(["a", "b"], len(y))
    )
    frame.loc[::7, ["count", "sector"]] = np.nan
    return frame, y


@every_model
def test_every_kind_of_frame_reads_alike(make, table):
    frame, y = table
    expected = pds(make().fit(frame, y), frame)
    for other in (
        frame.convert_dtypes(),
        frame.convert_dtypes(dtype_backend="pyarrow"),
        frame.astype({"sector": "category"}),
        frame.to_numpy(),
        pl.from_pandas(frame),
    ):
        assert_allclose(pds(make().fit(other, pd.Series(y, dtype="Int64")), other), expected)


@every_model
def test_categories_and_special_codes_carry_evidence(make, table):
    frame, y = table
    frame = frame.assign(ratio=frame["ratio"].mask((y == 1) & (frame.index % 3 == 0), -9))
    model = make(special_codes={"ratio": [-9]}).fit(frame, y)
    rows = frame.iloc[[1, 1, 1]].assign(sector=["mining", "a", "never seen"], ratio=[-9, -2, 0])
    terms = model.explain(rows)
    assert terms["sector"].iloc[0] > 1 > 0 > terms["sector"].iloc[1]
    assert terms["sector"].iloc[2] == 0
    assert terms["ratio"].iloc[0] > 1 > terms["ratio"].iloc[1]


def test_declared_categories_match_however_they_are_typed():
    codes = np.arange(900) % 9
    X, y = pd.DataFrame({"code": codes}), codes % 2
    model = CODAClassifier(categorical_features=["code"]).fit(X, y)
    assert model.score(X.astype(float), y) == model.score(X.astype(str), y) == 1


def test_infinite_ratios_rank_beyond_the_others():
    X, y = borrowers()
    X[(y == 1) & (np.arange(len(y)) % 3 == 0), 0] = -np.inf
    low, middle = pds(CODAClassifier().fit(X, y), [[-np.inf, 0, 0], [0, 0, 0]])
    assert low > 0.5 > middle


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategy": "T3"}, "strategy"),
        ({"strategy": lambda *_: np.nan}, "returned NaN"),
        ({"margins": "beta"}, "margins"),
        ({"copulas": ["gumbel", "galambos"]}, "galambos"),
        ({"copulas": []}, "copulas"),
        ({"weighting": "equal"}, "weighting"),
        ({"n_pairs": -1}, "n_pairs"),
        ({"priors": [0.5, 0.6]}, "priors"),
        ({"pos_label": 2}, "pos_label"),
        ({"priors": ["low", "high"]}, "priors"),
        ({"cv": 1}, "cv"),
        ({"cv": [([], [0, 1])]}, "no rows to train on"),
        ({"cv": [([0, 1], [1, 2])]}, "same row"),
        ({"cv": [([0], [9999])]}, "does not have"),
        ({"cv": [([0, 1], [2, 3])]}, "never holds out a row of class 1"),
        ({"categorical_features": ["region"]}, "'region'"),
        ({"special_codes": ["n/a"]}, "special_codes"),
        ({"monotonic_cst": {"sector": 1}}, "'sector'"),
        ({"monotonic_cst": [1]}, "monotonic_cst"),
        ({"monotonic_cst": {"ratio": 1}, "margins": "normal"}, "kernel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_parameter_is_named_and_leaves_nothing_fitted(table, options, message):
    model = CODAClassifier(**options)
    with pytest.raises(ValueError, match=message):
        model.fit(*table)
    with pytest.raises(NotFittedError):
        model.predict(table[0])


def test_bad_data_is_named(table):
    frame, y = table
    stray = frame["ratio"].astype(object).mask(frame.index == 5, "n/a")
    for X, labels, message in [
        (frame, np.zeros(len(y)), "only one class"),
        (frame, np.where(frame.index == 3, np.nan, y), "no label .* position 3"),
        (frame, np.array([0, "bad"], dtype=object)[y], "several types"),
        (frame.assign(ratio=1j), y, "'ratio' must hold numbers"),
        (frame, y[1:], "rows but y has"),
        (frame.assign(ratio=stray), y, "'ratio' must hold numbers.*n/a"),
        (frame.assign(opened=pd.Timestamp("2020")), y, "'opened' holds dates"),
        (np.zeros((len(y), 2001)), y, "limit of 2,000"),
        (
            np.arange(10_002).astype(str)[:, None].astype(object) + "id",
            np.arange(10_002) % 2,
            "identifies",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            CODAClassifier().fit(X, labels)
    with pytest.warns(UserWarning, match="numbers written as text"):
        CODAClassifier().fit(frame.astype({"ratio": str}), y)


@pytest.mark.filterwarnings("ignore:The columns depend negatively")
@every_model
@settings(max_examples=15)
@example(X=np.resize([0, 9e307, -9e307, 9e307, 0, 1e300, 9e307], (24, 3)))
@given(X=arrays(np.float64, (24, 3), elements=st.floats()))
def test_any_numbers_give_probabilities_and_are_left_alone(make, X):
    before = X.copy()
    pds(make().fit(X, np.arange(24) % 2), X)
    assert_array_equal(X, before)


def test_a_series_is_read_by_its_labels(table):
    frame, y = table
    labels = pd.Series(np.where(y, "default", "ok"))
    given = {
        "priors": labels.value_counts(normalize=True),
        "monotonic_cst": pd.Series({"count": 1, "sector": 0, "flag": 0, "ratio": 0}),
        "special_codes": pd.Series({"count": 3}),
    }
    as_dicts = {name: series.to_dict() for name, series in given.items()}
    assert_array_equal(
        *(pds(CODAClassifier(**o).fit(frame, labels), frame) for o in (given, as_dicts))
    )


def test_loosely_typed_columns_and_labels(table):
    frame, y = table
    frame = frame.assign(note=None, grade=np.where(y, b"C", b"A").astype(object))
    model = CODAClassifier().fit(frame, pd.Series(y, dtype=object))
    assert model.score(frame.assign(note="first seen now"), y) == 1
    with pytest.raises(ValueError, match="'ratio' must hold numbers"):
        model.predict(frame.assign(ratio=pd.Timestamp("2020")))


def test_a_law_marginalises_gaps_beside_codes_and_categories(table):
    frame, y = table
    frame = frame[["ratio", "count", "sector"]].copy()
    frame.loc[:40, "ratio"] = -9
    frame[(y == 1) & (frame.index > 300)] = np.nan
    terms = Paper(copulas="gaussian", special_codes=[-9]).fit(frame, y).explain(frame[-1:])
    assert_allclose(terms.drop(columns="intercept"), 0, atol=1e-12)


def test_weights_that_cannot_be_counts_are_named():
    X, y = borrowers()
    with pytest.warns(UserWarning, match="Scale the weights"):
        CODAClassifier().fit(X[:, :1], y, sample_weight=1 / len(y))
    for weight in (1e-300, 1e300):
        with pytest.raises(ValueError, match="sample_weight counts rows"):
            CODAClassifier().fit(X, y, sample_weight=weight)


def test_tables_too_large_for_memory_are_refused():
    X, y = np.random.default_rng(0).normal(size=(1000, 60)), np.arange(1000) % 100
    with pytest.raises(ValueError, match="over the limit of 200,000,000"):
        CODAClassifier(n_pairs=2000).fit(X, y)
