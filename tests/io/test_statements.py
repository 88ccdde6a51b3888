import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skcopula.io import FileError, FileWarning, read_statements

ITEMS = ["current_assets", "long_term_assets", "current_liabilities", "long_term_liabilities"]
EXPECTED = pd.DataFrame(
    [[35.0, 55, 28, 40], [40, 60, 30, 45]],
    columns=ITEMS,
    index=pd.Index([2022, 2023], name="period"),
    dtype=float,
)
ASSETS = "Item,2023,2022\nTotal current assets,40,35\nTOTAL ASSETS,100,90\n"
ACROSS = ASSETS + "Total current liabilities,30,28\nTotal liabilities,75,68\n"
PANEL = "Ticker,Year,Current assets,Total assets,Current liabilities,Total liabilities\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "accounts.csv").write_text(text, encoding="utf-8")
        return read_statements(tmp_path / "accounts.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        ACROSS,
        ASSETS + "Current liabilities,30,28\nTotal shareholders’ equity,25,22\n",
        ASSETS + "Current liabilities,30,28\nStockholders' equity,20,20\nMinority interest,5,2\n",
        ASSETS + "Current liabilities,30,28\nNet assets,25,22\nMinority interest,5,2\n",
        ASSETS + "Current liabilities,30,28\nTotal equity,25,22\n",
        ASSETS + "Current liabilities,30,28\nNon-current liabilities,45,40\n",
        ACROSS + "Long-term liabilities,41,39\nTotal liabilities and equity,100,90\n",
        "Acme plc\nBalance sheet (USD m)\n\n,Note,As at 2022,2023\nCurrent assets:\nCash,4,5,6\n"
        "Total current assets,,35,40\nFixed assets,5,55,60\nOther current liabilities,,1,2\n"
        "Current liabilities (USD m),,28,30\nLong-term liabilities,,40,45\n",
        "Year,AssetsCurrent,Assets,LiabilitiesCurrent,Liabilities\n2023,40,100,30,75\n"
        "2022,35,90,28,68\n",
        ",act,at,lct,lt\n2022,35,90,28,68\n2023,40,100,30,75\n",
        PANEL + "A,2022,35,90,28,68\nA,2023,40,100,30,75\n",
    ],
)
def test_layouts_and_names(read, text):
    assert_frame_equal(read(text), EXPECTED)


def test_a_quarter_is_dated_by_its_last_day(read):
    expected = list(pd.to_datetime(["2007-12-31", "2008-03-31"]))
    assert list(read(ACROSS.replace("2023,2022", "2008Q1,Q4 2007")).index) == expected
    text = PANEL.replace("Ticker", "Quarter") + "1,2008,1,2,1,2\n4,2007,1,2,1,2\n"
    assert list(read(text).index) == expected
    text = PANEL.replace("Ticker", "Period") + "Q1,2008,1,2,1,2\nQ4,2007,1,2,1,2\n"
    assert list(read(text).index) == expected


def test_a_date_may_be_split_over_two_rows(read):
    text = ACROSS.replace("Item,", ",Sep. 30,Sep. 24\nItem,")
    assert list(read(text).index) == list(pd.to_datetime(["2022-09-24", "2023-09-30"]))


def test_a_firm_spelled_in_two_ways_is_named(read):
    with pytest.warns(FileWarning, match="'ACME' and 'Acme' count as two firms"):
        read(PANEL + "Acme,2022,1,2,1,2\nACME,2023,1,2,1,2\n")


def test_the_balance_sheet_is_found_on_any_sheet(tmp_path):
    rows = pd.DataFrame([line.split(",") for line in ACROSS.splitlines()])
    with pd.ExcelWriter(path := tmp_path / "accounts.xlsx") as book:
        pd.DataFrame({"Revenue": range(50)}).to_excel(book, sheet_name="Income")
        rows.to_excel(book, sheet_name="Position", header=False, index=False, startcol=1)
    assert_frame_equal(read_statements(path), EXPECTED)
    with pd.ExcelWriter(path, mode="a") as book:
        rows.to_excel(book, sheet_name="Parent", header=False, index=False)
    with pytest.raises(FileError, match=r"'Position', 'Parent' all hold.*sheet="):
        read_statements(path)
    assert_frame_equal(read_statements(path, sheet="parent"), EXPECTED)


def test_a_panel_is_sorted_by_firm_and_period(read):
    panel = read(PANEL + "NA,2023,40,100,30,75\nB,2023,1,2,1,2\nNA,2022,35,90,28,68\n")
    assert list(panel) == ["firm", "period", *ITEMS]
    assert panel["firm"].tolist() == ["B", "NA", "NA"]
    assert_frame_equal(panel[1:].set_index("period")[ITEMS], EXPECTED)


def test_other_lines_settle_the_decimal_mark(read):
    text = ACROSS.replace("100,90", '"1,100","1,090"')
    with pytest.raises(FileError, match=r"Row 3.*pass decimal="):
        read(text)
    assert read(text + 'Shares,"1,000,000",5\n')["long_term_assets"].tolist() == [1055, 1060]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (ACROSS.replace("75,68", "-75,-68"), "liabilities are negative"),
        ("a,b\n1,2\n", "No balance sheet was found"),
        (ASSETS + "Total liabilities,75,68\n", "no current liabilities"),
        (ACROSS.replace("2023,2022", "this,last"), "No row of dates or years"),
        (ACROSS.replace("2022", "2023"), "More than one statement for '2023'"),
        (PANEL + "A,2022,1,2,1,2\nB,2022,1,2,1,2\nB,2022,1,3,1,2\n", "statement for 'B 2022'"),
        (PANEL + "A,2022,1,2,1,2\n,2023,1,2,1,2\n", "Row 3.*the firm is missing"),
        (ACROSS.replace("100", "tbd"), "Row 3, column 'TOTAL ASSETS': 'tbd'"),
        (ACROSS.replace("100", "1,000"), "Row 3 has 4 cells"),
        (ACROSS.replace("30,28", "(30),(28)"), "liabilities are negative"),
        (ACROSS + "Total assets,1,2\n", "different amounts for one item"),
        (ACROSS.replace("2023,2022", "01/02/2023,01/02/2022"), "pass dayfirst="),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(FileError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ACROSS.replace("\n", ",9\n").replace(",9", ",TTM", 1), "'TTM', is not headed by a period"),
        (ACROSS.replace("\n", ",\n").replace(",\n", ",2021\n", 1), "no amounts: '2021'"),
    ],
)
def test_a_column_that_is_left_out_is_named(read, text, message):
    with pytest.warns(FileWarning, match=message):
        assert_frame_equal(read(text), EXPECTED)


def test_rows_without_periods_keep_their_order(read):
    with pytest.warns(FileWarning, match="taken as oldest first"):
        statements = read(EXPECTED.to_csv(index=False))
    assert_frame_equal(statements, EXPECTED.set_axis(pd.Index([1, 2], name="period")))


def test_the_yahoo_export(data_dir):
    statements = read_statements(data_dir / "as_saved" / "yahoo_balance_sheet.csv")
    assert statements.shape == (122, 4)
    assert statements.index.is_monotonic_increasing
    assert statements.loc["2022-05-31"].tolist() == [2057308e3, 2891794e3, 2026455e3, 3142945e3]


def test_the_10k(data_dir):
    statements = read_statements(data_dir / "as_saved" / "form_10k_balance_sheet.csv")
    assert statements.to_numpy().tolist() == [
        [135405, 217350, 153982, 148101],
        [143566, 209017, 145308, 145129],
    ]
