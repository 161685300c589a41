"""Return levels against their definitions, solved again with SciPy."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import stormtail
from stormtail import StormtailError
from tests.stormtail.oracles import codes, days

DAYS = days(1981, 2010)
MONTH = DAYS.astype("datetime64[M]").astype(int) % 12 + 1
WAVE = np.cos(2 * np.pi * MONTH / 12)
VALUES = stats.genextreme.rvs(0.05, 10 + 2 * WAVE, np.exp(0.3 * WAVE), random_state=1)
SEASON = "~ cos(2*pi*month/12)"
PEAKS = {"method": "peaks", "threshold": 14.0}


def estimates(result):
    return np.array([c.estimate for c in result.coefficients])


def delta_error(function, result):
    best = estimates(result)
    slopes = (
        np.array([function(best + h) - function(best - h) for h in 1e-5 * np.eye(len(best))]) / 2e-5
    )
    return math.sqrt(slopes @ result.covariance @ slopes)


def root(function):
    return optimize.brentq(function, 14, 60, xtol=1e-13)


def test_a_published_gumbel_table():
    """Santiñaque (2020): location 70.22 and scale 20.75."""
    fit = stormtail.fit(
        VALUES[:30] * 7,
        "gumbel",
        location={"fixed": 70.22},
        scale={"fixed": 20.75},
        return_periods=[20, 50, 100, 200],
    )
    assert [round(r.level, 1) for r in fit.result.return_levels] == [131.9, 151.2, 165.7, 180.1]


@pytest.mark.parametrize("year", [2008, 2009])
def test_daily_rows_are_solved_over_the_year(year):
    fit = stormtail.fit(
        VALUES, times=DAYS, location=SEASON, scale=SEASON, return_periods=[50], at=[{"year": year}]
    )
    wave = WAVE[DAYS.astype("datetime64[Y]") == np.datetime64(str(year))]

    def level(b):
        law = stats.genextreme(-b[4], b[0] + b[1] * wave, np.exp(b[2] + b[3] * wave))
        return root(lambda z: law.logcdf(z).sum() - math.log(0.98))

    (found,) = fit.result.return_levels
    assert found.level == pytest.approx(level(estimates(fit.result)), rel=1e-10)
    assert found.standard_error == pytest.approx(delta_error(level, fit.result), rel=1e-6)
    assert "sub_annual_rows" in codes(fit.result)
    answer = fit.predict(at=[{"year": year}], values=[found.level])
    assert answer.exceedances[0].return_period == pytest.approx(50)
    assert (answer.exceedances[0].probability, answer.parameters[0].location) == (None, None)


def test_monthly_blocks_and_a_summer_record():
    fit = stormtail.fit(VALUES, "gumbel", times=DAYS, sample={"method": "blocks", "block": "month"})
    law = stats.gumbel_r(*fit.result.parameters.values())
    assert fit.result.return_levels[-1].level == pytest.approx(law.ppf(0.99 ** (1 / 12)))
    summer = np.isin(MONTH, [6, 7, 8])
    result = stormtail.fit(VALUES[summer], "gumbel", times=DAYS[summer]).result
    law = stats.gumbel_r(*result.parameters.values())
    assert result.return_levels[-1].level == pytest.approx(law.ppf(0.99 ** (1 / 92)))
    assert "partial_year" in codes(result)


def test_a_gpd_level_carries_the_error_of_its_rate():
    """Coles (2001), equations 4.13 and 4.15."""
    result = stormtail.fit(VALUES, "gpd", times=DAYS, sample=PEAKS).result
    share = result.n / len(VALUES)

    def level(b, share=share):
        return 14 + math.exp(b[0]) / b[1] * ((100 * 365.25 * share) ** b[1] - 1)

    scale, shape = result.parameters.values()
    by_share = scale * (100 * 365.25) ** shape * share ** (shape - 1)
    variance = delta_error(level, result) ** 2 + by_share**2 * share * (1 - share) / len(VALUES)
    assert result.return_period_definition == "recurrence"
    assert result.return_levels[-1].level == pytest.approx(level(estimates(result)))
    assert result.return_levels[-1].standard_error == pytest.approx(math.sqrt(variance), rel=1e-6)


@pytest.mark.parametrize("definition", ["annual", "recurrence"])
def test_the_point_process_and_the_gpd_agree(definition):
    gpd, process = (
        stormtail.fit(
            VALUES, name, times=DAYS, sample=PEAKS, return_period_definition=definition
        ).result
        for name in ("gpd", "point_process")
    )
    assert gpd.gev_equivalent == pytest.approx(process.parameters, rel=1e-6)
    assert [r.level for r in gpd.return_levels] == pytest.approx(
        [r.level for r in process.return_levels]
    )


def test_a_seasonal_gpd_follows_the_season_of_its_peaks():
    result = stormtail.fit(VALUES, "gpd", times=DAYS, sample=PEAKS, scale=SEASON).result
    b = estimates(result)
    law = stats.genpareto(b[2], 14, np.exp(b[0] + b[1] * WAVE[VALUES > 14]))
    assert result.return_levels[-1].level == pytest.approx(
        root(lambda z: law.sf(z).sum() / 30 - 0.01), rel=1e-4
    )


def test_a_seasonal_point_process():
    result = stormtail.fit(
        VALUES, "point_process", times=DAYS, sample=PEAKS, location=SEASON, scale=SEASON
    ).result
    b = estimates(result)
    law = stats.genextreme(-b[4], b[0] + b[1] * WAVE, np.exp(b[2] + b[3] * WAVE))
    intensity = (law.logpdf(VALUES) - law.logcdf(VALUES))[VALUES > 14].sum()
    assert result.log_likelihood == pytest.approx(intensity + law.logcdf(14).sum() / 365.25)
    expected = root(lambda z: law.logcdf(z)[:365].sum() / 365.25 - math.log(0.99))
    assert result.return_levels[-1].level == pytest.approx(expected)


def test_levels_short_of_the_threshold_are_null():
    fit = stormtail.fit(
        VALUES, "exponential", times=DAYS, sample=PEAKS, return_periods=[0.001, 100]
    )
    assert [r.level is None for r in fit.result.return_levels] == [True, False]
    assert "undefined_level" in codes(fit.result)
    assert fit.predict(values=[13]).exceedances[0].return_period is None


def test_a_date_stands_for_the_calendar_variables():
    fit = stormtail.fit(VALUES, "gumbel", times=DAYS, location="~ decimal_year + harmonics(1)")
    spellings = [
        {"time": "2030-03-01"},
        {"year": 2030, "day_of_year": 60},
        {"decimal_year": 2030 + 59 / 365},
    ]
    answer = fit.predict(at=spellings, probabilities=[0.5])
    b, angle = estimates(fit.result), 2 * np.pi * 59 / 365
    expected = b[:4] @ [1, 2030 + 59 / 365, np.sin(angle), np.cos(angle)]
    assert [p.location for p in answer.parameters] == pytest.approx([expected] * 3)
    assert codes(answer) == ["extrapolation"]
    assert codes(fit.predict(at=[{"time": "2000-01-01"}], return_periods=[10])) == []
    with pytest.raises(StormtailError, match="give a date"):
        fit.predict(at=[{"year": 2030}], probabilities=[0.5])


@pytest.mark.parametrize(
    ("at", "words"),
    [
        ({"x": 1}, "lacks 'site'"),
        ({"x": "a", "site": "a"}, "a number"),
        ({"x": 1, "site": "c"}, "not in the data"),
    ],
)
def test_bad_covariates_are_refused(at, words):
    fit = stormtail.fit(
        VALUES[:40], covariates={"x": VALUES[40:80], "site": ["a", "b"] * 20}, location="~ x + site"
    )
    with pytest.raises(StormtailError, match=words):
        fit.predict(at=[at], return_periods=[10])


def test_an_impossible_scale_gives_null_and_says_so():
    x = np.linspace(1, 3, 200)
    fit = stormtail.fit(
        x * VALUES[:200],
        "normal",
        covariates={"x": x},
        location="~ x",
        scale={"formula": "~ x", "link": "identity"},
    )
    answer = fit.predict(at=[{"x": -50}], return_periods=[10])
    assert answer.return_levels[0].level is None
    assert "undefined_level" in codes(answer)
