from pathlib import Path

import pandas as pd
import pytest

from skcopula.datasets import make_balance_sheets
from skcopula.structural import BalanceSheetPDEstimator

FILES = Path(__file__).parents[1] / "io" / "hard_files"
NAMES = ["<b>x</b>", "$x^$", "=1+1"]
FIRM = make_balance_sheets(1, n_periods=10, random_state=3).filter(regex="period|assets|liab")


@pytest.fixture
def panel(run):
    firms = [
        FIRM.assign(firm=NAMES[0]),
        FIRM[:7].assign(firm=NAMES[1]),
        FIRM[:1].assign(firm=NAMES[2]),
    ]
    pd.concat(firms).to_csv("panel.csv", index=False)


def test_one_firm_gets_the_pd_of_the_python_api(run, report):
    FIRM[::-1].set_index("period").T.to_csv("firm.csv")
    result = run("firm firm.csv --horizon 3 --seed 1 --json --report out.html").json
    model = BalanceSheetPDEstimator(horizon=3, random_state=1).fit(FIRM)
    assert [row["pd"] for row in result["term_structure"]] == pytest.approx(model.pd_curve_)
    assert result["pd_interval"][0] <= result["pd"] <= result["pd_interval"][1]
    assert [row["periods_ahead"] for row in result["term_structure"]] == [1, 2, 3]
    assert "within 3 years" in report("out.html").text


@pytest.mark.usefixtures("panel")
def test_a_firm_that_cannot_be_fitted_does_not_stop_a_panel(run):
    result = run("firm panel.csv --json").json
    pds = {row["firm"]: row["pd"] for row in result["firms"]}
    assert pds[NAMES[0]] == BalanceSheetPDEstimator(random_state=0).fit(FIRM).pd_
    assert pds[NAMES[2]] is None
    assert "1 of 3 firms got no PD" in result["warnings"][0]


@pytest.mark.usefixtures("panel")
def test_a_browser_shows_names_as_text(run, in_browser):
    assert run("firm panel.csv --report out.html").status == 0
    page = in_browser("out.html")
    assert all(name in page.text for name in NAMES)
    assert "b" not in page.tags
    assert "img" in page.tags


def test_no_file_gives_the_published_firms(run):
    pds = {row["firm"]: row["pd"] for row in run("firm --json").json["firms"]}
    recomputed = {
        "Cirio": 0.669,
        "Enron": 0.583,
        "Parmalat": 0.7,
        "Swissair": 0.424,
        "Sysco": 0.009,
    }
    assert pds == pytest.approx(recomputed, abs=0.005)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("annual_plus_latest_quarter", "a period of 1 quarter that ends in 2023-09-30"),
        ("four_statements", "only 4 statements"),
        ("bank_no_current_items", "not made for banks"),
    ],
)
def test_ordinary_files_get_a_pd_and_advice_without_python(run, name, warning):
    result = run(["firm", str(FILES / f"{name}.csv"), "--json"]).json
    assert 0 < result["pd"] < 0.02
    assert "within 1 year" in result["answer"]
    [told] = result["warnings"]
    assert warning in told
    assert not {"_", "="} & set(told)


def test_the_answer_says_where_the_length_of_a_period_came_from(run):
    quarters = FIRM.assign(period=pd.date_range("2020-03-31", periods=10, freq="QE"))
    quarters.to_csv("dated.csv", index=False)
    quarters.drop(columns="period").to_csv("undated.csv", index=False)
    dated, undated, told = (
        run(f"firm {line} --json").json
        for line in ("dated.csv", "undated.csv", "undated.csv --periods-per-year 4")
    )
    assert "1 quarter, the usual gap" in dated["answer"]
    assert "taken to be 1 year apart" in undated["answer"]
    assert told["pd"] == dated["pd"]


def test_a_firm_without_equity_is_not_said_to_have_defaulted(run):
    FIRM.assign(long_term_liabilities=FIRM.filter(like="assets").sum(axis=1)).to_csv(
        "f.csv", index=False
    )
    result = run("firm f.csv --json").json
    assert "another statement without positive equity" in result["answer"]
    assert "default" not in result["answer"] + result["warnings"][0]


def test_files_are_joined_by_date_and_the_newer_one_restates(run, refusal):
    old = FIRM[:6].copy()
    old.iloc[-1, 1] *= 1.1
    old.to_csv("old.csv", index=False)
    FIRM[5:].set_index("period").T.to_csv("new.csv")
    result = run("firm new.csv old.csv --json").json
    assert result["pd"] == pytest.approx(BalanceSheetPDEstimator().fit(FIRM).pd_)
    assert "disagree on '2020'" in result["warnings"][0]

    (1000 * FIRM.set_index("period")[6:]).to_csv("thousands.csv")
    FIRM.drop(columns="period").to_csv("undated.csv", index=False)
    assert "one unit of money" in refusal("firm old.csv thousands.csv")
    assert "no dates to join" in refusal("firm old.csv undated.csv")
    assert "closing date" in refusal(["firm", "old.csv", str(FILES / "four_statements.csv")])
    assert "absent.csv: no such file" in refusal("firm old.csv absent.csv")
    FIRM[:6].assign(firm="A").to_csv("a.csv", index=False)
    FIRM[6:].assign(firm="B").to_csv("b.csv", index=False)
    assert "different firms" in refusal("firm a.csv b.csv")
    FIRM[:6].assign(firm="Acme Inc").to_csv("a.csv", index=False)
    FIRM[6:].assign(firm="ACME, Inc.").to_csv("b.csv", index=False)
    assert run("firm a.csv b.csv --json").json["pd"] == pytest.approx(result["pd"])


def test_items_can_be_named(run, refusal):
    FIRM.rename(columns={"current_assets": "Omsättning"}).to_csv("f.csv", index=False)
    result = run("firm f.csv --item current_assets=Omsättning --json").json
    assert result["pd"] == pytest.approx(BalanceSheetPDEstimator().fit(FIRM).pd_)
    assert "give each item once" in refusal("firm f.csv --item Omsättning")


def test_a_panel_with_outcomes_is_learnt(run, refusal):
    panel = make_balance_sheets(120, n_periods=9, random_state=0)
    lone = panel[:1].assign(firm=999)
    status = panel.pop("default").map({0: "trading", 1: "wound up"})
    pd.concat([panel.assign(status=status), lone.drop(columns="default")]).to_csv(
        "p.csv", index=False
    )
    result = run(["firm", "p.csv", "--target", "status", "--positive", "wound up", "--json"]).json
    firms = pd.DataFrame(result["firms"])
    assert len(firms) == 120
    assert (firms["note"] == "defaulted").sum() == (status == "wound up").sum()
    assert result["auc"] > 0.75
    assert any("'999'" in told for told in result["warnings"])

    make_balance_sheets(20, random_state=0).to_csv("few.csv", index=False)
    assert "needs 10 of each" in refusal("firm few.csv --target default")
    assert "--horizon" in refusal("firm few.csv --target default --horizon 2")
    assert "need --target" in refusal("firm few.csv --positive 1")


@pytest.mark.parametrize("name", ["yahoo_balance_sheet", "form_10k_balance_sheet"])
def test_real_exports_give_a_pd(run, data_dir, name):
    result = run(["firm", str(data_dir / "as_saved" / f"{name}.csv"), "--json"]).json
    assert 0 < result["pd_interval"][0] < result["pd"] < result["pd_interval"][1] < 1
