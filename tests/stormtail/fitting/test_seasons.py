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


def test_the_stations_of_a_network_share_the_start_of_their_years():
    rng, starts = np.random.default_rng(4), pd.date_range("1959-10", periods=50, freq="12MS")
    values = rng.gumbel(100, 30, 50)
    floods = {
        name: pd.Series(values, starts + pd.to_timedelta(rng.integers(0, days, 50), "D"))
        for name, days in (("autumn", 90), ("winter", 180))
    }
    (pair,) = stormtail.analyse("dependence", floods, permutations=0).result["pairs"]
    assert (pair["years"], pair["extremal_coefficient"]) == (50, pytest.approx(1))


def test_a_lag_goes_back_one_water_year():
    rng = np.random.default_rng(5)
    floods, nao = winter_floods(rng, 10), rng.normal(size=60)
    dated, labelled = (
        stormtail.fit(
            floods, "gumbel", times=times, covariates={"nao": nao}, location="~ lag(nao, 1)"
        )
        for times in (floods.index, range(1960, 2020))
    )
    pd.testing.assert_frame_equal(dated.coefficients, labelled.coefficients)
    assert stormtail.analyse("summary", floods).result["series"][0][
        "completeness"
    ] == pytest.approx(1)


@pytest.mark.parametrize("first_month", [1, 10])
def test_a_yearly_covariate_of_water_years_is_matched_with_a_warning(first_month):
    rng = np.random.default_rng(6)
    floods = winter_floods(rng, first_month)
    asked = {
        "covariates": {
            "nao": pd.Series(rng.normal(size=70), pd.RangeIndex(1955, 2025, name="year"))
        }
    }
    alone = stormtail.fit(floods, location="~ nao", **asked)
    (member,) = stormtail.fit_many(floods.to_frame(), location="~ nao", **asked).values()
    for fit in (alone, member):
        assert ("water_years" in [own.code for own in fit.warnings]) == (first_month == 10)


def test_a_yearly_index_is_lagged_among_events():
    nao = pd.Series(np.random.default_rng(7).normal(size=41), range(1979, 2020))
    storms = DAILY[DAILY > 30]
    index = {"nao": nao[storms.index.year].to_numpy()}
    fit = stormtail.fit(
        storms, "exponential", sample=PEAKS, covariates=index, scale="~ lag(nao, 1)"
    )
    assert fit.result.n == len(storms["1980":])


def test_scenarios_that_are_dated_fall_in_their_water_years():
    years = {"method": "blocks", "start_month": 10}
    fit = stormtail.fit(DAILY * (DAYS.year - 1900), "gumbel", location="~ year", sample=years)
    life = {"first": 2030, "last": 2039, "level": 13_000}
    labelled, dated = (
        stormtail.analyse("projection", fit, scenarios=[{"times": times}], design_life=life)
        for times in ([*range(2029, 2042)], [f"{year}-10-01" for year in range(2028, 2041)])
    )
    risks = [own.result["scenarios"][0]["design_life"]["risk"] for own in (labelled, dated)]
    assert risks[1] == pytest.approx(risks[0])


def test_a_summary_gives_the_months_in_which_the_maxima_came():
    groups = stormtail.analyse("summary", DAILY, sample={"method": "blocks"}, by="month").tables[
        "groups"
    ]
    months = DAILY["1980":"2018"].resample("YS").apply(pd.Series.idxmax).dt.month
    assert dict(zip(groups["month"], groups["n"], strict=True)) == months.value_counts().to_dict()


def test_a_comparison_tells_of_a_season_and_scores_no_other_against_it():
    models = [{"distribution": name, "sample": PEAKS} for name in ("gpd", "exponential")]
    study = stormtail.analyse("comparison", WINTERS, models=models)
    assert "partial_year" in [own.code for own in study.warnings]
    models[0]["sample"] = PEAKS | {"months": [12, 1, 2]}
    study = stormtail.analyse("comparison", DAILY, models=models)
    assert [own["quantile_score"] for own in study.result["models"]] == [None, None]


def test_per_year_of_a_whole_year_stays_so_in_a_season():
    weekdays, months = DAILY[DAYS.day_of_week < 5], [9, 10, 11, 12, 1, 2, 3, 4]
    asked = {"times": weekdays.index, "per_year": 261, "sample": PEAKS | {"months": months}}
    fit = stormtail.fit(weekdays, "exponential", **asked)
    assert fit.result.sample.years_observed == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize(("threshold", "warned"), [(30, False), (55, True)])
def test_the_calm_years_of_a_list_of_storms_are_not_lost_in_silence(threshold, warned):
    fit = stormtail.fit(DAILY[threshold < DAILY], "gumbel", sample={"method": "blocks"})
    assert ("calm_blocks" in [own.code for own in fit.warnings]) == warned


@pytest.mark.parametrize("block", ["month", "week"])
def test_short_blocks_of_one_season_are_for_that_season(block):
    found, stated = (
        stormtail.fit(WINTERS, "gumbel", sample={"block": block} | months)
        for months in ({}, {"months": [11, 12, 1, 2]})
    )
    assert level(found) == level(stated) == pytest.approx(10 * np.log(12_025), rel=0.1)
    assert "partial_year" in [own.code for own in found.warnings]


@pytest.mark.parametrize("block", ["month", "season"])
def test_short_blocks_that_lack_most_winters_say_so(block):
    stormy = DAILY * np.exp(np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25))
    lost = DAYS.month.isin([11, 12, 1, 2]) & (DAYS.year % 5 > 0)
    for record, warned in ((stormy, False), (stormy.mask(lost), True)):
        found = stormtail.fit(record, "gumbel", sample={"block": block})
        assert ("seasonal_gaps" in [own.code for own in found.warnings]) == warned


@pytest.mark.parametrize("stamps", ["YE-SEP", "YS-OCT"])
def test_a_covariate_of_water_years_may_be_dated_at_either_end(stamps):
    index = np.random.default_rng(5).normal(size=42)
    daily = pd.Series(index[DAYS.year + (DAYS.month >= 10) - 1979], DAYS)
    record, model = DAILY + 20 * daily, {"covariates": {"x": daily.resample(stamps).mean()}}
    maxima = record["1979-10":"2018-09"].resample("YE-SEP").max()
    for found in (
        stormtail.fit(record, "gumbel", sample={"start_month": 10}, location="~ x", **model),
        stormtail.fit(maxima, "gumbel", start_month=10, location="~ x", **model),
    ):
        assert found.result.coefficients[1].estimate == pytest.approx(20, abs=5)


def test_a_month_at_either_end_of_a_winter_is_no_season():
    found = stormtail.fit(DAILY[DAYS.month.isin([11, 12, 1, 2, 3])], sample={"block": "season"})
    assert (found.result.n, found.result.sample.months) == (40, (1, 2, 12))
