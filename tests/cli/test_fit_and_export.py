import hashlib
import io as streams
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import onnx
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from skcopula import ScorecardClassifier, io
from skcopula.cli import main
from skcopula.metrics import population_stability_index

HOSTILE = "=<b>debt</b> $x$"


def loans(n_rows=900, seed=0, shift=0.0):
    rng = np.random.default_rng(seed)
    debt, age, noise = rng.normal(size=(3, n_rows)).round(4)
    region = rng.choice(["north", "south", "<script>"], n_rows)
    defaulted = rng.random(n_rows) < special.expit(
        1.2 * debt - 0.7 * age + (region == "south") - 1.6
    )
    table = {
        "loan_id": [f"L{k}" for k in range(n_rows)],
        "issued": pd.date_range("2020-01-01", periods=n_rows).astype(str),
        HOSTILE: debt + shift,
        "age": np.where(rng.random(n_rows) < 0.05, -9, age),
        "noise": noise,
        "region": region,
        "status": np.where(defaulted, "lost", "kept"),
    }
    return pd.DataFrame(table)


@pytest.fixture(scope="module")
def saved_card(tmp_path_factory):
    folder = tmp_path_factory.mktemp("card")
    loans().to_csv(folder / "loans.csv", index=False)
    options = "--target status --positive lost --scorecard --max-factors 3 --folds 2"
    options += " --special-code age=-9"
    assert (
        main(
            [
                "fit",
                str(folder / "loans.csv"),
                *options.split(),
                "--save",
                str(folder / "card.json"),
            ]
        )
        == 0
    )
    return str(folder / "card.json")


def test_the_documents_figures_are_those_of_the_library(run, report):
    table = loans()
    table.to_csv("loans.csv", index=False)
    options = "--scorecard --folds 2 --segment region --monotone age=down --special-code -9"
    outcome = run(
        f"fit loans.csv --target status {options} --save card.json --report card.html --json"
    )
    result, card = outcome.json, io.load("card.json")
    assert "step 3 of 4: testing out of time, by 'issued'" in outcome.err
    assert "'lost' is taken to mean default" in result["answer"]
    assert result["sha256"] == hashlib.sha256(Path("loans.csv").read_bytes()).hexdigest()
    assert [line["points"] for line in result["card"]] == card.summary()["points"].tolist()
    assert card.monotonic_cst == {"age": -1}
    assert "code -9" in card.summary()["bin"].tolist()

    X, y = table[card.feature_names_in_], table["status"] == "lost"
    folds = StratifiedKFold(2, shuffle=True, random_state=0)
    pds = cross_val_predict(card, X, y, cv=folds, method="predict_proba")[:, 1]
    measured = {line["sample"]: line for line in result["performance"]}
    assert measured["out of fold"]["auc"] == pytest.approx(roc_auc_score(y, pds))
    assert measured["out of time"]["rows"] == 600
    south = next(line for line in result["segments"] if line["segment"] == "south")
    assert south["mean_pd"] == pytest.approx(pds[X["region"] == "south"].mean())

    points = card.points(X)
    for grade in result["grades"]:
        low, high = grade["fewest_points"] or -np.inf, grade["most_points"] or np.inf
        assert grade["rows"] == np.count_nonzero((low <= points) & (points <= high))
    assert {line["column"]: line["reason"] for line in result["left_out"]} == {
        "loan_id": "It identifies the rows.",
        "issued": "It holds dates.",
    }
    page = report("card.html")
    assert all(
        text in page.text for text in (HOSTILE, "Worked reasons", "Appendix", result["sha256"])
    )


def test_a_document_for_coda(run, report):
    table = loans(500).drop(columns="issued").assign(firm=np.arange(500) // 2)
    table.to_csv("loans.csv", index=False)
    result = run(
        "fit loans.csv --target status --group firm --folds 2 --save m.json --report m.html --json"
    ).json
    assert "not been tested out of time" in result["answer"]
    model, y = io.load("m.json"), table["status"] == "lost"
    iv = {line["factor"]: line["iv"] for line in result["factors"]}
    assert iv["region"] == pytest.approx(
        population_stability_index(table["region"][y], table["region"][~y])
    )
    X = table[model.feature_names_in_]
    moves = np.abs(model.decision_function(X.round(2)) - model.decision_function(X))
    assert result["rounding"][0]["top_move"] == pytest.approx(
        np.expm1(np.quantile(moves, 0.99)), abs=0.02
    )
    assert "copula" in report("m.html").text
    assert run("export m.json --to onnx -o m.onnx").status == 0
    onnx.checker.check_model("m.onnx")
    terms = pd.read_csv(streams.StringIO(run("export m.json --to csv").out))
    assert_allclose(terms["log_odds"], model.term_table()["log_odds"])
    assert f"'{HOSTILE}" in terms["term"].tolist()
    assert "takes a scorecard" in run("export m.json --to sql").err


def test_from_the_command_to_sql(run, saved_card):
    new = loans(50, seed=1).drop(columns="noise")  # which is not on the card
    new.to_csv("new.csv", index=False)
    scores = pd.read_csv(streams.StringIO(run(["score", saved_card, "new.csv"]).out))
    query = run(["export", saved_card, "--to", "sql", "--dialect", "sqlite", "--table", "new"]).out
    with closing(sqlite3.connect(":memory:")) as database:
        new.to_sql("new", database)
        result = pd.read_sql(query, database)
    assert_array_equal(result["points"], scores["points"])
    assert_allclose(result["pd"], scores["pd"])
    assert "table borrowers" in run(["export", saved_card, "--to", "sql"]).err
    assert run(["export", saved_card, "--to", "pmml"]).out.startswith("<?xml")
    assert run(["export", saved_card, "--to", "csv"]).out.startswith("factor,bin,points,")


def test_monitoring_finds_drift_and_tests_the_known_outcomes(run, report, saved_card):
    new = loans(seed=1, shift=1.5)
    new.loc[700:, "status"] = None
    new.to_csv("new.csv", index=False)
    result = run(["score", saved_card, "new.csv", "--report", "new.html", "--json"]).json
    pds = np.array([line["pd"] for line in result["scores"]])
    now, development = result["performance"]
    assert now["rows"] == 700
    assert now["auc"] == pytest.approx(roc_auc_score(new["status"][:700] == "lost", pds[:700]))
    assert development["default_rate"] == pytest.approx((loans()["status"] == "lost").mean())
    assert 0.7 < development["auc"] < 0.9
    assert [line["factor"] for line in result["drift"] if line["drifted"]] == [HOSTILE]
    assert all(
        words in report("new.html").text for words in ("a large shift", "differ beyond chance")
    )


@pytest.mark.parametrize(
    ("status", "words"), [("kept", "too few defaulters"), (None, "no outcomes yet")]
)
def test_monitoring_a_sample_with_no_default(run, report, saved_card, status, words):
    loans(seed=2).assign(status=status).to_csv("new.csv", index=False)
    assert run(["score", saved_card, "new.csv", "--report", "new.html"]).status == 0
    assert all(text in report("new.html").text for text in (words, "which is stable"))


def test_a_card_from_python_is_monitored_against_its_training_rows(run):
    table = loans()
    X, y = table[["age", HOSTILE]], table["status"]
    card = ScorecardClassifier(pos_label="lost").fit(X, y)
    io.save(card, "card.json")
    table.to_csv("loans.csv", index=False)
    result = run("score card.json loans.csv --target status --json").json
    assert "on the training rows" in result["answer"]
    assert result["performance"][1]["auc"] == pytest.approx(
        roc_auc_score(y == "lost", -card.points(X))
    )
    assert all(line["before"] == pytest.approx(line["now"]) for line in result["grade_drift"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--max-bins 3", "needs --scorecard"),
        ("--monotone age", "debt=up"),
        ("--monotone region=up", "holds text"),
        ("--monotone agge=up", "Did you mean 'age'"),
        ("--special-code many", "one number"),
        ("--segment branch", "no column 'branch'"),
    ],
)
def test_bad_options_are_refused_before_any_work(refusal, options, words):
    loans(60).to_csv("loans.csv", index=False)
    assert words in refusal(f"fit loans.csv --target status {options}")


def test_a_long_run_logs_its_progress(run, saved_card, monkeypatch):
    loans(20).to_csv("new.csv", index=False)
    assert "Rows" not in run(["score", saved_card, "new.csv"]).err
    monkeypatch.setattr("skcopula._progress._QUIET_SECONDS", 0)
    assert "Rows: 20\n" in run(["score", saved_card, "new.csv"]).err
