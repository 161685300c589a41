"""A fit is checked against its record, and its warnings are worth reading."""

import numpy as np
import pytest
from scipy import stats

import stormtail
from tests.stormtail import untidy
from tests.stormtail.oracles import codes


def expected_check(passes, most=np.inf):
    ratios, deviances = [], []
    for cap in (2, 0.2):
        caps = np.minimum(cap, most)
        d, s = np.sum(passes < caps), np.minimum(passes, caps).sum()
        ratios.append(d / s)
        deviances.append(2 * (d * np.log(d / s) - d + s))
    return len(passes), *ratios, min(2 * stats.chi2.sf(max(deviances), 1), 1)


def figures(fit):
    check = fit.result.record_check
    return check.years, check.ratio, check.tail_ratio, check.p_value


def by_year(record):
    years = record["times"].astype("datetime64[Y]")
    own = (record["values"][years == year] for year in np.unique(years))
    return [values[~np.isnan(values)] for values in own]


def test_annual_maxima_are_set_against_their_distribution():
    record = untidy.annual_maxima(np.random.default_rng(0))
    fit = stormtail.fit(**record)
    location, scale, shape = fit.result.parameters.values()
    passes = -stats.genextreme.logcdf(fit.sample().values, -shape, location, scale)
    assert figures(fit) == pytest.approx(expected_check(passes))


def test_daily_rows_count_only_the_days_observed():
    record = untidy.dependent_days(rng := np.random.default_rng(0))
    fit = stormtail.fit(**(record := record | {"values": untidy.with_gaps(rng, record["values"])}))
    gumbel = stats.gumbel_r(*fit.result.parameters.values())
    passes = np.array([-len(year) * gumbel.logcdf(year.max()) for year in by_year(record)])
    assert figures(fit) == pytest.approx(expected_check(passes))
    (message,) = (w.message for w in fit.result.warnings if w.code == "contradicts_record")
    assert f"{fit.result.return_levels[0].level:.4g}" in message
    assert f"{np.median([year.max() for year in by_year(record)]):.4g}" in message


def test_a_year_without_a_peak_adds_its_cap():
    record = untidy.daily_peaks(np.random.default_rng(0)) | {"sample": {"threshold": 20}}
    fit, years = stormtail.fit(**record), by_year(record)
    excess = stats.genpareto(fit.result.parameters["shape"], 20, fit.result.parameters["scale"])
    most = np.array([len(year) / 365.25 * fit.result.sample.rate for year in years])
    highest = np.array([year.max() for year in years])
    assert (highest < 20).sum() > 5
    passes = np.where(highest > 20, most * excess.sf(highest), np.inf)
    assert figures(fit) == pytest.approx(expected_check(passes, most))


def test_short_records_and_undated_events_are_not_checked():
    events = untidy.event_list(np.random.default_rng(0)) | {"times": None, "years_observed": 40}
    assert stormtail.fit(**events).result.record_check is None
    assert stormtail.fit(events["values"][:9], "gumbel").result.record_check is None


@pytest.mark.parametrize("sign", [1, -1])
def test_a_splice_is_found_and_warned_of_where_the_levels_are_unsafe(sign):
    years = np.arange(1961, 2021)
    fit = stormtail.fit(
        np.random.default_rng(0).gumbel(50 + sign * 25 * (years > 1990), 5), times=years
    )
    found = fit.result.record_check.change_point
    assert (found.year, found.later) == (1990, "more_extreme" if sign > 0 else "milder")
    assert ("change_point" in codes(fit)) == (sign > 0)


@pytest.mark.parametrize("simulate", untidy.SOUND)
def test_a_sound_record_is_quiet(simulate):
    fit = stormtail.fit(**simulate(np.random.default_rng(1)), interval={"method": "profile"})
    assert not untidy.WARNINGS & {*codes(fit)}


@pytest.mark.parametrize(("simulate", "code"), untidy.PLANTED)
def test_a_planted_defect_is_named(simulate, code):
    assert code in codes(stormtail.fit(**simulate(np.random.default_rng(1))))


def test_replicates_at_the_shapes_limit_are_kept():
    values = stats.genextreme.rvs(0.45, size=20, random_state=1)
    assert stormtail.fit(values, interval={"replicates": 500}).result.interval.failed <= 5


def test_replicates_short_of_the_threshold_leave_a_bound_open():
    record = untidy.stated_events(np.random.default_rng(0))
    period = 1.03 * 40 / len(record["values"])
    fit = stormtail.fit(**record, return_periods=[period], interval={"replicates": 200})
    (level,) = fit.result.return_levels
    assert (level.lower, level.upper > level.level > 20) == (None, True)


def test_the_bootstrap_includes_the_uncertainty_of_a_prior():
    """So few values leave the shape to the prior, whose standard deviation is 0.12."""
    values = np.random.default_rng(0).gumbel(size=10)
    fit = stormtail.fit(values, method="gmle", interval={"replicates": 300})
    assert 0.09 < fit.result.coefficients[-1].standard_error < 0.15


def test_a_default_mixture_invents_no_cyclones():
    values = np.random.default_rng(0).normal(25, 4, 2_000)
    fit = stormtail.fit(values, "mixture", per_year=52, interval={"replicates": 20})
    assert (fit.result.components[2].weight, "component_dropped" in codes(fit)) == (0, True)
    truth = stats.norm.ppf(0.99 ** (1 / 52), 25, 4)
    assert fit.result.return_levels[-1].level == pytest.approx(truth, rel=0.08)
