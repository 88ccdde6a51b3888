import pandas as pd
import pytest

from skcopula._inputs import split_periods, time_keys

ENDS = pd.to_datetime(["2020-03-31", "2019-12-31", "2020-03-31"])


@pytest.mark.parametrize(
    "periods",
    [
        *map(ENDS.strftime, ["%d %b %Y", "%b-%y", "%Y-%m", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d"]),
        ENDS.strftime("%Y%m").astype(int),
        ENDS.date,
        ["1Q20", "2019H2", "2020Q1"],
    ],
)
def test_a_frame_is_dated_as_a_file_is(periods):
    assert list(time_keys(pd.Index(periods))) == list(ENDS)


def test_a_gap_stays_one_and_words_are_no_dates():
    assert time_keys(pd.Index(["2020Q1", None])).isna().tolist() == [False, True]
    assert time_keys(pd.Index(["2020Q1", "soon"])) is None
    assert split_periods(pd.DataFrame({"x": [1, 2]}, index=[10, 20]))[1] is None


def test_a_named_column_beats_the_numbers_of_the_rows():
    frame = pd.DataFrame({"year": [2023, 2022, 2021], "x": 1.0}, index=[1950, 1951, 1952])
    assert list(split_periods(frame)[1]) == [2023, 2022, 2021]
    assert split_periods(frame[["x"]][::-1])[1] is None


def test_an_ambiguous_order_of_day_and_month_is_named():
    with pytest.warns(UserWarning, match="day or the month first"):
        assert list(time_keys(pd.Index(["01/02/2024", "01/03/2024"])).month) == [2, 3]
    assert list(time_keys(pd.Index(["01/07/2023", "01/10/2023", "01/01/2024"])).month) == [7, 10, 1]
