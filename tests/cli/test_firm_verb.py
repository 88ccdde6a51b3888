import pandas as pd
import pytest

from skcopula.datasets import make_balance_sheets
from skcopula.io import read_statements
from skcopula.structural import BalanceSheetPDEstimator, BalanceSheetWarning

NAMES = ["<b>x</b>", "$x^$", "=1+1"]
FIRM = make_balance_sheets(1, n_periods=10, random_state=3).filter(regex="period|assets|liab")


@pytest.fixture
def panel(run):
    firms = [
        FIRM.assign(firm=NAMES[0]),
        FIRM[:7].assign(firm=NAMES[1]),
        FIRM[:2].assign(firm=NAMES[2]),
    ]
    pd.concat(firms).to_csv("panel.csv", index=False)


def test_one_firm_gets_the_pd_of_the_python_api(run, report):
    FIRM[::-1].set_index("period").T.to_csv("firm.csv")
    result = run("firm firm.csv --horizon 3 --seed 1 --json --report out.html").json
    with pytest.warns(BalanceSheetWarning):
        model = BalanceSheetPDEstimator(horizon=3, random_state=1).fit(FIRM)
    assert [row["pd"] for row in result["term_structure"]] == pytest.approx(model.pd_curve_)
    assert result["pd_interval"][0] <= result["pd"] <= result["pd_interval"][1]
    assert result["warnings"] == model.notes_
    assert model.notes_[0] in report("out.html").text


@pytest.mark.usefixtures("panel")
def test_a_firm_that_cannot_be_fitted_does_not_stop_a_panel(run):
    result = run("firm panel.csv --json").json
    pds = {row["firm"]: row["pd"] for row in result["firms"]}
    with pytest.warns(BalanceSheetWarning):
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


def test_the_yahoo_export_gives_a_pd(data_dir):
    statements = read_statements(data_dir / "as_saved" / "yahoo_balance_sheet.csv")
    with pytest.warns(BalanceSheetWarning, match="negative book equity"):
        model = BalanceSheetPDEstimator(n_simulations=2000, random_state=0).fit(statements)
    assert 0.5 < model.pd_ < 1


def test_two_statements_are_too_few(refusal, data_dir):
    path = data_dir / "as_saved" / "form_10k_balance_sheet.csv"
    assert "at least 5" in refusal(["firm", str(path)])
