"""How long a record counts as observed, against arithmetic on its dates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stormtail
from stormtail import StormtailError
from tests.stormtail import untidy
from tests.stormtail.oracles import codes
from tests.stormtail.untidy import DAYS

EVENTS = untidy.event_list(np.random.default_rng(0))
DAILY = untidy.DAILY.rvs(len(DAYS), np.random.default_rng(1))


def peaks(values=DAILY, times=DAYS, threshold=15, **more):
    return stormtail.fit(values, "gpd", times=times, sample={"threshold": threshold}, **more)


def test_events_reach_half_their_mean_gap_past_each_end():
    fit, times = stormtail.fit(**EVENTS), EVENTS["times"]
    days = (times[-1] - times[0]).astype(float) * len(times) / (len(times) - 1)
    assert (fit.result.sample.record, codes(fit)) == ("events", ["event_list"])
    assert fit.result.sample.years_observed == pytest.approx(days / 365.25, rel=1e-6)


@pytest.mark.parametrize(
    ("stated", "years"),
    [
        ({"observed": [[1981, 2020]]}, 40),
        ({"years_observed": 41.5}, 41.5),
        ({"per_year": 5}, len(EVENTS["values"]) / 5),
        ({"times": None, "years_observed": 41.5}, 41.5),
    ],
)
def test_a_stated_time_holds_and_needs_no_warning(stated, years):
    fit = stormtail.fit(**EVENTS | stated)
    assert (fit.result.sample.record, codes(fit)) == ("events", [])
    assert fit.result.sample.years_observed == pytest.approx(years)


def test_the_step_of_a_lists_source_is_not_its_rate():
    told, guessed = (stormtail.fit(**EVENTS, per_year=n).result for n in (365.25, None))
    assert told.sample.years_observed == guessed.sample.years_observed


def test_rows_outside_the_observed_periods_are_dropped():
    fit = stormtail.fit(**EVENTS, observed=[["2001-01-01", "2020-12-31"], [1981, 1990]])
    years = EVENTS["times"].astype("datetime64[Y]").astype(int) + 1970
    assert fit.result.n == np.count_nonzero((years <= 1990) | (years > 2000))
    assert fit.result.sample.years_observed == pytest.approx(30, abs=0.01)
    assert codes(fit) == ["rows_dropped"]


@pytest.mark.parametrize(
    "stated",
    [
        {"observed": [[1981, 2000], [2000, 2020]]},
        {"observed": [[2020, 1981]]},
        {"observed": [[1981, 2020]], "times": None},
        {"observed": [[1981, 2020]], "per_year": 4},
        {"years_observed": 40, "per_year": 4},
    ],
)
def test_statements_that_disagree_are_refused(stated):
    with pytest.raises(StormtailError) as refusal:
        stormtail.fit(**EVENTS | stated)
    assert refusal.value.code == "invalid_request"


def test_the_count_of_events_is_poisson():
    """At the threshold's own period, a level's error is that of the rate alone."""
    size = len(EVENTS["values"])
    fit = stormtail.fit(**EVENTS, years_observed=40, return_periods=[40 / size * 1.001])
    expected = fit.result.parameters["scale"] / size**0.5
    assert fit.result.return_levels[0].standard_error == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("as_gaps", [False, True])
def test_a_table_of_high_days_gives_the_level_of_all_days(as_gaps):
    high = DAILY > 8
    table = (np.where(high, DAILY, np.nan), DAYS) if as_gaps else (DAILY[high], DAYS[high])
    some, whole = peaks(*table).result, peaks().result
    assert some.sample.record == "events"
    assert some.return_levels[-1].level == pytest.approx(whole.return_levels[-1].level, rel=1e-3)


def test_each_row_counts_for_its_own_step():
    fit = stormtail.fit(**untidy.changing_step(np.random.default_rng(0)))
    assert (fit.result.sample.record, codes(fit)[0]) == ("changing_step", "step_changed")
    assert fit.result.sample.years_observed == pytest.approx(40, abs=0.05)


def test_a_record_that_lost_most_days_can_be_called_regular():
    kept = np.random.default_rng(0).random(len(DAYS)) < 0.25
    result = peaks(DAILY[kept], DAYS[kept], 10, record="regular").result
    assert result.sample.years_observed == pytest.approx(kept.sum() / 365.25)


@given(st.lists(st.tuples(st.integers(0, 3_600), st.integers(1, 200)), max_size=6))
def test_outages_are_not_observed_time(outages):
    values = DAILY[:3_652].copy()
    for start, length in outages:
        values[start : start + length] = np.nan
    sample = peaks(values, DAYS[:3_652].astype(str), 8).result.sample
    assert sample.record == "regular"
    assert sample.years_observed == pytest.approx(np.isfinite(values).sum() / 365.25)


def test_a_year_of_events_is_a_whole_block():
    result = stormtail.fit(
        EVENTS["values"], times=EVENTS["times"], observed=[[1981, 2020]], sample={"block": "year"}
    ).result
    assert result.n == len(np.unique(EVENTS["times"].astype("datetime64[Y]")))


@pytest.mark.parametrize(
    ("units", "into", "scale", "shift"),
    [("in", "mm", 25.4, 0), ("cfs", "m3/s", 0.3048**3, 0), ("degF", "°C", 5 / 9, -160 / 9)],
)
def test_values_are_converted_before_they_are_fitted(units, into, scale, shift):
    values = np.random.default_rng(0).gumbel(80, 5, 50)
    plain, result = (
        stormtail.fit(values, units=units, convert_to=to).result for to in (None, into)
    )
    expected = scale * plain.return_levels[-1].level + shift
    assert (result.units, result.return_levels[-1].level) == (into, pytest.approx(expected))


@pytest.mark.parametrize(("units", "into"), [(None, "m"), ("m", "K"), ("furlong", "m")])
def test_a_conversion_needs_known_units_of_one_kind(units, into):
    with pytest.raises(StormtailError, match="convert_to"):
        stormtail.fit(DAILY[:50], units=units, convert_to=into)
