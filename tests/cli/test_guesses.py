"""The command says what it guessed, and its advice works when it is followed."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

FILES = Path(__file__).parents[1] / "io" / "hard_files"
LOANS = pd.read_csv(FILES / "target_one_is_good.csv")


def fit(run, file, options):
    return run(["fit", str(file), "--folds", "2", "--json", *shlex.split(options)])


def n_defaults(result):
    return result.json["performance"][0]["defaults"]


def test_known_statuses_are_defaults_and_more_can_be_named(run):
    file = FILES / "status_three_classes.csv"
    guessed = fit(run, file, "--target loan_status")
    assert n_defaults(guessed) == 45
    assert re.search("'Charged Off' is taken to mean default, and 'Late.*'Fully Paid'", guessed.err)
    told = fit(
        run, file, "--target loan_status --positive 'charged off' --positive 'Late (16-30 days)'"
    )
    assert (n_defaults(told), told.json["warnings"]) == (51, [])


def test_most_rows_defaulting_is_doubted(run):
    guessed = fit(run, FILES / "target_one_is_good.csv", "--target kredit")
    assert "In 'kredit', '1' is taken to mean default" in guessed.json["answer"]
    (advice,) = re.findall(r"Most rows \(76%\).*pass (.*)\.", guessed.err)
    assert n_defaults(fit(run, FILES / "target_one_is_good.csv", f"--target kredit {advice}")) == 49


@pytest.mark.parametrize(
    "text",
    [
        LOANS.assign(dti=["n'est pas", *LOANS["dti"][1:]]).to_csv(index=False),
        LOANS.assign(start="01/02/2024").to_csv(index=False),
        LOANS[["amount", "kredit"]].assign(fee="1,250").to_csv(index=False, sep=";"),
        ",X1,X2,Y\n" + LOANS.to_csv(index=False),
    ],
    ids=["missing", "dayfirst", "decimal", "header"],
)
def test_advice_works_when_followed(run, text):
    Path("loans.csv").write_text(text)
    refused = fit(run, "loans.csv", "--target kredit --positive 0")
    assert refused.status == 1
    assert "=" not in refused.err
    advice = re.search(r"pass (--.*?)( or | to |;|\.$)", refused.err)[1]
    assert n_defaults(fit(run, "loans.csv", f"--target kredit --positive 0 {advice}")) == 49


def test_outcomes_are_tested_however_they_are_spelled(run):
    loans = LOANS.assign(kredit=LOANS["kredit"].map({0: "Charged Off", 1: "Fully Paid"}))
    loans.to_csv("loans.csv", index=False)
    assert n_defaults(fit(run, "loans.csv", "--target kredit --save model.json")) == 49

    def monitored(labels):
        loans.assign(kredit=labels).to_csv("later.csv", index=False)
        return run("score model.json later.csv --target kredit --json").json

    assert "200 rows with an outcome" in (result := monitored(1 - LOANS["kredit"]))["answer"]
    assert "24.5% defaulted" in result["answer"]
    result = monitored(["Current"] * 50 + loans["kredit"][50:].tolist())
    assert "150 rows with an outcome" in result["answer"]
    assert "'Current'" in result["warnings"][0]
