"""Files in the forms that users hold. The values in `hard_files` are made up."""

import io
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from skcopula.io import (
    FileError,
    FileWarning,
    _delimited,
    _errors,
    _source,
    read_factors,
    read_statements,
    read_table,
)
from skcopula.io._panel import read_panel

FILES = Path(__file__).with_name("hard_files")
LOANS = pd.read_csv(FILES / "spaces.asc", sep=" ")
SPREADS = pd.read_csv(FILES / "spreads.csv", index_col=0, parse_dates=True)
FIRST_AND_LAST = [[400, 702, 302, 400], [382, 577, 202, 400]]
ARFF = "@relation r\n@attribute {}\n@attribute x numeric\n@data\n"


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "file"

    return saved


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def ends(statements):
    assert len(statements) == 12
    return statements.iloc[[0, -1]].to_numpy().tolist()


@pytest.mark.parametrize(
    "name",
    [
        "period_is_FY.csv",
        "fiscal_quarter_beside_date.csv",
        "statements.json",
        "statements_long.csv",
        "statements_uk.csv",
    ],
)
def test_statements_in_other_forms(name):
    assert ends(read_statements(FILES / name)) == FIRST_AND_LAST


@pytest.mark.parametrize(
    "name", ["total_liabilities_includes_equity.csv", "statements_portuguese.csv"]
)
def test_equity_is_taken_out_of_a_total_that_includes_it(name):
    with pytest.warns(FileWarning, match="include equity"):
        assert ends(read_statements(FILES / name)) == FIRST_AND_LAST


def test_a_sheet_must_balance(saved):
    text = (FILES / "statements_uk.csv").read_text()
    with pytest.warns(
        FileWarning, match="1 of 12 statements do not balance.*400 but equity is 900"
    ):
        read_statements(saved(text.replace("Net assets,400", "Net assets,900")))
    # Provisions are liabilities too, though no line that we know holds them.
    assert (
        ends(read_statements(saved(text.replace("(400),(413)", "(380),(413)")))) == FIRST_AND_LAST
    )


def test_lines_can_be_named_in_any_language(saved):
    path = saved("Post,2022,2023\nTillgångar,90,100\nSkulder,68,75\nResultat,3,4\n")
    with pytest.raises(FileError, match=r'pass items=\{"total_assets": "NAME"\}'):
        read_statements(path)
    items = {"total_assets": "tillgångar", "total_liabilities": "Skulder"}
    assert read_statements(path, items=items, extra=["resultat"]).to_dict("list") == {
        "total_assets": [90, 100],
        "total_liabilities": [68, 75],
        "resultat": [3, 4],
    }
    with pytest.raises(FileError, match="no line 'Kapital'"):
        read_statements(path, items=items | {"equity": "Kapital"})


def test_a_panel_of_statements_keeps_outcomes_and_further_items(saved):
    text = "firm,year,assets,liabilities,EBIT,Status\nb,2023,9,8,-1,failed\na,2023,5,2,3,alive\n"
    panel = read_statements(saved(text), extra=["ebit"], target="status")
    assert panel[["firm", "ebit", "status"]].to_numpy().tolist() == [["a", 3, 0], ["b", -1, 1]]


def test_totals_alone_are_read_and_shares_of_them_refused():
    assert ends(read_statements(FILES / "bank_no_current_items.csv")) == [[1102, 702], [959, 602]]
    with pytest.raises(FileError, match="always 100"):
        read_statements(FILES / "common_size.csv")


def test_a_true_date_beats_a_fiscal_label_down_or_across(saved):
    path = FILES / "fiscal_quarter_beside_date.csv"
    table = pd.read_csv(path)
    labelled = table.assign(period=table["period"] + " " + table["fiscalYear"].astype(str))
    across = labelled[["period", *labelled.columns.drop("period")]].T.to_csv(header=False)
    for own in (path.read_text(), labelled.to_csv(index=False), across):
        assert read_statements(saved(own)).index[0] == pd.Timestamp("2020-12-31")


def test_json_by_date_or_by_line(saved):
    table = pd.read_csv(FILES / "period_is_FY.csv", index_col="date").filter(like="total")
    lines = table.reset_index().to_json(orient="records", lines=True)
    for text in (table.to_json(), table.to_json(orient="index"), lines):
        assert ends(read_statements(saved(text))) == FIRST_AND_LAST
    reports = json.loads((FILES / "statements.json").read_text())["annualReports"]
    path = saved(json.dumps({"annual": reports, "quarterly": reports[:3]}))
    with pytest.raises(FileError, match='pass sheet="annual"'):
        read_statements(path)
    assert ends(read_statements(path, sheet="annual")) == FIRST_AND_LAST


def assert_spreads(panel):
    assert np.array_equal(panel.rates, SPREADS)
    assert list(panel.rates.index) == list(SPREADS.index)


@pytest.mark.parametrize("name", ["spreads_dates_packed.csv", "spreads_long.csv"])
def test_panels_in_other_forms(name):
    assert_spreads(read_panel(FILES / name))


@pytest.mark.parametrize(
    "dates", [SPREADS.index.strftime("%Y%m%d"), (SPREADS.index - pd.Timestamp("1899-12-30")).days]
)
def test_dates_are_known_by_their_values(saved, dates):
    assert_spreads(panel := read_panel(saved(SPREADS.set_axis(dates.rename("Stichtag")).to_csv())))
    assert panel.dated_by == "Stichtag"


@pytest.mark.parametrize("name", ["Fiscal year", "Exercice"])
def test_years_are_sorted(saved, name):
    text = (FILES / "spreads_fiscal_year_newest_first.csv").read_text()
    rates = read_panel(saved(text.replace("Fiscal year", name))).rates
    assert list(rates.index) == list(range(1994, 2024))
    assert np.array_equal(rates[::-1], SPREADS)


def test_what_is_no_series_is_named():
    with pytest.warns(FileWarning, match="'Remarks'"):
        assert_spreads(read_panel(FILES / "spreads_remarks.csv"))
    with pytest.warns(FileWarning, match="no quotes: 'Dead1', 'Dead2'"):
        assert read_panel(FILES / "spreads_empty_series.csv").rates.shape == (30, 12)


def test_vendors_headers():
    with pytest.warns(FileWarning, match="Row 4 names the series"):
        assert_spreads(panel := read_panel(FILES / "terminal_export.xlsx"))
    assert panel.rates.columns[0] == "Acme CDS USD SR 5Y Corp"
    assert read_panel(FILES / "fed_download.csv").rates.shape == (30, 3)
    with pytest.raises(FileError, match="2 tables side by side"):
        read_panel(FILES / "fred_two_frequencies.xlsx")


@pytest.mark.parametrize("name", ["spaces.asc", "loans.csv.zip", "loans.dta"])
def test_tables_in_other_forms(name):
    assert_frame_equal(read_table(FILES / name), LOANS)


def test_spaces_do_not_split_a_single_column(saved):
    assert read_table(saved("Loan amount\n1 234\n2 345\n"))["Loan amount"].tolist() == [1234, 2345]
    assert_frame_equal(read_table(saved(LOANS.to_string(index=False))), LOANS)


def test_a_file_without_a_header(saved):
    with pytest.warns(FileWarning, match="looks like data.*header=1"):
        guessed = read_table(FILES / "no_header_mostly_text.data")
    assert guessed.shape == (30, 6)
    assert_frame_equal(read_table(FILES / "no_header_mostly_text.data", header=0), guessed)
    with pytest.raises(FileError, match="pass header=0"):
        read_table(path := saved("1.5,2\n3.5,4\n"))
    assert read_table(path, header=0).to_numpy().tolist() == [[1.5, 2], [3.5, 4]]


def test_sections_and_totals_are_left_out():
    with pytest.warns(FileWarning) as told:
        assert_frame_equal(read_table(FILES / "notes_sections_totals.csv"), LOANS)
    assert "Loans that do not meet the policy" in " ".join(str(own.message) for own in told)


@pytest.mark.parametrize("batch", [60, 2**22])
def test_a_total_among_names_must_add_up(saved, monkeypatch, batch):
    monkeypatch.setattr(_delimited, "BATCH_CHARACTERS", batch)
    firms = "".join(f"f{k},{k},1\n" for k in range(300))
    text = f"firm,debt,bad\n{firms}Subtotal,44850,300\nTotal SA,7,1\nb,2,1\nTotal Oil,9,2\n{firms}"
    with pytest.warns(FileWarning):
        table = read_table(saved(text + "Mean,150,1\nMax,299,1\n"))
    assert table["firm"][299:303].tolist() == ["f299", "Total SA", "b", "f0"]
    assert len(table) == 602


def test_serial_numbers_are_no_factors(saved):
    with pytest.warns(FileWarning, match="'Num', 'systemloanid'"):
        X, _ = read_factors(FILES / "numeric_ids.csv", "bad")
    assert list(X) == ["amount", "dti", "home"]
    renamed = pd.read_csv(FILES / "numeric_ids.csv").set_axis([*LOANS, "lfd", "konto"], axis=1)
    with pytest.warns(FileWarning, match="'lfd', 'konto'"):
        read_factors(saved(renamed.to_csv(index=False)), "bad")
    assert (
        "amount" in read_factors(saved(LOANS.sort_values("amount").to_csv(index=False)), "bad")[0]
    )


def test_a_stray_outcome_is_named():
    with pytest.raises(FileError, match="Row 7, column 'Status': '0'"):
        read_table(FILES / "target_1_2_stray_0.csv", target="Status")


def test_arff_is_believed(saved):
    def first(declaration, rows, **options):
        return (
            read_table(saved("% note\n" * 300 + ARFF.format(declaration) + rows), **options)
            .iloc[:, 0]
            .tolist()
        )

    assert first("c {+,-}", "+,1\n-,2\n", target="c") == ["+", "-"]
    assert first("c {NA,EU}", "NA,1\n?,2\n'?',3\n") == ["NA", np.nan, "?"]
    assert first('d date "yy-MM-dd"', "21-03-04,1\n") == [pd.Timestamp("2021-03-04")]
    assert first("c {0,1} % a, b, c", "1,1 % why, not\n0\t2\n1 3\n") == [1, 0, 1]
    assert first("c\tstring", "'5% of it',1% gone\n") == ["5% of it"]
    with pytest.raises(FileError, match="declared form"):
        first('d date "yy-MM-dd"', "04/03/2021,1\n")


@pytest.mark.parametrize("block_cells", [7, 500_000])
def test_parquet_is_believed(saved, monkeypatch, block_cells):
    monkeypatch.setattr(_source, "BLOCK_CELLS", block_cells)
    frame = pd.DataFrame(
        {
            "version": ["10.1", "10.10", "3"],
            "country": ["NA", "FR", None],
            "owns": [True, False, True],
            "grade": pd.Categorical([3, 1, 3]),
            "rating": pd.Categorical(["B", "AA", "B"], ["B", "AA"], ordered=True),
            "big": pd.array([2**53 + 1, None, 5], dtype="Int64"),
            "loan_id": ["7", "08", "9"],
        }
    )
    assert_frame_equal(read_table(saved(frame.to_parquet())), frame)


def test_value_labels_are_used_where_they_cover_a_column(tmp_path):
    frame = pd.DataFrame({"home": [1, 2, 1], "age": [-9, 30, 41], "land": ["NA", "", "007"]})
    labels = {"home": {1: "own", 2: "rent"}, "age": {-9: "refused"}}
    frame.to_stata(tmp_path / "a", write_index=False, value_labels=labels)
    pyreadstat.write_sav(frame, tmp_path / "b", variable_value_labels=labels)
    pyreadstat.write_xport(frame, tmp_path / "c")
    expected = {"home": ["own", "rent", "own"], "age": [-9, 30, 41], "land": ["NA", "gap", "007"]}
    for name, changes in (("a", {}), ("b", {}), ("c", {"home": [1, 2, 1]})):
        assert (
            read_table(tmp_path / name).fillna({"land": "gap"}).to_dict("list")
            == expected | changes
        )


def test_a_zip_of_one_table(saved, monkeypatch):
    members = {"README.txt": "hello", "__MACOSX/x": "?", "data/loans.parquet": LOANS.to_parquet()}
    assert_frame_equal(read_table(saved(zipped(**members))), LOANS)
    path = saved(zipped(**{"a.csv": "x\n1\n", "b.csv": "y\n" + "2\n" * 1000}))
    with pytest.raises(FileError, match=r'Choose one with sheet="a\.csv"'):
        read_table(path)
    assert list(read_table(path, sheet="a.csv")) == ["x"]
    monkeypatch.setattr(_errors, "MAX_BYTES", 1000)
    with pytest.raises(FileError, match="limit of 1,000 bytes after decompression"):
        read_table(path, sheet="b")


def test_a_very_long_cell(saved):
    assert len(read_table(saved(f"a,b\n1,{'x' * 200_000}\n2,y\n"))["b"][0]) == 200_000


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(FILES.iterdir())),
    st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=3)), max_size=4),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, source, edits):
    content = bytearray(source.read_bytes())
    for share, replacement in edits:
        place = int(share * len(content))
        content[place : place + 1] = replacement
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content)
    reader = read_statements if source.name.startswith("statements") else read_table
    with warnings.catch_warnings(action="ignore", category=FileWarning):
        try:
            assert len(reader(path))
        except FileError as error:
            assert "\n" not in str(error)  # noqa: PT017


def test_a_damaged_spss_file_is_refused(tmp_path):
    pyreadstat.write_sav(LOANS, path := tmp_path / "loans.sav")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(FileError, match="SPSS file is damaged"):
        read_table(path)


def test_what_only_resembles_an_aside_or_data_is_kept(saved):
    with pytest.warns(FileWarning, match="'Total Energies' is kept as data"):
        assert (
            len(read_table(saved("name,a,b\nA,1,0\nB,2,1\nC,3,1\nTotal Energies,9,2\nE,4,0\n")))
            == 5
        )
    assert (
        len(read_table(saved("owner,region,default\nowner,N,default\nrent,S,ok\nrent,N,ok\n"))) == 3
    )
    assert list(read_table(saved("loan term\n36 months\n60 months\n"))) == ["loan term"]
    assert list(read_panel(saved("date,A,B\n2020-01-31,#N/A,NA\n2020-02-29,1,2\n")).rates) == [
        "A",
        "B",
    ]


def test_lines_in_different_units_are_refused(saved):
    with pytest.raises(FileError, match="different units"):
        read_statements(saved("year,Total assets (USD k),Total liabilities (USD m)\n2020,9000,6\n"))
