import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skcopula import CODAClassifier, DVineDensity
from skcopula.datasets import make_credit_ratios
from skcopula.io import _delimited, save

X, Y = make_credit_ratios(n_samples=900, random_state=0)
X = X.iloc[:, :2].set_axis(["=1+1", "debt ratio"], axis=1)
X["job"] = pd.Categorical(np.where(X.index % 7, 1 + (X.index + 2 * Y) % 3, np.nan))
X["audited"] = X.index % 5 > Y
SCORE = "score coda.json in.csv"


@pytest.fixture(scope="module")
def model():
    return CODAClassifier().fit(X, np.where(Y, "default", "ok"))


@pytest.fixture(autouse=True)
def files(run, model):
    save(model, "coda.json")
    X.to_csv("in.csv", index=False)


def test_columns_match_by_name_and_blocks_change_nothing(run, model, monkeypatch):
    X.iloc[:, ::-1].rename(columns=str.upper).to_csv("in.csv", sep=";", index=False)
    monkeypatch.setattr(_delimited, "BATCH_CHARACTERS", 5000)
    result = run(f"{SCORE} --json --reasons 2").json
    scores = pd.DataFrame(result["scores"])
    assert scores["pd"].tolist() == model.predict_proba(X)[:, 0].tolist()
    assert scores[["reason_1", "reason_2"]].equals(model.reason_codes(X, 2))
    sentences = model.reasons(X, 1).set_index("row")["reason"].reindex(X.index, fill_value="")
    assert scores["explanation_1"].tolist() == sentences.tolist()
    assert scores["row"].tolist() == list(range(2, 902))
    assert (result["rows"], result["warnings"]) == (900, [])


def test_identifiers_are_carried_and_never_run_as_formulas(run):
    names = ["007", "NA", "<b>x</b>", 'a,"b"\nc', "-5", "=1+1", "@SUM(1)", "-1+1"]
    X[:8].assign(**{"+id": names, "pd": "old"}).to_csv("in.csv", index=False)
    status, out, err = run(f"{SCORE} --grades safe=0.1,=risky=1")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (status, err) == (0, "")
    assert [row["'+id"] for row in rows] == [*names[:5], *(f"'{name}" for name in names[5:])]
    for row in rows:
        assert row["grade"] == ("safe" if float(row["pd"]) <= 0.1 else "'=risky")
        assert row["pd_input"] == "old"
    assert "'=1+1" in {row[f"reason_{k}"] for row in rows for k in (1, 2, 3)}
    assert [row["+id"] for row in run(f"{SCORE} --json").json["scores"]] == names


def test_drift_and_new_categories_are_reported(run):
    jobs = X["job"].astype(object).where(X.index > 2, "pilot")
    X.assign(**{"debt ratio": 100 * X["debt ratio"], "job": jobs}).to_csv("in.csv", index=False)
    status, out, err = run(f"{SCORE} --output out.csv")
    assert status == 0
    assert "Drift from the training data in 'debt ratio', with" in err
    assert "such as 'pilot', in 3 rows" in err
    assert "900 rows" in out
    assert len(pd.read_csv("out.csv")) == 900


def test_categories_are_read_as_the_model_spells_them(run):
    table = X[["debt ratio"]].assign(region=np.where(Y, "NA", "01"), pd_input=1.0)
    save(model := CODAClassifier().fit(table.iloc[:, :2], Y), "coda.json")
    table.replace("01", "1").assign(pd="old").to_csv("in.csv", index=False)
    result = run(f"{SCORE} --json").json
    scores = pd.DataFrame(result["scores"])
    assert scores["pd"].tolist() == model.predict_proba(table.iloc[:, :2])[:, 1].tolist()
    assert (set(scores["pd_input_input"]), result["warnings"]) == ({"old"}, [])


def test_one_column_does_not_stand_in_for_two(refusal):
    table = X.iloc[:, :2].set_axis(["x1.1", "x11"], axis=1)
    save(CODAClassifier().fit(table, Y), "coda.json")
    table[["x11"]].to_csv("in.csv", index_label="id")
    assert "needs both 'x1.1' and 'x11'" in refusal(SCORE)


def test_a_late_error_leaves_the_old_output(refusal, monkeypatch):
    monkeypatch.setattr(_delimited, "BATCH_CHARACTERS", 5000)
    Path("in.csv").write_text(Path("in.csv").read_text() + "1,high,1,True\n")
    Path("out.csv").write_text("old")
    assert "Row 902, column 'debt ratio': 'high'" in refusal(f"{SCORE} --output out.csv")
    assert Path("out.csv").read_text() == "old"
    assert len(list(Path().iterdir())) == 3


def test_a_model_without_names_goes_by_position(run, refusal):
    numbers = X.iloc[:, :2]
    save(model := CODAClassifier().fit(numbers.to_numpy(), Y), "coda.json")
    assert "fitted on 2 columns without names" in refusal(SCORE)
    numbers.to_csv("in.csv", index_label="id")
    scores = run(f"{SCORE} --json").json["scores"]
    assert [row["pd"] for row in scores] == model.predict_proba(numbers.to_numpy())[:, 1].tolist()


def test_refusals(refusal):
    assert "--grades needs" in refusal(f"{SCORE} --grades A=0.5")
    assert "in.csv: The file is not a model" in refusal("score in.csv coda.json")
    X.drop(columns="job").to_csv("in.csv", index=False)
    assert "in.csv: The file has no column 'job'" in refusal(SCORE)
    save(DVineDensity(), "coda.json")
    assert "not a fitted classifier" in refusal(SCORE)
