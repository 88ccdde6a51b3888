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


@pytest.mark.parametrize("name", ["year", "Year ended", "Geschäftsjahr", "lfd"])
def test_years_with_a_gap_beat_dates_of_filing(name):
    frame = pd.DataFrame({name: [2019, 2018, 2016, 2015], "x": 1.0})
    if name != "lfd":
        frame["filed"] = pd.to_datetime(["2020-03-01", "2019-03-01", "2021-07-01", "2016-03-01"])
    assert list(split_periods(frame)[1]) == [2019, 2018, 2016, 2015]


def test_amounts_are_not_taken_for_time():
    frame = pd.DataFrame({"staff": [2003, 2001, 2002, 2000], "TIME": [80, 95, 70, 90]})
    assert split_periods(frame)[1] is None
    dated = frame.assign(date=pd.date_range("2020", periods=4), A=[2000, 2001, 2002, 2003])
    assert list(split_periods(dated)[0]) == ["staff", "TIME", "A"]


def test_fiscal_years_and_numbered_months():
    assert list(time_keys(pd.Index(["2010/11", "2011/12", "2012/13"])).year) == [2011, 2012, 2013]
    months = split_periods(pd.DataFrame({"year": [2019, 2020, 2020], "month": [12, 3, 3]}))[1]
    assert list(months) == sorted(ENDS)


@pytest.mark.parametrize("other", ["ipo_year", "year_established", "default_year", "audit year"])
@pytest.mark.parametrize("name", ["year", "period"])
def test_a_known_name_beats_another_column_of_years(name, other):
    frame = pd.DataFrame({name: [2020, 2021] * 3, other: [1980, 1980, 1990, 1990, 2000, 2000]})
    assert list(split_periods(frame)[1]) == [2020, 2021] * 3


def test_a_guessed_year_beats_a_constant_and_the_year_of_an_event():
    years = [2021, 2020, 2021, 2020]
    frame = pd.DataFrame({"year_end": 12, "ipo_year": range(1980, 1984), "Financial year": years})
    assert list(split_periods(frame)[1]) == years
    cohorts = pd.DataFrame({"cohort_year": [2020, 2020, 2021], "quarter": [3, 4, 1], "A": 0.1})
    rates, periods = split_periods(cohorts)
    assert list(rates) == ["A"]
    assert list(periods.strftime("%Y-%m")) == ["2020-09", "2020-12", "2021-03"]
    dated = frame[["ipo_year"]].assign(closed=pd.to_datetime([f"{year}-06-30" for year in years]))
    assert list(split_periods(dated)[1].year) == years
