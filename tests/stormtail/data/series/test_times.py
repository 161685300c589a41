import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stormtail import StormtailError
from stormtail.data.series.iso import parse_times
from stormtail.data.series.observed_time import observed_time
from stormtail.data.series.series import Rows, Series

ZONES = st.integers(-23 * 60, 23 * 60).map(
    lambda minutes: dt.timezone(dt.timedelta(minutes=minutes))
)
MOMENTS = st.datetimes(dt.datetime(2, 1, 1), dt.datetime(9998, 1, 1), timezones=ZONES).map(
    lambda t: t.replace(microsecond=0)
)


@given(st.lists(MOMENTS, min_size=1, max_size=4))
def test_times_agree_with_the_standard_library(moments):
    texts = [moment.isoformat() for moment in moments]
    times = parse_times(texts)
    assert times.utc.tolist() == [moment.timestamp() for moment in moments]
    assert times.day_of_year.tolist() == [moment.timetuple().tm_yday for moment in moments]
    assert times.month.tolist() == [moment.month for moment in moments]
    assert times.labels() == texts


def test_decimal_year_is_the_share_gone_by():
    times = parse_times(["2020-01-01", "2020-07-02", "2021-07-02T12:00"])
    assert times.decimal_year.tolist() == [2020, 2020.5, 2021.5]


def test_model_calendars():
    assert parse_times(["2000-02-30"], "360_day").day_of_year.tolist() == [60]
    assert parse_times(["2000-03-01"], "noleap").day_of_year.tolist() == [60]


@pytest.mark.parametrize(
    "time",
    ["2021-02-29", "2021-13-01", "01/02/2021", "now", "", 0, 10_000, 1950.5, "2021-01-01T25:00"],
)
def test_what_is_no_time_is_refused(time):
    with pytest.raises(StormtailError, match="Write whole years"):
        parse_times([time])


@pytest.mark.parametrize(
    ("unit", "step", "per_year"),
    [
        ("h", 1, 8766),
        ("D", 1, 365.25),
        ("D", 7, 365.25 / 7),
        ("M", 1, 12),
        ("M", 3, 4),
        ("M", 6, 2),
        ("Y", 1, 1),
    ],
)
def test_the_usual_step_survives_gaps(unit, step, per_year):
    moments = np.datetime64("1900", unit) + np.delete(np.arange(100), [3, 40, 41, 42]) * step
    times = parse_times(moments.astype("datetime64[s]").astype(str).tolist())
    observed = observed_time(Series(np.ones(96), Rows(96, times)))
    assert (observed.per_year, observed.notices) == (pytest.approx(per_year), ())


def test_dated_annual_peaks_are_one_a_year():
    starts = np.arange("1950", "2000", dtype="datetime64[Y]").astype("datetime64[D]")
    dates = starts + np.random.default_rng(0).integers(-92, 273, 50)
    assert (
        observed_time(
            Series(np.ones(50), Rows(50, parse_times(dates.astype(str).tolist())))
        ).per_year
        == 1
    )
