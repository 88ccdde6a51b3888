import json
from pathlib import Path

import numpy as np
import onnx
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcopula import CODAClassifier, ScorecardClassifier, io
from skcopula.copulas import ArchimedeanCopula
from skcopula.datasets import make_credit_ratios
from skcopula.export import to_onnx


def assert_same(engines, model, X):
    assert_allclose(engines.run_onnx(model, X), model.predict_proba(X), rtol=0, atol=1e-9)


def test_a_scorecard_gives_the_same_pds(engines, card, applicants):
    assert_same(engines, card, applicants)


def test_the_inputs_and_the_output_are_as_promised(card, loans):
    exported = to_onnx(card)
    onnx.checker.check_model(exported, full_check=True)
    kinds = {own.name: own.type.tensor_type.elem_type for own in exported.graph.input}
    double, string = onnx.TensorProto.DOUBLE, onnx.TensorProto.STRING
    assert kinds == {name: string if name == "_0" else double for name in loans[0]}
    assert exported.graph.output[0].type.tensor_type.elem_type == double
    facts = {own.key: json.loads(own.value) for own in exported.metadata_props}
    assert facts == {"classes": ["default", "ok"], "pos_label": "default", "threshold": 0.5}


@pytest.mark.parametrize(
    "family", ["auto", "gaussian", "student", "clayton", "gumbel", "frank", "joe"]
)
def test_coda_gives_the_same_pds_under_every_copula(engines, loans, family):
    X, y = loans
    model = CODAClassifier(copulas=family, n_pairs=4, special_codes=[-9, -8]).fit(X, y)
    assert family == "auto" or model.explain(X)["copula"].std() > 1e-4
    onnx.checker.check_model(to_onnx(model), full_check=True)
    assert_same(engines, model, engines.hard_rows(model, X, 300, codes=[-9, -8]))
    assert_same(engines, model, X.dropna()[:1])


@pytest.mark.parametrize(
    ("family", "theta", "rotation", "n_dims"),
    [
        ("clayton", 30, 0, 8),
        ("gumbel", 15, 0, 8),
        ("frank", 60, 0, 8),
        ("joe", 25, 0, 8),
        ("clayton", 4, 90, 2),
        ("frank", -9, 0, 2),
    ],
)
def test_strong_and_negative_dependence(engines, family, theta, rotation, n_dims):
    tight = ArchimedeanCopula(family, theta, rotation).sample(300, n_dims, random_state=0)
    loose = ArchimedeanCopula(family, theta / 3, rotation).sample(300, n_dims, random_state=1)
    X, y = pd.DataFrame(np.vstack([tight, loose])).add_prefix("u"), np.repeat([1, 0], 300)
    model = CODAClassifier(copulas=family, weighting=None).fit(X, y)
    assert_same(engines, model, pd.concat([X, engines.hard_rows(model, X, 200)]))


def test_three_classes_and_a_column_that_one_class_holds_constant(engines, loans):
    X, y = loans
    y = np.where((y == "ok") & X["select"], "late", y)
    model = CODAClassifier(copulas="student").fit(X, y)
    assert_same(engines, model, engines.hard_rows(model, X, 200))


def test_a_model_that_knows_nothing(engines):
    X, y = pd.DataFrame({"a": np.ones(100), "b": "x"}), np.arange(100) % 4 == 0
    for model in (CODAClassifier(), ScorecardClassifier()):
        assert_same(engines, model.fit(X, y), X)


def test_a_model_from_format_1(engines):
    model = io.load(Path(__file__).parents[1] / "io/saved/v1/coda_pairs.json")
    X = pd.DataFrame(
        np.random.default_rng(0).normal(size=(99, 3)), columns=["debt", "margin", "size"]
    )
    assert_same(engines, model, X.mask(X > 1.5).assign(sector=["retail", None, "new"] * 33))


@pytest.mark.parametrize(
    ("parameters", "named"),
    [
        ({"copulas": "dvine", "cv": 2}, "copulas="),
        ({"margins": "normal", "weighting": None}, "margins="),
    ],
)
def test_other_settings_are_refused_by_name(loans, parameters, named):
    X, y = loans
    with pytest.raises(ValueError, match=named):
        to_onnx(CODAClassifier(**parameters).fit(X.iloc[:600, :2], y[:600]))


def test_a_column_named_like_the_output_is_refused(loans):
    X, y = loans
    with pytest.raises(ValueError, match="Rename the column"):
        to_onnx(ScorecardClassifier().fit(X.rename(columns={"select": "probabilities"}), y))


def test_scoring_rows_without_gaps_logs_nothing(engines, capfd):
    X, y = make_credit_ratios(1000, random_state=0)
    model = CODAClassifier(copulas="gaussian").fit(X, y)
    assert_allclose(engines.run_onnx(model, X), model.predict_proba(X), atol=1e-9)
    assert capfd.readouterr().err == ""
