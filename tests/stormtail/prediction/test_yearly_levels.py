"""Averaged covariates, rates, thresholds, clusters and zeros, against SciPy and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import stormtail
from stormtail import StormtailError
from stormtail.numerics.quantile_regression import quantile_regression
from tests.stormtail import untidy
from tests.stormtail.oracles import codes
from tests.stormtail.untidy import DAYS, YEARS

RNG = np.random.default_rng(0)
INDEX, WIND = RNG.normal(size=60), RNG.normal(size=len(DAYS))
INDEXED = {"values": RNG.gumbel(10 + 2 * INDEX, 1), "covariates": {"soi": INDEX}}
WINDY = {"values": RNG.gumbel(10 + 2 * WIND, 1), "times": DAYS, "covariates": {"wind": WIND}}
RISING = untidy.rising_counts_with_rate(RNG)
DRY = untidy.dry_river_with_zeros(RNG)
DEPENDENT = untidy.dependent_days(RNG)
METHODS = [
    {"method": "profile"},
    {"method": "sandwich"},
    {"method": "bootstrap", "replicates": 400},
    {"resample": "cases", "replicates": 400},
    {"resample": "years", "replicates": 400},
]


def estimates(fit):
    return [coefficient.estimate for coefficient in fit.result.coefficients]


def level(fit):
    return fit.result.return_levels[-1]


def root(function):
    return optimize.brentq(function, 5, 200, xtol=1e-10)


def test_a_yearly_covariate_averages_the_distribution_function():
    fit = stormtail.fit(
        **INDEXED, distribution="gumbel", location="~ soi", at=[{"soi": "observed"}]
    )
    a, b, scale = estimates(fit)
    expected = root(lambda z: stats.gumbel_r.cdf(z, a + b * INDEX, np.exp(scale)).mean() - 0.99)
    assert level(fit).level == pytest.approx(expected)
    assert (level(fit).at, level(fit).averaged, codes(fit)) == ({"soi": None}, ["soi"], [])
    found = fit.predict(
        at=[{"soi": "observed"}, {"soi": 0}], values=[expected], probabilities=[0.99]
    )
    assert found.exceedances[0].return_period == pytest.approx(100)
    assert found.quantiles[0].value == pytest.approx(expected)
    assert found.quantiles[1].value == pytest.approx(stats.gumbel_r.ppf(0.99, a, np.exp(scale)))


def test_a_covariate_held_by_default_is_named():
    assert codes(stormtail.fit(**INDEXED, location="~ soi")) == ["conditional_level"]


def test_a_level_called_observed_is_that_level():
    source = np.where(INDEX > 0, "observed", "modelled")
    fit = stormtail.fit(
        INDEXED["values"], covariates={"s": source}, location="~ s", at=[{"s": "observed"}]
    )
    assert (level(fit).at, level(fit).averaged) == ({"s": "observed"}, [])


def test_a_daily_covariate_is_averaged_by_default():
    fit = stormtail.fit(**WINDY, distribution="gumbel", location="~ wind")
    a, b, scale = estimates(fit)
    expected = root(
        lambda z: stats.gumbel_r.logcdf(z, a + b * WIND, np.exp(scale)).sum() / 40 - np.log(0.99)
    )
    assert level(fit).level == pytest.approx(expected)
    assert "covariates_averaged" in codes(fit)
    held = fit.predict(at=[{"wind": 0}], return_periods=[100])
    assert [warning.code for warning in held.warnings] == ["conditional_level"]


def test_a_gpd_averages_over_its_peaks():
    fit = stormtail.fit(**WINDY, distribution="gpd", scale="~ wind", sample={"threshold": 16})
    (a, b, shape), wind = estimates(fit), np.array(fit.sample().covariates["wind"])
    expected = root(
        lambda z: stats.genpareto.sf(z, shape, 16, np.exp(a + b * wind)).sum() / 40 - 0.01
    )
    assert level(fit).level == pytest.approx(expected)


@pytest.mark.parametrize("interval", METHODS[:3])
def test_intervals_of_a_long_average_agree_with_the_delta_method(interval):
    model = WINDY | {"distribution": "gumbel", "location": "~ wind", "return_periods": [50]}
    plain, other = (level(stormtail.fit(**model, interval=own)) for own in (None, interval))
    assert other.level == plain.level
    for end in ("lower", "upper"):
        assert getattr(other, end) == pytest.approx(
            getattr(plain, end), abs=0.6 * plain.standard_error
        )


def test_the_rate_is_a_poisson_regression():
    fit = stormtail.fit(**RISING, at=[{"year": 2020}])
    counts = np.bincount(RISING["times"].astype("datetime64[Y]").astype(int) - 11, minlength=40)
    lengths = np.where(YEARS % 4 == 0, 366, 365) / 365.25
    oracle = sm.GLM(counts, sm.add_constant(YEARS), sm.families.Poisson(), exposure=lengths).fit()
    (scale, shape, *rate), last = estimates(fit), fit.result.coefficients[-1]
    assert rate == pytest.approx(oracle.params, rel=1e-6)
    assert (last.parameter, last.standard_error) == ("rate", pytest.approx(oracle.bse[1], rel=1e-5))
    excess, rates = stats.genpareto(shape, 20, np.exp(scale)), oracle.fittedvalues / lengths
    assert level(fit).level == pytest.approx(excess.isf(0.01 / rates[-1]))
    expected = excess.logpdf(RISING["values"]).sum() + counts @ np.log(rates) - counts.sum()
    assert fit.result.log_likelihood == pytest.approx(expected)
    assert fit.predict(probabilities=[0.5]).quantiles[0].value == pytest.approx(excess.median())


@pytest.mark.parametrize("interval", METHODS)
def test_every_interval_includes_the_error_of_the_rate(interval):
    """The level of a short period depends on little else."""
    plain, other = (
        stormtail.fit(**RISING, return_periods=[0.5], interval=own) for own in (None, interval)
    )
    assert level(other).upper - level(other).lower == pytest.approx(
        3.92 * level(plain).standard_error, rel=0.25
    )


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"distribution": "point_process"}, "invalid_request"),
        ({"rate": "~ cs(year)"}, "invalid_formula"),
        ({"rate": "~ factor(year)"}, "no_maximum"),
        ({"rate": "~ tide"}, "unknown_variable"),
        ({"zeros": True}, "invalid_request"),
        (
            {"extremal_index": 0.5, "sample": {"threshold": 20, "separation": "3d"}},
            "invalid_request",
        ),
    ],
)
def test_models_that_make_no_sense_are_refused(change, code):
    with pytest.raises(StormtailError) as refusal:
        stormtail.fit(**RISING | change)
    assert refusal.value.code == code


@given(st.sampled_from([60, 5_000]), st.sampled_from([0.02, 0.5, 0.98]), st.integers(0, 3))
def test_quantile_regression_is_no_worse_than_statsmodels(size, quantile, seed):
    rng = np.random.default_rng(seed)
    columns = sm.add_constant(rng.normal(size=(size, 2)))
    y = (columns @ [1, 2, 0] + rng.gumbel(size=size)).round(seed)

    def loss(coefficients):
        residuals = y - columns @ coefficients
        return residuals @ (quantile - (residuals < 0))

    found = quantile_regression(columns, y, np.ones(size), quantile)
    assert loss(found) <= loss(sm.QuantReg(y, columns).fit(quantile, max_iter=5_000).params) + 1e-6


@pytest.mark.parametrize("distribution", ["gpd", "point_process"])
def test_a_seasonal_threshold_gives_the_true_level(distribution):
    record = untidy.seasonal_threshold(np.random.default_rng(1))
    if distribution == "point_process":
        record |= {"distribution": distribution, "rate": None, "location": "~ harmonics(1)"}
    fit = stormtail.fit(**record, return_periods=[0.05, 10], return_period_definition="recurrence")
    truth = root(lambda z: stats.gumbel_r.sf(z, 20 + 6 * untidy.WINTER, 3).sum() / 40 - 0.1)
    terms = [row.estimate for row in fit.result.sample.threshold_coefficients]
    assert terms == pytest.approx([stats.gumbel_r.ppf(0.985, 20, 3), 0, 6], abs=0.7)
    assert level(fit).level == pytest.approx(truth, abs=2.5 * level(fit).standard_error)
    assert (fit.result.sample.threshold, fit.result.return_levels[0].level) == (None, None)


@given(st.floats(15, 15.9), st.sampled_from([1.0, -1.0]), st.sampled_from([1.0, 0.254]))
def test_rounded_peaks_begin_half_a_step_short(threshold, sign, step):
    values = untidy.DAILY.rvs(20_000, np.random.default_rng(0)).round()
    fit = stormtail.fit(
        sign * step * values,
        "exponential",
        per_year=365,
        tail="upper" if sign > 0 else "lower",
        sample={"threshold": sign * step * threshold},
    )
    assert fit.result.sample.effective_threshold == pytest.approx(sign * step * 15.5)
    assert fit.result.parameters["scale"] == pytest.approx(
        step * (values[values > 15] - 15.5).mean()
    )
    assert "rounded_values" in codes(fit)


def test_the_extremal_index_thins_the_year():
    given_, found = (stormtail.fit(**DEPENDENT, extremal_index=theta) for theta in (0.25, "auto"))
    location, scale = estimates(given_)
    expected = stats.gumbel_r.ppf(0.99 ** (4 / 365.25), location, np.exp(scale))
    assert level(given_).level == pytest.approx(expected)
    assert found.result.sample.extremal_index == pytest.approx(0.25, abs=0.08)  # 73 clusters
    assert level(found).standard_error > 1.3 * level(given_).standard_error
    assert "contradicts_record" not in codes(given_) + codes(found)


@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_zeros_have_a_probability_of_their_own(tail):
    fit = stormtail.fit(**DRY | {"tail": tail}, return_periods=[1.1, 2, 20])
    positive = DRY["values"][DRY["values"] > 0]
    shape, _, scale = stats.weibull_min.fit(positive, floc=0)
    p, periods, weibull = (
        1 - len(positive) / 60,
        np.array([1.1, 2, 20]),
        stats.weibull_min(shape, 0, scale),
    )
    below = 1 / periods if tail == "lower" else 1 - 1 / periods
    expected = weibull.ppf(((below - p) / (1 - p)).clip(0))
    assert [row.level for row in fit.result.return_levels] == pytest.approx(expected, rel=1e-3)
    assert 0 in expected
    binomial = 60 * (p * np.log(p) + (1 - p) * np.log(1 - p))
    assert fit.result.log_likelihood == pytest.approx(weibull.logpdf(positive).sum() + binomial)
    assert (fit.result.n, fit.result.degrees_of_freedom) == (60, 3)
    assert (fit.result.zero_probability, fit.sample().values) == (p, DRY["values"].tolist())


@pytest.mark.parametrize("interval", [None, *METHODS])
def test_a_level_of_zero_is_uncertain_where_zeros_could_be_rarer(interval):
    p = np.mean(DRY["values"] == 0)
    near, far = stormtail.fit(
        **DRY, return_periods=[1.05 / p, 500], interval=interval
    ).result.return_levels
    assert (near.level, near.lower, far.level, far.upper) == (0, 0, 0, 0)
    assert near.upper > 0.1


def test_a_refusal_that_zeros_cause_names_the_remedy():
    with pytest.raises(StormtailError, match='"zeros": true') as refusal:
        stormtail.fit(**DRY | {"zeros": False})
    assert "missing" not in refusal.value.detail


@pytest.mark.parametrize("formula", ["~ 1", "~ harmonics(1)"])
def test_a_threshold_curve_that_is_flat_allows_for_rounding(formula):
    days = np.arange("1981", "2021", dtype="datetime64[D]")
    values = np.round(np.random.default_rng(5).exponential(10, len(days)) / 5) * 5
    plain, curved = (
        stormtail.fit(values, "gpd", times=days, sample={"threshold": {"quantile": 0.98} | more})
        for more in ({}, {"formula": formula})
    )
    assert curved.result.parameters == pytest.approx(plain.result.parameters, abs=1e-4)
    assert curved.result.return_levels[-1].level == pytest.approx(
        plain.result.return_levels[-1].level, 1e-3
    )
    assert "rounded_values" in codes(curved)
