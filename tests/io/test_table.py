import gzip
import io
import warnings
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from skcopula.io import (
    FileError,
    FileWarning,
    _delimited,
    _errors,
    _source,
    read_factors,
    read_table,
)


@pytest.fixture
def read(tmp_path):
    def read(content, reader=read_table, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, **options)

    return read


@pytest.fixture
def column(read):
    """Read some cells as the first column of a file with semicolons."""
    return lambda *cells, **options: read(
        "x;k\n" + "".join(f"{cell};a\n" for cell in cells), **options
    )["x"].tolist()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "2.000,5"], [1234, 2000.5]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1 234,5", "1\u202f000", "2\xa0000"], [1234.5, 1000, 2000]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["$1,200.50", "($3.25)", "$ (4)", "-$5", "$-6"], [1200.5, -3.25, -4, -5, -6]),
        (["$ -", "$5"], [0, 5]),
        (["05", "120", "7"], [5, 120, 7]),
        (["1.200,50 €", "3 €"], [1200.5, 3]),
        (["7.1%", "(2.5%)", "(2.5)%", "3 %", "0.04"], [0.071, -0.025, -0.025, 0.03, 0.04]),
        (["−1.5", "2.5-", "+3", ".5", "1.5E-3", "１２"], [-1.5, -2.5, 3, 0.5, 0.0015, 12]),
        (["inf", "-Inf", "1,5"], [np.inf, -np.inf, 1.5]),
    ],
)
def test_numbers(column, cells, values):
    assert column(*cells) == values


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "?", "-", "#DIV/0!", " N/A ", "null", "None"])
def test_missing_marks(column, mark):
    np.testing.assert_array_equal(column("1.5", mark, "2"), [1.5, np.nan, 2])


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=5), st.sampled_from(".,"))
def test_every_float_comes_back_exactly(tmp_path_factory, values, decimal):
    path = tmp_path_factory.mktemp("floats") / "x.csv"
    path.write_text("k;x\n" + "".join(f"a;{v!r}\n".replace(".", decimal) for v in [*values, 0.5]))
    assert read_table(path)["x"].tolist() == [*values, 0.5]


@pytest.mark.parametrize(
    ("cells", "date"),
    [
        (["2007-12-31", "2007/12/31", "2007-12-31T00:00:00Z", "2007-12-31 00:00"], "2007-12-31"),
        (["31/12/2007", "31-12-07", "31.12.2007"], "2007-12-31"),
        (["12/31/2007", "12/31/07 12:00 AM"], "2007-12-31"),
        (["31 Dec 2007", "31-Dec-07", "Dec. 31, 2007", "December 31st 2007"], "2007-12-31"),
        (["2007Q4", "2007-Q4", "Q4 2007", "4Q07", "2007 q4"], "2007-10-01"),
        (["2007-10", "Oct 2007", "Oct-07", "10/2007", "2007M10", "01.10.2007"], "2007-10-01"),
    ],
)
def test_dates(column, cells, date):
    assert column(*cells) == [pd.Timestamp(date)] * len(cells)


def test_numbers_are_dates_only_under_a_date_name(read):
    frame = read("date,report_date,balance\n39447,20071231,39447\n")
    assert frame.iloc[0].tolist() == [pd.Timestamp("2007-12-31")] * 2 + [39447]


@pytest.mark.parametrize(
    ("cells", "option", "value"),
    [
        (["1,234"], {"decimal": ","}, 1.234),
        (["1,234"], {"decimal": "."}, 1234),
        (["1.234"], {"decimal": ","}, 1234),
        (["01/02/2024"], {"dayfirst": True}, pd.Timestamp("2024-02-01")),
        (["01/02/2024"], {"dayfirst": False}, pd.Timestamp("2024-01-02")),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(column, cells, option, value):
    with pytest.raises(FileError, match=f"Row 2, column 'x'.*pass {next(iter(option))}="):
        column(*cells)
    assert column(*cells, **option) == [value]


def test_another_column_settles_a_doubt(read):
    text = "a;b;c;d\n1,234;0,5;01/02/2024;31/01/2024\n"
    assert read(text).iloc[0, [0, 2]].tolist() == [1.234, pd.Timestamp("2024-02-01")]
    assert read(text, columns=["a"]).iloc[0, 0] == 1.234


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "pending", "3"], "Row 3, column 'x': 'pending' is not a number"),
        (["1", "2", "3", *["tbd"] * 9], "Row 5, column 'x': 'tbd' is not a number"),
        (["1", "2", "1_000"], "Row 4.*not a number"),
        (["1.5", "2.5", "3,5"], "Row 4.*decimal point"),
        (["4", "5%"], "Row 3.*another unit than '4' in row 2"),
        (["$4", "€5"], "Row 3.*another unit"),
        (["2024-01-31", "2024-02-29", "2024-02-30"], "Row 4.*not a date"),
        (["31/01/2024", "01/31/2024"], "Row 3.*day first"),
    ],
)
def test_a_stray_cell_is_reported_with_its_row(column, cells, message):
    with pytest.raises(FileError, match=message):
        column(*cells)


def test_options_resolve_a_stray_cell(column):
    np.testing.assert_array_equal(column(1, "Tbd", -9, missing=["tbd", "-9"]), [1, np.nan, np.nan])
    assert column(1, 2, "3+", text=["X"]) == ["1", "2", "3+"]


def test_a_missing_code_matches_however_it_is_written(column):
    found = column("-999.0", "(999)", "5%", missing=-999)
    np.testing.assert_array_equal(found, [np.nan, np.nan, 0.05])


def test_units_must_agree_across_blocks(column, monkeypatch):
    monkeypatch.setattr(_source, "BLOCK_CELLS", 4)
    with pytest.raises(FileError, match=r"Row 4.*another unit than '4' in row 2"):
        column("4", "3", "5%", "6%")


def test_a_first_row_of_words_is_not_taken_for_the_header(read):
    assert list(read("sector,,size\noil,old,big\noil,new,small\n")) == [
        "sector",
        "unnamed_2",
        "size",
    ]


def test_a_word_for_a_total_is_data_where_other_rows_start_with_it(read):
    assert len(read("rating,x\naverage,1\ngood,2\naverage,3\n")) == 3
    with pytest.warns(FileWarning, match="is a total"):
        assert len(read("firm,x\na,1\nb,3\nTotal (2),4\nAverage,2\n")) == 2


def test_categories_are_tidied_and_near_twins_reported(column):
    assert column(" café ", "cafe\u0301", "none") == ["café", "café", "none"]
    with pytest.warns(FileWarning, match="'Retail' and 'retail' count as two"):
        column("retail", "Retail")


def test_amounts_with_letters_do_not_become_categories_in_silence(column):
    with pytest.warns(FileWarning, match=r"numbers carry letters, such as '0\.5x'"):
        column(*(f"{i}.5x" for i in range(30)))


def test_a_factor_named_like_an_identifier_is_read_as_any_other(read):
    X, _ = read("debt_key,y\n1.5,1\nNA,0\n", read_factors, target="y", keep="debt_key")
    np.testing.assert_array_equal(X["debt_key"], [1.5, np.nan])
    X, _ = read("debt_key;y\n1,5;1\n-9;0\n", read_factors, target="y", keep="debt_key", missing=-9)
    np.testing.assert_array_equal(X["debt_key"], [1.5, np.nan])


def test_the_target_is_no_identifier(read):
    with pytest.raises(ValueError, match="is the target"):
        read("x,y\n1,1\n", read_factors, target="y", identifiers="Y")


def test_an_unnamed_column_that_does_not_count_the_rows_is_kept(read):
    assert read(",x\n0,5\ninf,6\ninf,7\n")["unnamed_1"].tolist() == [0, np.inf, np.inf]


def test_identifiers_keep_every_character(read):
    frame = read("Firm ID,ticker,zip,ref\n007,NA,01234,1e5\n12,=1+1,99999,A1\n", identifiers="ref")
    assert frame.to_numpy().tolist() == [
        ["007", "NA", "01234", "1e5"],
        ["12", "=1+1", "99999", "A1"],
    ]


def test_names_match_whatever_their_case_and_spacing(read):
    text = " Debt Ratio ,SALES\n1,2\n"
    assert list(read(text)) == ["Debt Ratio", "SALES"]
    assert read(text, columns=["sales", "debt_ratio"]).to_dict("list") == {
        "sales": [2],
        "debt_ratio": [1],
    }
    with pytest.raises(FileError, match=r"no column 'sale'. Did you mean 'SALES'"):
        read(text, columns=["sale"])


@pytest.mark.parametrize(
    "labels",
    [
        ("1", "0"),
        ("1.0", "0.0"),
        ("Yes", "no"),
        ("bad", "GOOD"),
        ("default", "ok"),
        ("TRUE", "FALSE"),
    ],
)
def test_targets(read, labels):
    bad, good = labels
    frame = read(f"x,Status\n1,{bad}\n2,{good}\n3,{bad}\n", target="status")
    assert frame["status"].tolist() == [1, 0, 1]


def test_unknown_labels_are_kept_unless_one_is_named(read):
    text = "x,y\n1,late\n2,Fine\n3,fine\n"
    assert read(text, target="y")["y"].tolist() == ["late", "Fine", "Fine"]
    assert read(text, target="y", positive="Late")["y"].tolist() == [1, 0, 0]
    with pytest.raises(FileError, match="No 'lost' in column 'y'"):
        read(text, target="y", positive="lost")


@pytest.mark.parametrize(("cell", "message"), [("NA", "is missing"), ("maybe", "unlike the other")])
def test_a_bad_outcome_is_reported_with_its_row(read, cell, message):
    with pytest.raises(FileError, match=f"Row 4.*{message}"):
        read(f"x,y\n1,0\n2,1\n3,{cell}\n", target="y")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows below its header"),
        ("1.5,2\n3.5,4\n", "Row 1 should name the columns"),
        ("a,b,c\n1,2,3\n4,5\n", "Row 3 has 2 cells where the header has 3"),
        ("a,b\nx,2\ny,1,234\n", "Row 3 has 3 cells.*quotation marks"),
        ('a,b\n1,2\n"3,4\n5,6\n', "Row 3 has a stray or unclosed quotation mark"),
        ("rate,x\n1,5 %,1\n", "Row 2 has 3 cells"),
        (",X1,Y\nID,LIMIT,default\n1,200,1\n", "words above numbers.*header=2"),
        ("a,b\n1,2\n3,4\na,b\n5,6\n", "Row 4.*repeats the header"),
        ("<html><table><tr><td>1", "HTML, XML or JSON"),
        ('[{"a": 1}]', "HTML, XML or JSON"),
        ("a,a\n1,2\n", "More than one column is named 'a'"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-6], "damaged or cut short"),
        (b"PK\x03\x04 and no more", "not a workbook, or is damaged"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (bytes(range(256)) * 4, "binary data"),
        ("a,b\nSüd Öst,1\n".encode() + b"S\xfcd,2\n", "mixes UTF-8 with another encoding"),
        ("@relation r\n@attribute a numeric\n@data\n{0 1}\n", "sparse ARFF"),
    ],
)
def test_a_broken_file_is_refused(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MAX_BYTES", "bytes after decompression"),
        ("MAX_LINE_BYTES", "bytes in one line"),
        ("MAX_COLUMNS", "columns"),
        ("MAX_CELLS", "cells"),
    ],
)
def test_limits(read, monkeypatch, limit, message):
    monkeypatch.setattr(_errors, limit, 2)
    with pytest.raises(FileError, match=f"limit of 2 {message}"):
        read(gzip.compress(b"a,b,c\n1,2,3\n"))


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, cells in sheets:
        sheet = book.create_sheet(name)
        for place, value in cells.items():
            sheet[place] = value
    book.save(file)
    return file.getvalue()


def test_a_vast_sparse_sheet_is_refused_before_it_is_allocated(read):
    content = workbook(("data", {"A1": "x", "XFD1000000": 1}))
    assert zipfile.is_zipfile(io.BytesIO(content))
    with pytest.raises(FileError, match="cells in a sheet"):
        read(content)


def test_stored_numbers_are_never_in_doubt_and_sheets_can_be_chosen(read):
    content = workbook(
        ("Notes", {"A1": "n", "A2": 1}), ("Data", {"B2": "x", "B3": 1.234, "B4": "2,5"})
    )
    with pytest.warns(FileWarning, match="the fullest was read, 'Data'"):
        assert read(content).to_dict("list") == {"x": [1.234, 2.5]}
    assert read(content, sheet="notes").to_dict("list") == {"n": [1]}
    with pytest.raises(FileError, match="no sheet 'Other'"):
        read(content, sheet="Other")


def test_a_hidden_sheet_and_far_formatting_are_ignored(read, tmp_path):
    book = openpyxl.load_workbook(
        io.BytesIO(workbook(("Data", {"A1": "x", "A2": 1}), ("Old", {"A1": "y", "A2": 1, "A3": 2})))
    )
    book["Old"].sheet_state = "hidden"
    book["Data"]["XFD1000000"].number_format = "0.00"
    book.save(path := tmp_path / "book.xlsx")
    assert list(read_table(path)) == ["x"]
    assert list(read_table(path, sheet="old")) == ["y"]


def test_formulas_without_results_are_named(read):
    content = workbook(("data", {"A1": "x", "B1": "y", "A2": 1, "B2": "=A2*2"}))
    with pytest.warns(FileWarning, match="never calculated"):
        assert read(content)["y"].isna().all()


def test_parquet_keeps_what_pandas_noted(read):
    frame = pd.DataFrame(
        {
            "quarter": pd.period_range("2020Q1", periods=2, freq="Q"),
            "job": pd.Categorical(["1", "2"]),
            "amount": [Decimal("1.234"), Decimal("0.1")],
            "date": [20071231, 20080131],
            "code": [-999, 5],
        },
        pd.RangeIndex(2001, 2003, name="year"),
    )
    assert read(frame.to_parquet(), missing=["-999"]).fillna({"code": 0}).to_dict("list") == {
        "quarter": list(pd.to_datetime(["2020-01-01", "2020-04-01"])),
        "job": ["1", "2"],
        "amount": [1.234, 0.1],
        "date": list(pd.to_datetime(["2007-12-31", "2008-01-31"])),
        "code": [0, 5],
        "year": [2001, 2002],
    }


def test_arff_with_quotes_comments_and_codes(read):
    frame = read(
        "% loans\n@RELATION r\n@attribute 'debt ratio' real\n@attribute job {1,2,3}\n"
        "@attribute note string\n@data\n1.234, 1, 'a, \\'b\\''\n% skipped\n?,3,?\n"
    )
    expected = {"debt ratio": [1.234, np.nan], "job": ["1", "3"], "note": ["a, 'b'", np.nan]}
    assert_frame_equal(frame, pd.DataFrame(expected))


def test_a_code_page_can_be_given(read):
    assert read("x,y\nМосква,1\n".encode("cp1251"), encoding="cp1251").iloc[0, 0] == "Москва"


def test_blocks_do_not_change_the_result(read, monkeypatch):
    rows = [f"{i},{'' if i < 25 else 'a'},{i if i < 25 else i + 0.5}," for i in range(40)]
    text = "id,late,x,when\n" + "\n".join(rows) + "2024-01-31\n"
    whole = read(text)
    monkeypatch.setattr(_source, "BLOCK_CELLS", 12)
    assert_frame_equal(read(text), whole)
    with pytest.raises(FileError, match="Row 41, column 'x'"):
        read(text.replace("39.5", "many"))


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize(
    "odd",
    [
        "007;NA;#N/A;5",
        '7;"a;b";(2);5',
        '7;"two\nlines";inf;5',
        ";;;",
        "",
        "7;a;1",
        "7;a;1;5;6",
        "7;a;many;5",
        "7;a;1.234,5;5",
        "7;a;1.234;1,234",
        "7;a;1_0;5",
        '7;"a;1;5',
    ],
)
def test_the_fast_parser_agrees_with_the_careful_one(read, monkeypatch, decimal, odd):
    def outcome():
        try:
            return read("\n".join(["id;word;x;n", *rows, "Total;;1;2", *[";;;"] * 99])).to_csv()
        except FileError as error:
            return str(error)

    numbers = np.random.default_rng(0).lognormal(0, 9, 600).tolist()
    rows = [f"{i:04};w;{x!r};{i}".replace(".", decimal) for i, x in enumerate(numbers)]
    rows[400] = odd
    with warnings.catch_warnings(action="ignore", category=FileWarning):
        careful, parse, parsed = outcome(), _delimited.Records.parse, []
        monkeypatch.setattr(_delimited, "BATCH_CHARACTERS", 200)
        monkeypatch.setattr(
            _delimited.Records, "parse", lambda *a: parsed.append(parse(*a)) or parsed[-1]
        )
        assert outcome() == careful
    assert any(parsed)
    assert "Total" not in careful


def test_identifiers_and_dates_are_not_factors(read):
    rows = [f"{7 * i:05},{i + 100},ref-{i},2024-01-31,{i % 3},{i * i},{i % 2}" for i in range(30)]
    text = "loan_id,seq,memo,when,sector_id,sales,default\n" + "\n".join(rows)
    with pytest.warns(FileWarning, match=r"'loan_id', 'seq', 'memo', 'when'. To use one"):
        X, y = read(text, read_factors, target="default")
    assert list(X) == ["sector_id", "sales"]
    assert X.index[1][0] == "00007"
    assert y.index.equals(X.index)
    with pytest.warns(FileWarning):
        assert "seq" in read(text, read_factors, target="default", keep=["SEQ"])[0]


def test_the_polish_arff_equals_the_csv(data_dir):
    arff = read_table(data_dir / "as_saved" / "polish_5year.arff", target="class")
    clean = pd.read_csv(data_dir / "polish_5year.csv.gz")
    assert_frame_equal(arff.set_axis(clean.columns, axis=1), clean, rtol=1e-12)


def test_the_slovak_ratios_are_all_numeric(data_dir):
    path = data_dir / "as_saved" / "slovak_ratios.csv"
    expected = pd.read_csv(path, sep=";", decimal=",", index_col=0).reset_index(drop=True)
    assert_frame_equal(read_table(path), expected)
