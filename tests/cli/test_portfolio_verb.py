from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skcopula.cli._portfolio_capital import to_error
from skcopula.datasets import make_credit_panel
from skcopula.intensity import CopulaIntensitySimulator
from skcopula.portfolio import fit_asset_correlation, irb_capital, simulate_losses

NAMES = ["<b>x</b>", "$x^$", "=1+1"]
PANEL = make_credit_panel(40, 3, 3, random_state=0).set_axis(NAMES, axis=1)
SPREADS = (6000 * PANEL).set_axis(["Acme", "Bolt", "Core"], axis=1)
QUICK = "portfolio panel.csv --scenarios 2000"


@pytest.fixture(autouse=True)
def files(run):
    PANEL.to_csv("panel.csv")
    book = {"Loan": range(30), "Rating": NAMES * 10, "EAD": np.arange(30.0), "LGD": 0.5}
    pd.DataFrame(book).to_csv("book.csv", index=False)


def test_the_losses_are_those_of_the_python_api(run, report):
    result = run(f"{QUICK} --exposures book.csv --seed 3 --json --report out.html").json
    model = CopulaIntensitySimulator(None, random_state=3).fit(PANEL)
    for row, rho in zip(result["losses"], (0, "basel"), strict=True):
        losses = model.simulate_losses(np.arange(30.0), 0.5, 1, 2000, NAMES * 10, rho)
        assert (row["var"], row["es"]) == pytest.approx((losses.var(0.999), losses.es(0.999)))
    topped_up = model.simulate_losses(
        np.arange(30.0),
        0.5,
        1,
        2000,
        NAMES * 10,
        total_correlation="basel",
        importance_sampling=True,
    )
    assert result["systematic_risk"] == "intensities"
    assert result["capital"] == pytest.approx(topped_up.economic_capital())
    assert all(name in report("out.html").text for name in NAMES)


def test_per_cent_newest_first_is_the_same_panel(run, refusal):
    clean = run(f"{QUICK} --json").json["classes"]
    (100 * PANEL[::-1]).to_csv("panel.csv", sep=";", decimal=",", date_format="%b %Y")
    assert "--values percent" in refusal(QUICK)
    found = run(f"{QUICK} --values percent --json").json["classes"]
    assert [row["intensity"] for row in found] == pytest.approx([r["intensity"] for r in clean])


def test_per_cent_signs_are_not_divided_twice(run, refusal):
    PANEL.map("{:.12%}".format).set_axis(["KEY", "B", "C"], axis=1).to_csv("panel.csv")
    found = run(f"{QUICK} --values percent --json").json["classes"]
    expected = sorted(-np.log1p(-PANEL.iloc[-1]))
    assert sorted(row["intensity"] for row in found) == pytest.approx(expected)
    assert "does not hold basis points" in refusal(f"{QUICK} --values spread_bp")


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        (PANEL.T, "dates run across"),
        (pd.concat([PANEL, PANEL[-1:]]), "More than one row for"),
        (PANEL.set_axis([f"week {i}" for i in range(40)]), "'week 0' is not a date"),
    ],
)
def test_a_panel_of_another_layout_is_refused(refusal, panel, message):
    panel.to_csv("panel.csv")
    assert message in refusal(QUICK)


def test_default_counts_become_rates(run):
    counts = [("BB", 2000 + i, 100, 3 + i % 4) for i in range(12)]
    counts += [("BBB", 2000 + i, 200, i % 3) for i in range(12)]
    pd.DataFrame(counts, columns=["rating", "year", "obligors", "defaults"]).to_csv("panel.csv")
    result = run(f"{QUICK} --json").json
    defaults = pd.DataFrame({"BB": 3 + np.arange(12) % 4, "BBB": np.arange(12) % 3})
    fit = fit_asset_correlation(defaults, [100, 200])
    assert (result["systematic_risk"], result["asset_correlation"]) == ("counts", fit.correlation)
    assert result["basel_capital"] == pytest.approx(irb_capital(fit.pd, 1000, maturity=1).sum())
    latest = {row["class"]: row["intensity"] for row in result["classes"]}
    assert latest == pytest.approx({"BBB": -np.log(0.99), "BB": -np.log(0.94)})


def test_no_file_gives_a_synthetic_panel_within_80_columns(run):
    status, out, err = run("portfolio --scenarios 500 --classes 2")
    assert (status, err) == (0, "")
    assert "synthetic" in out
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("book", "message"),
    [
        ("issuer,size\n=1+1,5\n", "No column is named 'exposure'"),
        ("issuer,exposure\nAcme,5\n", "No column names the panel's issuers"),
        ("issuer,exposure\n=1+1,5\nAcme,5\n", "no quotes for 'Acme'"),
        ("issuer,exposure\n=1+1,5\n$x^$,\n", "Row 3, column 'exposure'"),
        ("issuer,exposure,lgd\n=1+1,5,45\n", "name it 'lgd (%)'"),
        ("issuer,exposure,LGD %\n=1+1,5,145\n", "145 is not from 0 to 100 %"),
        ("issuer,ead,lgd_a,lgd_b\n=1+1,5,1,1\n", "could be the lgd"),
    ],
)
def test_bad_exposures_are_refused(refusal, book, message):
    Path("book.csv").write_text(book)
    assert message in refusal(f"{QUICK} --exposures book.csv")


def inputs_of(result):
    return {row["input"]: row["source"] for row in result["inputs"]}


def test_the_sp_counts_need_about_half_of_basels_capital(run, data_dir):
    result = run(f"portfolio {data_dir}/sp_default_counts.csv --scenarios 4000 --json").json
    assert 180 < result["capital"] < 220
    assert result["basel_capital"] == pytest.approx(380, abs=5)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("pd,exposure,lgd", "0.02,100,0.9"),
        ("PD %,EAD (EUR m),LGD (%)", "2,100,90"),
        ("PD (bp),Exposure (EUR),LGD (%)", "200,100,90%"),
        ("pd_1y,Balance,Recovery rate", "2%,100,0.1"),
        ("Ausfallwahrscheinlichkeit,Betrag in EUR,Erlösquote (%)", "0.02,100,10"),
        ("Probabilité de défaut,Encours,downturn_lgd", "0.02,100,0.9"),
    ],
)
def test_a_book_with_pds_needs_no_panel(run, header, row):
    Path("book.csv").write_text(f"Borrower ID,{header}\n" + f"007,{row}\n" * 10, encoding="utf-8")
    result = run("portfolio book.csv --level 0.99 --scenarios 4000 --json").json
    assert (result["exposure"], result["var"]) == pytest.approx((1000, 900))
    assert result["basel_capital"] == pytest.approx(irb_capital(0.02, 1000, 0.9, maturity=1))
    assert result["contributors"][0]["obligor"] == "007"
    assert header.split(",")[2] in inputs_of(result)["LGD"]


def test_scores_take_a_stated_correlation_and_horizon(run, refusal, report):
    pds = np.linspace(0.01, 0.1, 30)
    scores = {"row": range(2, 32), "sector": NAMES * 10, "pd": pds, "grade": "B"}
    pd.DataFrame(scores).to_csv("scores.csv", index=False)
    flags = "--correlation 0.3 --horizon 2 --scenarios 2000 --json --report out.html"
    result = run(f"portfolio --exposures scores.csv {flags}").json
    terms = {"asset_correlation": 0.3, "n_scenarios": 2000, "random_state": 0}
    assert result["es"] == pytest.approx(simulate_losses(1 - (1 - pds) ** 2, 1, **terms).es())
    assert "each row is a loan of 1" in result["warnings"][0]
    assert inputs_of(result)["LGD"] == "0.45, by default"
    assert all(name in report("out.html").text for name in NAMES)
    assert "is for a panel" in refusal("portfolio scores.csv --values percent")


def test_spreads_set_the_lgd_and_an_issuers_loans_default_together(run, refusal):
    SPREADS.add_suffix(" (bp)").to_csv("panel.csv")
    Path("book.csv").write_text("Name,Exposure (EUR)\n" + "BOLT,100\n" * 10)
    assert "--values spread_bp" in refusal(QUICK)
    flags = "--values spread_bp --exposures book.csv --correlation 0 --level 0.995 --json"
    result = run(f"{QUICK} {flags}").json
    assert (result["systematic_risk"], result["var"]) == ("correlation", pytest.approx(600))
    assert inputs_of(result)["Dates"] == "column 'date'"
    (SPREADS / 1e4).to_csv("panel.csv")
    assert "under 1 bp" in refusal(f"{QUICK} --values spread_bp")


def test_small_per_cents_are_taken_as_their_names_or_the_flag_say(run, refusal):
    PANEL.to_csv("panel.csv")
    plain = run(f"{QUICK} --exposures book.csv --json").json
    assert "0.06 being 6% (--values pd, by default)" in plain["answer"]
    PANEL.add_suffix(" (%)").to_csv("panel.csv")
    named = run(f"{QUICK} --exposures book.csv --json").json
    assert "--values percent" in inputs_of(named)["Values"]
    assert named["basel_capital"] < plain["basel_capital"] / 3
    assert "does not hold basis points" in refusal(f"{QUICK} --values spread_bp")


def test_a_class_that_is_stale_for_years_is_named(run):
    stale = PANEL.copy()
    stale.iloc[10:, 2] = stale.iloc[10, 2]
    stale.iloc[12:, 0] = np.nan
    stale.to_csv("panel.csv")
    Path("book.csv").write_text("issuer,exposure\n<b>x</b>,5\n")
    warnings = run(f"{QUICK} --exposures book.csv --json").json["warnings"]
    assert "Class =1+1 has no new quote for 2.4 years" in warnings[1]
    assert "no quote for years for '<b>x</b>'" in warnings[2]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1234.56, 23, "1,230"),
        (1234.56, 0.4, "1,234.6"),
        (0.0123, 0.002, "0.012"),
        (4300, 0, "4,300"),
    ],
)
def test_figures_are_rounded_to_their_error(value, error, text):
    assert to_error(value, error) == text


def test_a_dask_cluster_does_the_work_and_gives_the_same_result(run):
    distributed = pytest.importorskip("distributed")
    Path("book.csv").write_text("pd,exposure\n0.1,5\n0.2,3\n")
    command = "portfolio book.csv --scenarios 2000 --json"
    alone = run(command).json
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        remote = run(f"{command} --scheduler {cluster.scheduler_address}").json
        assert cluster.scheduler.n_tasks > 0
    assert remote["losses"] == alone["losses"]


def test_a_longer_horizon_keeps_basels_correlation(run):
    book = pd.DataFrame({"loan_id": range(200), "pd": 0.005, "amount": 9, "EAD 2024": 1})
    book.to_csv("loans.csv", index=False)
    command = "portfolio loans.csv --horizon 5 --scenarios 2000 --json"
    basel, stated = run(command).json, run(f"{command} --correlation 0.213456").json
    assert basel["exposure"] == 200
    assert basel["es"] == pytest.approx(stated["es"], rel=0.01)


@pytest.mark.parametrize(
    "other", ["exposure_share", "undrawn_exposure", "Exposure (%)", "ead_factor"]
)
def test_a_column_that_only_mentions_exposure_is_not_the_amount(run, other):
    book = pd.DataFrame({"loan_id": range(200), "pd": 0.02, "amount": 9, other: 0.5})
    book.to_csv("loans.csv", index=False)
    assert run("portfolio loans.csv --scenarios 2000 --json").json["exposure"] == 1800


def test_a_share_of_the_book_is_the_exposure_only_as_a_last_resort(run):
    book = pd.DataFrame({"loan_id": range(200), "pd": 0.02, "Exposure (%)": 0.5})
    for columns, total in ({"total_exposure": 9}, 1800), ({}, 100):
        book.assign(**columns).to_csv("loans.csv", index=False)
        assert run("portfolio loans.csv --scenarios 2000 --json").json["exposure"] == total
