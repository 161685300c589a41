"""Records that cover a part of each year, or whose years are not the calendar's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stormtail

pytestmark = pytest.mark.filterwarnings("ignore::stormtail.StormtailWarning")
DAYS = pd.date_range("1979-07-01", "2019-06-30")
DAILY = pd.Series(np.random.default_rng(1).exponential(10, len(DAYS)), DAYS)
WINTERS = DAILY[DAYS.month.isin([11, 12, 1, 2])]
PEAKS = {"threshold": 30}


def level(fit):
    return fit.return_levels.loc[100, "level"]


def exponential_level(values, years):
    excesses = values[values > 30] - 30
    return 30 + excesses.mean() * np.log(100 * len(excesses) / years)


@pytest.mark.parametrize("stated", [{"years_observed": 40}, {"per_year": 120.25}])
@pytest.mark.parametrize("model", [{}, {"scale": "~ harmonics(1)"}, {"rate": "~ harmonics(1)"}])
def test_forty_winters_that_are_said_to_be_forty_years(stated, model):
    fit = stormtail.fit(
        WINTERS, "exponential", times=WINTERS.index, sample=PEAKS, **stated, **model
    )
    assert fit.result.sample.years_observed == pytest.approx(40, abs=0.01)
    assert level(fit) == pytest.approx(exponential_level(WINTERS, 40), rel=0.03)


@pytest.mark.parametrize("per_year", [120.25, 365.25])
def test_per_year_may_count_the_rows_of_the_season_or_of_the_year(per_year):
    fit = stormtail.fit(WINTERS, "gumbel", times=WINTERS.index, per_year=per_year)
    expected = stats.gumbel_r.ppf(0.99 ** (1 / 120.25), *stats.gumbel_r.fit(WINTERS))
    assert level(fit) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("values", [WINTERS, WINTERS[WINTERS > 30]])
def test_periods_that_are_all_winters_are_a_partial_year(values):
    ends = pd.date_range("1980", "2020", freq="YE-FEB")
    winters = [[f"{end.year - 1}-11-01", str(end.date())] for end in ends]
    for observed, codes in ((winters, ["partial_year"]), ([["1979-07-01", "2019-06-30"]], [])):
        fit = stormtail.fit(values, "exponential", sample=PEAKS, observed=observed)
        assert [own.code for own in fit.warnings] == codes


@pytest.mark.parametrize("months", [3, 4, 6])
@pytest.mark.parametrize("seed", range(6))
def test_the_dated_maxima_of_parts_of_a_year_are_not_monthly(months, seed):
    season = np.exp(0.3 * np.cos(24 / months * np.pi * (DAYS.day_of_year - 100) / 365.25))
    daily = pd.Series(np.random.default_rng(seed).exponential(10 * season), DAYS)
    maxima = daily[daily.groupby((12 * DAYS.year + DAYS.month - 7) // months).idxmax()]
    years = stormtail.fit(maxima, "gumbel").result.sample.years_observed
    assert years == pytest.approx(40, rel=0.1)


def test_summer_time_splits_no_storm():
    sample = PEAKS | {"threshold": 10, "separation": "1d"}
    plain, zoned = (
        stormtail.fit(own, "exponential", sample=sample).result.n
        for own in (DAILY, DAILY.tz_localize("Europe/Madrid"))
    )
    assert zoned == plain


def winter_floods(rng, first_month):
    starts = pd.date_range(f"1959-{first_month}", periods=60, freq="12MS")
    return pd.Series(
        rng.gumbel(100, 30, 60), starts + pd.to_timedelta(rng.integers(0, 360, 60), "D")
    )


@pytest.mark.parametrize("first_month", [4, 7, 10])
def test_stations_keep_the_maximum_of_every_water_year(first_month):
    rng = np.random.default_rng(2)
    floods = {name: winter_floods(rng, first_month) for name in "abcde"}
    pooled = stormtail.analyse("pooling", floods).result["series"]
    assert [own["index"] for own in pooled] == pytest.approx(
        [own.mean() for own in floods.values()]
    )
    pairs = stormtail.analyse("dependence", floods, permutations=0).result["pairs"]
    assert {pair["years"] for pair in pairs} == {60}


def test_a_value_that_must_give_way_is_reported():
    rng = np.random.default_rng(3)
    floods = {name: winter_floods(rng, 1) for name in "abcde"}
    floods["a"][floods["a"].index[5] + pd.Timedelta("1h")] = 1.0
    first = stormtail.analyse("pooling", floods).result["series"][0]
    assert (first["n"], [own["code"] for own in first["warnings"]]) == (60, ["rows_dropped"])
