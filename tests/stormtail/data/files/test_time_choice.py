"""Tables in which more than one column could be the time, or a part of it."""

import pandas as pd
import pytest

from tests.stormtail.data.files.reading import Read

DAYS = pd.date_range("2000-01-01", periods=30)
HOURS = pd.date_range("2000-01-01", periods=30, freq="h")
ENTERED = pd.date_range("2023-07-08", periods=30, freq="min")
OPENED = ["1985-06-01"] * 15 + ["1990-02-01"] * 15


def read(**columns):
    return Read(pd.DataFrame(columns).to_csv(index=False))


def parts(times, *names):
    return {name: getattr(times, name) for name in names}


@pytest.mark.parametrize(
    ("columns", "warnings"),
    [
        ({"created": ENTERED, "observed": DAYS}, ["assumed"]),
        ({"series_start": DAYS[0], "observed": DAYS}, ["assumed"]),
        ({"opened": OPENED, "reading_time": DAYS}, ["assumed"]),
        ({"created_at": DAYS, "installed": "1985-06-01"}, []),
        ({"observed": DAYS, "built": OPENED}, ["assumed"]),
        ({"observed": DAYS, "created": ENTERED}, []),
        ({"from": DAYS, "to": DAYS.shift(1)}, []),
        ({"date": DAYS, "opened": OPENED}, []),
    ],
)
def test_the_time_is_when_each_value_was_observed(columns, warnings):
    found = read(**columns, x=1.5)
    assert (found.times, found.codes) == (DAYS.strftime("%Y-%m-%d").tolist(), warnings)


@pytest.mark.parametrize("first_month", [1, 7, 10])
@pytest.mark.parametrize("with_year", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_a_water_year_is_not_the_calendar_year(first_month, with_year, order):
    days = pd.date_range("1999-03-01", "2001-11-30")[::order]
    water_years = days.year + ((days.month >= first_month) & (first_month > 1))
    found = read(
        WY=water_years, **parts(days, *["year"] * with_year, "month", "day"), flow=days.day / 2
    )
    assert found.times == sorted(days.strftime("%Y-%m-%d"))
    assert found.codes == ["assumed"] * (first_month > 1 and not with_year)
    assert found.manifest.declared.measurement == "flow"


def test_annual_peaks_keep_their_water_years():
    found = read(wy=[1970, 1971, 1972], month=[12, 1, 9], day=14, peak=[2.5, 3, 1])
    assert found.times == ["1970-12-14", "1971-01-14", "1972-09-14"]


@pytest.mark.parametrize("names", [("mm", "flag"), ("min", "max")])
def test_millimetres_and_minima_are_not_minutes(names):
    values = [k % 7 * (k % 3 == 0) for k in range(30)]
    found = read(**parts(HOURS, "year", "month", "day", "hour"), **dict.fromkeys(names, values))
    assert (found.times[-1], found[names[0]]) == ("2000-01-02T05:00:00", values)


@pytest.mark.parametrize(
    "times",
    [
        ENTERED,
        ENTERED[::-1],
        HOURS + pd.Timedelta("50min"),
        pd.date_range("2000", periods=30, freq="745min"),
    ],
)
def test_minutes_may_still_be_called_mm(times):
    found = read(**parts(times, "year", "month", "day", "hour"), mm=times.minute, x=1.5)
    assert found.times == sorted(times.strftime("%Y-%m-%dT%H:%M:%S"))


@pytest.mark.parametrize("name", ["updated_at", "built"])
def test_one_days_readings_keep_their_day(name):
    others = DAYS[0] - pd.to_timedelta([k**2 for k in range(30)], "D")
    assert set(read(obs_date="2000-01-01", x=1.5, **{name: others}).times) == {"2000-01-01"}


def test_names_may_be_in_two_languages():
    found = read(
        **{"年/Year": DAYS.year, "月/Month": DAYS.month, "日/Day": DAYS.day, "數值/Value": 1.5}
    )
    assert (found.times[-1], list(found.columns)) == ("2000-01-30", ["數值/Value"])


@pytest.mark.parametrize(
    "clock", [{"dateTime": HOURS.strftime("%Y-%m-%dT%H:%M")}, {"HrMn": HOURS.strftime("%H%M")}]
)
def test_a_date_does_not_hide_the_time_of_day_beside_it(clock):
    found = read(date=HOURS.strftime("%Y-%m-%d"), **clock, wind=range(30))
    assert found.times == list(HOURS.strftime("%Y-%m-%dT%H:%M:%S"))
