"""Frames whose meaning is easy to get wrong."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn import config_context
from sklearn.neighbors import NearestNeighbors

from skcopula import CODAClassifier, DVineDensity, MixtureMarginalTransformer, ScorecardClassifier
from skcopula._inputs import default_label
from skcopula.datasets import make_credit_ratios
from skcopula.io import load, read_factors, save
from skcopula.metrics import gini_score, population_stability_index, type1_error
from skcopula.model_selection import SingleFactorSelector

N = 600
RNG = np.random.default_rng(0)
AMOUNT, LEVEL = RNG.normal(size=N), RNG.integers(0, 2, N)
Y = (RNG.random(N) < special.expit(AMOUNT + 2 * LEVEL - 2)).astype(int)
CLASSIFIERS = [CODAClassifier, ScorecardClassifier]


@pytest.mark.parametrize(
    ("bad", "good"),
    [
        ("Charged Off", "Fully Paid"),
        ("Yes", "No"),
        ("failed", "alive"),
        ("oui", "non"),
        ("late", "Good"),
        ("1", "0"),
        ("Default", "Non-default"),
    ],
)
def test_known_words_decide_whatever_their_shares(bad, good):
    assert {default_label([bad] * n + [good] * 50) for n in (5, 50, 55)} == {bad}
    assert gini_score([bad, good] * 5, [1, 0] * 5) == 1


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_weights_never_choose_the_label(classifier):
    y, weights = np.where(Y, "A", "B"), np.where(Y, 9.0, 1.0)
    assert classifier().fit(AMOUNT[:, None], y, weights).pos_label_ == "A"
    assert type1_error(y, np.full(N, "B"), sample_weight=weights) == 1


def test_a_doubtful_label_is_named_and_can_be_settled():
    for labels in (["A", "B"] * 5, ["yes"] * 8 + ["no"] * 2):
        with pytest.warns(UserWarning, match="pass pos_label"):
            gini_score(labels, range(10))
        gini_score(labels, range(10), pos_label=labels[-1])


def test_the_reader_and_the_classifier_have_one_rule(tmp_path):
    frame = pd.DataFrame({"x": AMOUNT[:100], "y": ["failed"] * 60 + ["alive"] * 40})
    frame.to_csv(tmp_path / "firms.csv", index=False)
    assert read_factors(tmp_path / "firms.csv", "y")[1].sum() == 60
    assert CODAClassifier().fit(frame[["x"]], frame["y"]).pos_label_ == "failed"


@pytest.mark.parametrize(
    ("fitted", "scored"),
    [
        (["01", "02"], [1, 2]),
        (["1.0", "2.5"], [1, 2.5]),
        (["true", "false"], [True, False]),
        ([b"own", b"rent"], ["own", "rent"]),
        (["own", "rent"], [" OWN", "rent  "]),
        (pd.cut([1, 7], [0, 5, 10]), pd.cut([1.0, 7.0], [0.0, 5.0, 10.0])),
    ],
)
def test_retyped_categories_are_matched_by_value(fitted, scored):
    before, after = (
        pd.DataFrame({"x": AMOUNT, "c": pd.Series(own)[LEVEL].array}) for own in (fitted, scored)
    )
    model = CODAClassifier().fit(before, Y)
    assert_array_equal(model.predict_proba(after), model.predict_proba(before))
    assert population_stability_index(before["c"], after["c"]) == 0


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_what_training_never_had_is_named(classifier):
    X = pd.DataFrame({"x": AMOUNT, "c": np.array(["own", "rent"])[LEVEL]})
    model = classifier().fit(X, Y)
    with pytest.warns(UserWarning, match="Most categories in 'c' are unseen"):
        model.predict_proba(X.assign(c=LEVEL))
    with pytest.warns(UserWarning, match="missing in 'x'"):
        model.predict(X.assign(x=X["x"].where(LEVEL > 0)))
    blank, gap = (model.predict_proba(X[:3].assign(c=cell)) for cell in (" ", None))
    assert_array_equal(blank, gap)


def test_arrow_categories_are_categories():
    X = pd.DataFrame({"x": AMOUNT, "c": pd.Categorical(np.array(["1", "2"])[LEVEL])})
    arrow = pd.read_parquet(io.BytesIO(X.to_parquet()), dtype_backend="pyarrow")
    model = CODAClassifier().fit(arrow, Y)
    assert model.is_categorical_.tolist() == [False, True]
    assert_array_equal(model.predict_proba(arrow), CODAClassifier().fit(X, Y).predict_proba(X))


@pytest.mark.parametrize(
    "model", [CODAClassifier(), CODAClassifier(weighting=None), ScorecardClassifier()]
)
def test_an_ordered_rating_can_be_constrained(model):
    rng, ratings = np.random.default_rng(0), ["AAA", "AA", "A", "BBB", "BB", "B"]
    grades = rng.choice([0, 1, 2, 4, 5], 2000)  # BBB never occurs, and A is safer than it should be
    y = rng.random(2000) < np.array([0.05, 0.25, 0.1, 0, 0.4, 0.6])[grades]
    X = pd.DataFrame({"rating": pd.Categorical.from_codes(grades, ratings, ordered=True)})
    model.set_params(monotonic_cst={"rating": 1})
    for table in (X, pl.DataFrame({"rating": X["rating"].tolist()}, {"rating": pl.Enum(ratings)})):
        steps = np.diff(model.fit(table, y).decision_function(pd.DataFrame({"rating": ratings})))
        assert steps.min() > -1e-12
        assert steps.sum() > 2
    with pytest.raises(ValueError, match="no order"):
        model.fit(X.astype(str), y)


@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.parametrize("code", [99999999, -999.99])
def test_codes_are_compared_at_the_columns_precision(classifier, code):
    exact = np.where(LEVEL, code, AMOUNT.astype(np.float32).astype(float))[:, None]
    expected = classifier(special_codes=[code]).fit(exact, Y)
    single = classifier(special_codes=[code]).fit(exact.astype(np.float32), Y)
    for model, X in ((expected, exact.astype(np.float32)), (single, exact)):
        assert_array_equal(model.predict_proba(X), expected.predict_proba(exact))


@pytest.mark.parametrize(
    "labels", [[1, 2], [0, 1], pd.MultiIndex.from_tuples([("a", 1), ("a", 2)])]
)
@pytest.mark.parametrize(
    ("model", "method"),
    [
        (CODAClassifier(), "predict_proba"),
        (DVineDensity(margins="normal", families="gaussian"), "score_samples"),
        (MixtureMarginalTransformer(method="em"), "transform"),
        (SingleFactorSelector(max_features=1, cv=2), "transform"),
    ],
)
def test_names_that_are_not_text_are_matched(labels, model, method, tmp_path):
    X = pd.DataFrame(np.column_stack([AMOUNT, AMOUNT[::-1] * 9]), columns=labels)
    expected = getattr(model.fit(X, Y), method)(X)
    save(model, tmp_path / "model.json")
    assert_array_equal(getattr(load(tmp_path / "model.json"), method)(X.iloc[:, ::-1]), expected)


def test_a_key_that_is_a_name_and_a_position_is_doubted():
    X = pd.DataFrame({1: np.where(LEVEL, -9, AMOUNT), 2: AMOUNT})

    def coded(key):
        table = CODAClassifier(special_codes={key: [-9]}).fit(X, Y).term_table()
        return table["axis"][table["range"].str.contains("code")].iloc[0]

    with pytest.warns(UserWarning, match="write it as text: '1'"):
        assert coded(1) == "x1"
    assert (coded("1"), coded(2)) == ("x0", "x1")


@pytest.mark.parametrize(
    "retype", [lambda x: Decimal(x), repr, lambda x: x if x < 125 or x > 125.2 else pd.NA]
)
def test_numbers_held_as_objects_are_numbers(retype):
    before, after = 100 + 10 * AMOUNT, 130 + 10 * AMOUNT
    as_objects = ([retype(x) for x in own.tolist()] for own in (before, after))
    assert_allclose(
        population_stability_index(*as_objects),
        population_stability_index(before, after),
        rtol=0.02,
    )


def test_a_missing_duration_is_a_gap():
    days = pd.DataFrame({"late": pd.to_timedelta([*np.exp(AMOUNT[:99]), None], unit="D")})
    with pytest.warns(UserWarning, match="holds times"):
        u = MixtureMarginalTransformer(method="em").fit_transform(days)
    assert np.isnan(u).ravel().tolist() == [False] * 99 + [True]
    assert 0.4 < np.nanmean(u) < 0.6


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_oversampling_by_interpolation_is_named(dtype):
    X, y = map(np.asarray, make_credit_ratios(1500, default_rate=0.04, random_state=0))
    rng, real = np.random.default_rng(0), X[y == 1]
    starts = rng.integers(len(real), size=len(y) - 2 * len(real))
    ends = NearestNeighbors().fit(real).kneighbors()[1][starts, rng.integers(5, size=len(starts))]
    made_up = real[starts] + rng.random((len(starts), 1)) * (real[ends] - real[starts])
    with pytest.warns(UserWarning, match="SMOTE.*class_weight"):
        CODAClassifier().fit(np.vstack([X, made_up]).astype(dtype), np.append(y, [1] * len(starts)))
    CODAClassifier().fit(*make_credit_ratios(1500, default_rate=0.5, random_state=0))


def test_routing_requests_are_saved(tmp_path):
    with config_context(enable_metadata_routing=True):
        model = CODAClassifier().set_fit_request(sample_weight="exposure").fit(AMOUNT[:, None], Y)
    save(model, tmp_path / "model.json")
    requests = load(tmp_path / "model.json").get_metadata_routing().fit.requests
    assert requests == {"sample_weight": "exposure", "groups": True}


def test_a_sound_word_is_never_taken_for_default_in_silence():
    assert default_label(["Current"] + ["Late"] * 2 + ["Fully Paid"] * 9) == "Late"
    for labels in (["Current"] + ["Fully Paid"] * 4, ["good"] + ["very good"] * 4):
        with pytest.warns(UserWarning, match="pass pos_label"):
            default_label(labels)
