"""Samples against plain loops over Python dates."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stormtail
from stormtail import StormtailError
from stormtail.data.sample.threshold import constant_threshold
from stormtail.data.series.observed_time import observed_time
from stormtail.data.series.series import Rows, Series
from stormtail.schema.sample import Quantile
from tests.stormtail.oracles import codes, days

DAYS = days(1990, 2009)
VALUES = np.random.default_rng(0).gumbel(10, 2, len(DAYS))


def blocks(values=VALUES, times=DAYS, tail="upper", **sample):
    return stormtail.fit(
        values, "gumbel", times=times, tail=tail, sample={"method": "blocks", **sample}
    )


def peaks(values, options, **series):
    return stormtail.fit(values, "exponential", sample={"method": "peaks", **options}, **series)


def season(day):
    return f"{day.year + (day.month == 12)}-{('DJF', 'MAM', 'JJA', 'SON')[day.month % 12 // 3]}"


@pytest.mark.parametrize(
    ("sample", "label", "dropped", "per_year"),
    [
        ({}, lambda d: d.year, (), 1),
        ({"start_month": 10}, lambda d: d.year + (d.month >= 10), (1990, 2010), 1),
        ({"start_month": 10, "label": "start"}, lambda d: d.year - (d.month < 10), (1989, 2009), 1),
        (
            {"start_month": 7, "months": [12, 1, 2]},
            lambda d: d.month in (12, 1, 2) and d.year + (d.month == 12),
            (1990, 2010),
            1,
        ),
        ({"block": "season"}, season, ("1990-DJF", "2010-DJF"), 4),
        ({"block": "month", "months": [6, 7]}, lambda d: d.month in (6, 7) and f"{d:%Y-%m}", (), 2),
        ({"block": "week"}, lambda d: f"{d:%G-W%V}", ("2009-W53",), 365.25 / 7),
    ],
)
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_blocks(sample, label, dropped, per_year, tail):
    groups = defaultdict(list)
    for day, value in zip(DAYS.tolist(), VALUES, strict=True):
        if label(day) and label(day) not in dropped:
            groups[label(day)].append((value, day.isoformat()))
    fit = blocks(tail=tail, **sample)
    found, best = fit.sample(), max if tail == "upper" else min
    assert found.blocks == list(groups)
    assert list(zip(found.values, found.times, strict=True)) == [best(g) for g in groups.values()]
    assert fit.result.sample.blocks_dropped == dropped
    assert fit.result.sample.per_year == pytest.approx(per_year)


def test_absent_rows_and_nulls_are_the_same_gap():
    gap = (np.datetime64("1995-01-01") <= DAYS) & (np.datetime64("1996-03-15") > DAYS)
    absent, null = blocks(VALUES[~gap], DAYS[~gap]), blocks(np.where(gap, np.nan, VALUES))
    assert absent.result.sample == null.result.sample
    assert null.result.sample.blocks_dropped == (1995, 1996)
    assert blocks(VALUES[~gap], DAYS[~gap], min_coverage=0.79).result.sample.blocks_dropped == (
        1995,
    )


def test_blocks_follow_the_clock_as_written():
    times = [f"{year}-01-01T00:30+02:00" for year in range(2000, 2010)]
    assert blocks(VALUES[:10], times).sample().blocks == list(range(2000, 2010))


def test_undated_blocks():
    fit = stormtail.fit(
        VALUES[:1030], "gumbel", per_year=100, sample={"method": "blocks", "size": 50}
    )
    assert fit.sample().values == VALUES[:1000].reshape(20, 50).max(axis=1).tolist()
    assert (fit.result.sample.per_year, fit.result.sample.blocks_dropped) == (2, (21,))


@given(st.integers(0, 10), st.integers(1, 3), st.integers(0, 99))
def test_storms(separation, min_duration, seed):
    rng = np.random.default_rng(seed)
    values = np.where(
        rng.random(3000) < 0.1, np.nan, np.convolve(rng.normal(size=3004), np.ones(5), "valid")
    )
    storms = []
    for i in np.flatnonzero(values > 2.5):
        if storms and i - storms[-1][-1] <= separation:
            storms[-1].append(i)
        else:
            storms.append([i])
    min_duration = min_duration if separation else 1
    expected = [values[s].max() for s in storms if s[-1] - s[0] + 1 >= min_duration]
    by_steps = {"threshold": 2.5, "separation": separation, "min_duration": min_duration}
    by_time = {
        "threshold": 2.5,
        "separation": f"{24 * separation}h",
        "min_duration": f"P{min_duration}D",
    }
    assert peaks(values, by_steps, per_year=365).sample().values == expected
    assert peaks(values, by_time, per_year=365).sample().values == expected
    assert peaks(values, by_time, times=DAYS[:3000]).sample().values == expected


def test_gaps_and_other_seasons_are_not_observed_time():
    values = np.where(np.datetime64("2002-01-01") > DAYS, VALUES, np.nan)
    whole = peaks(values, {"threshold": 15}, times=DAYS).result.sample
    assert (whole.years_observed, whole.rate) == pytest.approx((12, (values > 15).sum() / 12))
    winter = peaks(values, {"threshold": 15, "months": [1, 2]}, times=DAYS).result.sample
    assert winter.years_observed == pytest.approx(12)


def test_only_values_strictly_above_the_threshold_are_peaks():
    assert peaks([*range(20), 10, 10], {"threshold": 10}).result.n == 9


def test_clustering_is_flagged_only_where_it_is():
    smooth = np.convolve(VALUES, np.ones(4), "same")
    threshold = {"threshold": {"quantile": 0.98}}
    assert "clustered_peaks" in codes(peaks(smooth, threshold, times=DAYS).result)
    assert codes(peaks(smooth, threshold | {"separation": "3d"}, times=DAYS).result) == []
    assert codes(peaks(VALUES, threshold, times=DAYS).result) == []
    assert "assumed_annual" in codes(peaks(VALUES, threshold).result)


def test_order_and_repeats_change_nothing():
    order = np.random.default_rng(1).permutation(np.r_[np.arange(len(DAYS)), 5, 6])
    shuffled = blocks(VALUES[order], DAYS[order]).result
    assert shuffled.coefficients == blocks().result.coefficients
    assert "repeated_rows" in codes(shuffled)


@pytest.mark.parametrize("times", [np.r_[DAYS[:29], DAYS[3:4]], [*range(1990, 2005)] * 2])
def test_different_values_at_one_time_conflict(times):
    with pytest.raises(StormtailError, match="1990") as caught:
        stormtail.fit(VALUES[:30], times=times)
    assert caught.value.code == "conflicting_times"


def test_the_odd_year_may_hold_two_peaks():
    result = stormtail.fit(VALUES[:40], times=[*range(1960, 1999), 1970]).result
    assert (result.n, codes(result)) == (40, ["repeated_years"])


def test_a_row_missing_anything_leaves_every_formula():
    x = np.where(np.arange(60) % 10 == 0, np.nan, VALUES[60:120])
    known = ~np.isnan(x)
    model = {"location": "~ year", "scale": "~ x"}
    years = np.arange(1950, 2010)
    gappy = stormtail.fit(
        VALUES[:60], times=years, covariates={"x": x, "unused": x[::-1]}, **model
    ).result
    clean = stormtail.fit(
        VALUES[:60][known], times=years[known], covariates={"x": x[known]}, **model
    ).result
    assert gappy.coefficients == clean.coefficients
    assert codes(gappy) == ["rows_dropped", "conditional_level"]


@pytest.mark.parametrize("months", [(10, 11), (1, 4), (1, 2, 12), (1, 7), (3, 6, 9, 12)])
@pytest.mark.parametrize(("years", "lost"), [(6, []), (30, [4]), (30, [4, 21])])
def test_rows_in_a_few_months_are_that_many_a_year(months, years, lost):
    times = np.delete([f"{1980 + y}-{m:02}" for y in range(years) for m in months], lost).tolist()
    dated, plain = (
        stormtail.fit(VALUES[: len(times)], "gumbel", **series).result
        for series in ({"times": times}, {"per_year": len(months)})
    )
    assert dated.sample.per_year == len(months)
    assert dated.return_levels[-1].level == pytest.approx(plain.return_levels[-1].level)


def test_annual_peaks_among_empty_rows_are_one_a_year():
    values = np.where(np.arange(len(DAYS)) % 900 == 0, VALUES, np.nan)
    assert stormtail.fit(values, "gumbel", times=DAYS).result.sample.years_observed == 9


def test_a_list_of_rare_events_is_asked_for_its_rate():
    times = DAYS[[0, 900, 1400, 2900, 4000, 4500, 6100, 6940]]
    warning = peaks(VALUES[:8], {"threshold": 0}, times=times).result.warnings[0]
    assert (warning.code, warning.message[-5:]) == ("irregular_times", " 0.4.")


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize("start", [1, 4, 7, 10])
@pytest.mark.parametrize("variable", ["year", "decimal_year"])
def test_a_water_year_is_found_by_its_label_and_by_its_dates(variable, start, label):
    first = np.datetime64(f"2000-{start:02}-01")
    named = 2000 + (label == "end" and start > 1)
    at = [{"year": named}, *({"time": str(first + days)} for days in (0, 364, -1))]
    sample = {"method": "blocks", "start_month": start, "label": label}
    rising = VALUES + np.arange(len(DAYS)) / 36.5
    result = stormtail.fit(
        rising,
        "gumbel",
        times=DAYS,
        sample=sample,
        location=f"~ {variable}",
        at=at,
        return_periods=[2],
    ).result
    own, *others = (level.level for level in result.return_levels)
    years = [0, 0, -1] if variable == "year" else [-0.5, 0.5, -0.5]
    assert (np.array(others) - own) / 10 == pytest.approx(years, abs=0.03)


@given(st.integers(1, 3_000), st.floats(0.001, 0.999), st.sampled_from([1, 2, 16]), st.booleans())
def test_a_quantile_threshold_is_numpys(size, share, cycle, tied):
    """A cycle of 16 rows misleads the thinned copy that brackets the quantile."""
    values = VALUES[:size] + 100 * (np.arange(size) % cycle == 0)
    values = np.maximum(values.round(), 10) if tied else values
    series = Series(values, Rows(size, None, {}))
    found = constant_threshold(series, observed_time(series), Quantile(quantile=share))
    assert found == pytest.approx(np.quantile(values, share), rel=1e-12)
