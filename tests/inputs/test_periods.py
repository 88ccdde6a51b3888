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
