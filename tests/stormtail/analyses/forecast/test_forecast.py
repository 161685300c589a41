import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from stormtail.analyses.forecast.ensemble import RankedMembers
from stormtail.analyses.forecast.forecast_schema import ForecastInputs
from stormtail.fitting.stored_format import read_station_fit
from tests.stormtail.analyses.studies import MemoryContext, fitted, plain, study, warned
from tests.stormtail.fitting.test_ragged import PEAKS, annual, daily

DAYS = ["2031-11-01", "2031-11-02", "2031-11-03"]


def check(fit, members, times=DAYS, units=None, **options):
    context = MemoryContext()
    context.fits["a"] = read_station_fit("id", fit.predictor, plain(fit.result))
    station = {"name": "a", "times": times, "members": members, "units": units}
    ((_, series),) = ForecastInputs.groups({"forecast": [station]})
    return study("forecast", series, context=context, columns=["member"], fit="id", **options)[
        "series"
    ][0]


@given(
    arrays(
        float,
        st.tuples(st.integers(1, 5), st.integers(1, 9)),
        elements=st.sampled_from([0, 1, 2.5, np.nan]),
    ),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_counts_and_medians_are_those_of_the_members_that_have_a_value(matrix, lower):
    ranked = RankedMembers.of(matrix, lower)
    rows = np.vstack([matrix, (np.nanmin if lower else np.nanmax)(matrix, axis=0)])
    shares = [np.mean([x < 1 if lower else x > 1 for x in row if x >= 0]) for row in rows]
    np.testing.assert_array_equal(ranked.shares_beyond(np.ones(1), lower)[:, 0], shares)
    np.testing.assert_allclose(ranked.medians, np.nanmedian(rows, axis=1))


def test_a_trend_is_read_in_the_year_of_the_forecast():
    fit = fitted(annual(9), model={"distribution": "gev", "location": "~ year"})
    start, slope, log_scale, shape = (c.estimate for c in fit.result.coefficients)
    truth = stats.genextreme(-shape, start + 2031 * slope, np.exp(log_scale))
    high = truth.isf(1 / 30)
    found = check(fit, [[1, high, 2], [1, 2, high - 99], None, [None, high + 1, high]], trigger=0.6)
    assert [t["level"] for t in found["thresholds"]] == pytest.approx(truth.isf([0.5, 0.2, 0.05]))
    assert (found["at"], found["alert"], found["peak"]["time"]) == ({"year": 2031}, 20, DAYS[1])
    assert found["peak"]["return_period"] == pytest.approx(30)
    assert [step["members"] for step in found["steps"]] == [2, 3, 3]
    assert warned(found) == ["members_missing", "extrapolation"]


def test_a_water_year_starts_before_the_calendars():
    sample = {"method": "blocks", "start_month": 10}
    fit = fitted(daily(9), sample=sample, model={"distribution": "gumbel", "location": "~ year"})
    assert check(fit, [[1, 2, 3]])["at"] == {"year": 2032}
    assert "step_mismatch" not in warned(check(fit, [[1, 2, 3]]))
    assert "step_mismatch" in warned(check(fit, [[1, 2]], ["2031-01-01T00:00", "2031-01-01T01:00"]))


def test_low_flows_are_beyond_a_level_when_below_it():
    fit = fitted(annual(9), model={"distribution": "weibull", "tail": "lower"})
    level = fit.result.return_levels[1].level
    found = check(
        fit, [[99, level, 99], [99, 99, level + 1], [99, level - 1, 99]], return_periods=[10]
    )
    assert (found["peak"]["probabilities"], found["alert"]) == ([pytest.approx(1 / 3)], 10)
    assert found["peak"]["return_period"] == pytest.approx(10)


def test_too_mild_and_too_extreme_do_not_look_alike():
    model = {"distribution": "gpd", "shape": {"fixed": -0.05}}
    found = check(fitted(daily(9), sample=PEAKS, model=model), [[0, 80, 5000]])
    assert [step["beyond"] for step in found["steps"]] == ["threshold", None, "endpoint"]
    assert [step["return_period"] is None for step in found["steps"]] == [True, False, True]
    assert (found["alert"], "beyond_end_point" in warned(found)) == (20, True)


def test_other_units_are_converted_or_refused_and_so_is_a_short_member():
    fit = fitted(annual(9) | {"units": "mm"}, model={"distribution": "gev"})
    converted = check(fit, [[1, 2, 3]], units="inches")
    assert converted["steps"] == check(fit, [[25.4, 50.8, 76.2]])["steps"]
    assert warned(converted) == ["units_converted"]
    assert "'m3/s' cannot be converted" in check(fit, [[1, 2, 3]], units="m3/s")["error"]["detail"]
    assert "each time" in check(fit, [[1, 2, 3], [1, 2]])["error"]["detail"]
    assert check(fit, [None, [None] * 3])["error"]["code"] == "too_few_values"
    assert check(fit, [[1, 2]], DAYS[:1] * 2)["error"]["code"] == "conflicting_times"


@pytest.mark.parametrize(
    ("hours", "mismatch"), [((0, 6, 12, 36, 60, 84, 108), True), ((0, 24, 72, 96, 144, 168), False)]
)
def test_a_step_that_differs_in_part_of_a_forecast_is_named(hours, mismatch):
    fit = fitted(daily(9), sample={"method": "blocks"}, model={"distribution": "gumbel"})
    times = (np.datetime64("2031-11-01T00:00") + 60 * np.array(hours)).astype(str).tolist()
    assert ("step_mismatch" in warned(check(fit, [[1] * len(hours)], times))) == mismatch


@pytest.mark.parametrize(("months", "outside"), [([6, 7, 8], True), ([10, 11], False)])
def test_a_forecast_outside_the_fitted_season_is_named(months, outside):
    fit = fitted(daily(9), sample={"months": months}, model={"distribution": "gumbel"})
    assert ("outside_season" in warned(check(fit, [[1, 2, 3]]))) == outside
