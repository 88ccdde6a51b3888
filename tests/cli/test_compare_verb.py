import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB

from skcopula import CODAClassifier
from skcopula.cli import _compare
from skcopula.datasets import make_credit_ratios

NAMES = ["<b>x</b>", "$x^$", "=1+1"]
X, Y = make_credit_ratios(n_samples=400, random_state=0)
X = X.iloc[:, :3].set_axis(NAMES, axis=1)
TABLE = X.assign(firm=[f"{i // 4:03}" for i in range(400)], year=2000 + X.index % 4, default=Y)
QUICK = "compare in.csv --target default --folds 2"


@pytest.fixture(autouse=True)
def file(run):
    TABLE.to_csv("in.csv", index=False)


@pytest.fixture
def asked(monkeypatch):
    """Record what the comparison is asked, and let it compare two quick models only."""

    def spy(X, y, **options):
        seen.update(options, X=X)
        return real(X, y, {"CODA": CODAClassifier(), "Bayes": GaussianNB()}, **options)

    seen, real = {}, _compare.run_comparison
    monkeypatch.setattr(_compare, "run_comparison", spy)
    return seen


def test_a_model_saved_by_compare_scores_in_a_new_process_as_the_api_does(run, report):
    result = run(f"{QUICK} --drop year --json --save coda.json --report out.html").json
    folds = StratifiedKFold(2, shuffle=True, random_state=0)
    auc = cross_val_score(CODAClassifier(), X, Y, cv=folds, scoring="roc_auc").mean()
    assert result["models"][0]["auc"] == pytest.approx(auc)
    assert "--group 'firm'" in result["warnings"][1]
    assert all(name in report("out.html").text for name in [*NAMES, "Random forest"])

    command = [sys.executable, "-m", "skcopula.cli", "score", "coda.json", "in.csv"]
    lines = subprocess.check_output(command).decode().splitlines()
    assert lines[0].startswith("row,firm,year,default,pd,grade,reason_1")
    pds = [float(line.split(",")[4]) for line in lines[1:]]
    assert pds == CODAClassifier(random_state=0).fit(X, Y).predict_proba(X)[:, 1].tolist()


def test_no_file_gives_synthetic_data_within_80_columns(run, monkeypatch):
    monkeypatch.setattr(_compare, "_SYNTHETIC_ROWS", 400)
    status, out, err = run("compare --folds 2")
    assert (status, err) == (0, "")
    assert all(word in out for word in ("synthetic", "CODA", "LDA", "QDA", "Random forest"))
    assert max(map(len, out.splitlines())) <= 80
    assert "\x1b" not in out


def test_groups_and_periods_make_the_folds_and_are_not_factors(run, asked):
    TABLE.assign(year=2000 + X.index // 100).to_csv("in.csv", index=False)
    assert "out-of-time" in run(f"{QUICK} --group FIRM --time Year").out
    assert list(asked["X"]) == NAMES
    assert asked["groups"].tolist() == TABLE["firm"].tolist()
    assert np.unique(asked["time"]).tolist() == [2000, 2001, 2002, 2003]


@pytest.mark.usefixtures("asked")
def test_an_unknown_label_of_default_is_named(run, report):
    TABLE.assign(default=np.where(Y, "<b>x</b>", "fine")).to_csv("in.csv", index=False)
    assert run(f"{QUICK} --report out.html").status == 0
    assert "'<b>x</b>' is taken to mean default" in report("out.html").text


@pytest.mark.usefixtures("asked")
def test_progress_shows_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "4/4" in run(QUICK).err


@pytest.mark.parametrize(
    ("table", "line", "message"),
    [
        (TABLE, "compare in.csv", "--target COLUMN"),
        (TABLE, "compare --target default", "--target needs a FILE"),
        (TABLE, "compare in.csv --target defualt", "no column 'defualt'. Did you mean 'default'"),
        (TABLE, f"{QUICK} --time month", "no column 'month'"),
        (TABLE.assign(default=0), QUICK, "one class only"),
        (pd.DataFrame({"x": [1, 2, "tbd"], "default": [0, 1, 0]}), QUICK, "--missing 'tbd'"),
    ],
)
def test_refusals(refusal, table, line, message):
    table.to_csv("in.csv", index=False)
    assert message in refusal(line)
