import os
import shutil
import sqlite3
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcopula import CODAClassifier, ScorecardClassifier
from skcopula.export import to_pmml, to_sql
from skcopula.export._spellings import GAP_MARKS

needs_postgres = pytest.mark.skipif(
    not os.environ.get("SKCOPULA_POSTGRES"), reason="needs a server's address in SKCOPULA_POSTGRES"
)
DIALECTS = ["sqlite", "duckdb", pytest.param("postgresql", marks=needs_postgres)]


def assert_same(result, card, X):
    assert_array_equal(result["points"], card.points(X))
    assert_allclose(result["pd"].astype(float), card.predict_proba(X)[:, 0], rtol=1e-9)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_sql_gives_the_same_points(engines, card, applicants, loans, dialect):
    result = engines.run_sql(card, applicants, dialect, table='x"; SELECT 1; --')
    assert list(result) == ["pd", "points", *applicants, "line"]
    assert_same(result, card, applicants)
    assert_same(engines.run_sql(card, applicants, dialect, keeps_nan=True), card, applicants)
    with_booleans = loans[0][:40]
    assert_same(engines.run_sql(card, with_booleans, dialect), card, with_booleans)


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("dtype", [int, float])
def test_categories_that_are_stored_as_numbers(engines, dialect, dtype):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"region": rng.integers(5, size=600).astype(dtype)})
    y = np.where(rng.random(600) < 0.1 + 0.5 * (X["region"] % 2), "bad", "good")
    card = ScorecardClassifier(CODAClassifier(categorical_features=["region"])).fit(X, y)
    assert np.ptp(card.points(X)) > 30
    assert_same(engines.run_sql(card, X[:30], dialect), card, X[:30])


def test_sqlite_takes_neither_a_missing_column_nor_a_namesake_in_silence(engines, card, applicants):
    with pytest.raises(sqlite3.OperationalError, match="no such column"):
        engines.run_sql(card, applicants.drop(columns="select"), "sqlite")
    assert_same(engines.run_sql(card, applicants.assign(points=3), "sqlite"), card, applicants)


def test_sqlite_reads_an_imported_csv(engines, card, loans):
    X = loans[0][:60].astype({"select": int})
    as_text = X.astype(object).where(X.notna(), "").astype(str)
    assert_same(engines.run_sql(card, as_text, "sqlite"), card, X)


def test_a_table_in_a_schema(card):
    assert 'FROM "risk"."a.b" AS' in to_sql(card, ("risk", "a.b"))


@pytest.mark.skipif(not shutil.which("java"), reason="needs Java")
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_pmml_gives_the_same_points_and_reasons(engines, card, applicants):
    result = engines.run_pmml(card, applicants)
    assert_same(result, card, applicants)
    ours = card.reason_codes(applicants, 4)
    is_given = ours != ""
    assert is_given.to_numpy().mean() > 0.4
    assert ((result[ours.columns] == ours) | ~is_given).all(axis=None)


def test_pmml_keeps_text_as_text(card, loans):
    root = ElementTree.fromstring(to_pmml(card).encode())
    assert {field.get("name") for field in root.findall(".//{*}DataField")} == set(loans[0])
    named = {own.get("value") for own in root.findall(".//{*}SimplePredicate[@field='_0']")}
    assert len(named - {None, ""}) >= 3
    assert named - {None, *GAP_MARKS} <= {*loans[0]["_0"], *loans[0]["_0"].str.strip()}


@pytest.mark.parametrize("export", [to_pmml, lambda model: to_sql(model, "t")])
def test_what_cannot_be_written_is_refused(loans, export):
    X, y = loans[0].iloc[:500, -1:], loans[1][:500]
    with pytest.raises(ValueError, match="Only a scorecard"):
        export(CODAClassifier().fit(X, y))
    with pytest.raises(ValueError, match="Rename the column"):
        export(ScorecardClassifier().fit(X.set_axis(["points"], axis=1), y))
    with pytest.raises(ValueError, match="cannot hold the character"):
        export(ScorecardClassifier().fit(X.set_axis(["a\0"], axis=1), y))


def test_bad_arguments(card):
    with pytest.raises(ValueError, match="dialect must be one of"):
        to_sql(card, "t", dialect="oracle")
    with pytest.raises(ValueError, match="table must be a name"):
        to_sql(card, "")


def test_retyped_codes_and_flags_get_the_same_points(engines):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"code": rng.choice(["04", "07"], 400), "flag": rng.choice(["TRUE", "FALSE"], 400)}
    )
    X["home"] = rng.choice(["own", "rent"], 400)
    y = rng.random(400) < 0.05 + 0.25 * (X == ["04", "TRUE", "own"]).sum(axis=1)
    card = ScorecardClassifier().fit(X, y)
    assert len(card.factors_) == 3
    stored = X.assign(code=X["code"].astype(float), flag=X["flag"] == "TRUE", home=X["home"] + "  ")
    for dialect, table in (("sqlite", stored), ("duckdb", stored), ("sqlite", X), ("duckdb", X)):
        assert (engines.run_sql(card, table, dialect)["points"] == card.points(X)).all()
    as_text = stored.astype({"code": str}).assign(home=X["home"])
    assert np.allclose(engines.run_onnx(card, as_text), card.predict_proba(X))


def test_sqlite_takes_no_word_for_a_number(engines):
    X = pd.DataFrame({"debt": np.random.default_rng(0).normal(size=400)})
    card = ScorecardClassifier().fit(X, X["debt"] > 0.5)
    points = engines.run_sql(card, pd.DataFrame({"debt": ["1.5", "NA", "tbd"]}), "sqlite")["points"]
    expected = [*card.points(pd.DataFrame({"debt": [1.5, np.nan]})), np.nan]
    np.testing.assert_array_equal(points, expected)
