"""Profile likelihood, the bootstrap and the sandwich."""

import numpy as np
import pytest
from scipy import optimize, stats

import stormtail
from tests.stormtail.oracles import FOR_BLOCKS, TRUTHS, codes, days, scipy_law, simulate

PROFILE = {"method": "profile"}
HALF = stats.chi2.ppf(0.95, 1) / 2


def highest(log_likelihood, start):
    options = {"xatol": 1e-6, "fatol": 1e-8}
    cost = lambda p: -np.nan_to_num(log_likelihood(p), nan=-1e9, neginf=-1e9)  # noqa: E731
    return -optimize.minimize(cost, start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize("name", FOR_BLOCKS)
def test_scipy_finds_the_same_deviance_at_each_end_of_a_levels_profile(name):
    y = simulate(name, 80, 2)["values"]
    result = stormtail.fit(y, name, return_periods=[100], interval=PROFILE).result
    (level,), (_, *rest) = result.return_levels, result.parameters.values()

    def with_level(end, others):
        unit = scipy_law(name, 1.0, *others).ppf(0.99)
        moves = {"lognormal": 1 + np.log(end / unit), "log_pearson3": 1 + np.log10(end / unit)}
        scaled = name in ("gamma", "generalized_gamma", "weibull")
        location = moves.get(name, end / unit if scaled else 1 + end - unit)
        return scipy_law(name, location, *others).logpdf(y).sum()

    for end in (level.lower, level.upper):
        with np.errstate(all="ignore"):
            reached = highest(lambda p, end=end: with_level(end, p), [1.2 * rest[0], *rest[1:]])
        assert result.log_likelihood - reached == pytest.approx(HALF, abs=2e-3)


def test_a_slopes_profile_has_its_closed_form():
    x = np.arange(40.0)
    y = 3 + 0.2 * x + np.random.default_rng(0).normal(size=40)
    slope = stormtail.fit(
        y, "normal", covariates={"x": x}, location="~ x", interval=PROFILE
    ).result.coefficients[1]
    line = stats.linregress(x, y)
    half = line.stderr * np.sqrt(38 * np.expm1(2 * HALF / 40))
    assert (slope.lower, slope.upper) == pytest.approx(
        (line.slope - half, line.slope + half), rel=1e-5
    )


def test_a_threshold_models_profile_counts_the_error_of_the_rate():
    data = simulate("gpd", 120, 5)
    level, process = (
        stormtail.fit(
            distribution=name,
            **data,
            return_periods=[50],
            interval=PROFILE,
            return_period_definition="annual",
        ).result.return_levels[0]
        for name in ("gpd", "point_process")
    )
    assert (level.lower, level.upper) == pytest.approx((process.lower, process.upper), rel=0.01)


def test_an_unbounded_side_is_null():
    result = stormtail.fit([3.1, 4.0, 4.4, 4.9, 5.2, 5.3, 5.9, 6.2], interval=PROFILE).result
    assert result.coefficients[2].lower is None
    assert "unbounded_interval" in codes(result)


@pytest.mark.parametrize("resample", ["parametric", "cases", "years"])
@pytest.mark.parametrize("name", TRUTHS)
def test_bootstrap_errors_agree_with_the_delta_method_in_a_long_record(name, resample):
    data = simulate(name, 600, 4) | {"distribution": name, "return_periods": [20]}
    delta = stormtail.fit(**data).result.return_levels[0]
    drawn = stormtail.fit(**data, interval={"resample": resample, "replicates": 300}).result
    assert drawn.return_levels[0].standard_error == pytest.approx(delta.standard_error, rel=0.25)
    assert drawn.interval.failed == 0


def test_a_seed_fixes_the_answer_and_predictions_use_the_replicates():
    y = simulate("gev", 40, 0)["values"]
    first, again, other = (
        stormtail.fit(y, interval={"replicates": 200, "seed": s}) for s in (1, 1, 2)
    )
    assert first.result == again.result != other.result
    assert first.predict(return_periods=[100]).return_levels[0] == first.result.return_levels[-1]


SHORT = [3.1, 4.0, 4.4, 4.9, 5.2, 5.3, 5.9, 6.2]


def test_a_replicate_whose_shape_runs_to_its_limit_is_kept():
    assert stormtail.fit(SHORT, interval={"replicates": 200}).result.interval.failed == 0


def test_failed_replicates_are_counted():
    """A resample of cases may hold one value alone, which has no maximum."""
    interval = {"replicates": 200, "resample": "cases"}
    result = stormtail.fit([1, 1, 1, 1, 1, 1, 2, 3], "normal", interval=interval).result
    assert result.interval.failed == pytest.approx(200 * 0.75**8, abs=12)
    assert "failed_replicates" in codes(result)


@pytest.mark.parametrize(
    "interval", [{"method": "sandwich"}, {"method": "bootstrap", "replicates": 400}]
)
def test_errors_by_year_are_those_of_the_yearly_means(interval):
    dates, rng = days(1981, 2020), np.random.default_rng(1)
    year = dates.astype("datetime64[Y]").astype(int) - 11
    y = rng.normal(size=40)[year] + rng.normal(size=len(dates))
    means = np.bincount(year, y) / np.bincount(year)
    plain, clustered = (
        stormtail.fit(y, "normal", times=dates, return_periods=[], interval=i).result
        for i in (None, interval)
    )
    assert clustered.coefficients[0].standard_error == pytest.approx(stats.sem(means), rel=0.1)
    assert plain.coefficients[0].standard_error < stats.sem(means) / 8


def test_a_wholly_fixed_model_has_no_width():
    fixed = {"location": {"fixed": 3}, "scale": {"fixed": 2}}
    found = stormtail.fit(range(9), "gumbel", interval={"method": "profile"}, **fixed).result
    level = found.return_levels[-1]
    assert (level.lower, level.upper) == pytest.approx([stats.gumbel_r.isf(0.01, 3, 2)] * 2)


def stormy_years():
    """Some years have both more peaks and higher ones."""
    dates, rng = days(1941, 2020), np.random.default_rng(3)
    year = dates.astype("datetime64[Y]").astype(int) + 29
    y = rng.exponential(np.exp(rng.normal(0, 0.2, 80))[year])
    request = {"times": dates, "sample": {"threshold": 3}, "return_periods": [0.2, 1]}
    return y, year, request


def test_a_sandwich_clusters_the_rate_of_peaks_too():
    y, year, request = stormy_years()

    def levels(values):
        excess = values[values > 3] - 3
        return 3 + excess.mean() * np.log(np.array([0.2, 1]) * 365.25 * len(excess) / len(values))

    jackknife = np.array([levels(y[year != k]) for k in range(80)]).std(axis=0) * np.sqrt(79)
    fit = stormtail.fit(y, "exponential", **request, interval={"method": "sandwich"})
    errors = [level.standard_error for level in fit.result.return_levels]
    assert errors == pytest.approx(jackknife, rel=0.03)
    assert fit.predict(return_periods=[0.2, 1]).return_levels == fit.result.return_levels


@pytest.mark.parametrize("interval", [{"method": "sandwich"}, {"resample": "years"}])
def test_the_median_of_one_peak_owes_nothing_to_the_rate(interval):
    y, _, request = stormy_years()
    fit = stormtail.fit(y, "exponential", **request, interval=interval)
    (median,), (log_scale,) = fit.predict(probabilities=[0.5]).quantiles, fit.result.coefficients
    assert median.standard_error / (median.value - 3) == pytest.approx(
        log_scale.standard_error, rel=0.02
    )


@pytest.mark.parametrize("interval", [{"method": "sandwich"}, {"replicates": 400}])
def test_a_winter_is_one_cluster(interval):
    dates, rng = days(1961, 2020)[181:-184], np.random.default_rng(1)
    winter, month = np.divmod(dates.astype("datetime64[M]").astype(int) + 102, 12)
    dates, winter = (x[(month > 3) & (month < 8)] for x in (dates, winter))
    y = rng.normal(size=60)[winter] + rng.normal(size=len(dates))
    found = stormtail.fit(y, "normal", times=dates, return_periods=[], interval=interval).result
    means = np.bincount(winter, y) / np.bincount(winter)
    assert found.coefficients[0].standard_error == pytest.approx(stats.sem(means), rel=0.1)


def test_the_bootstrap_of_a_few_zeros_is_near_the_profile():
    flows = 10 ** np.random.default_rng(3).normal(3, 0.3, 60)
    flows[:5] = 0
    asked = {"tail": "lower", "zeros": True, "return_periods": [3, 4, 5]}
    profile, bootstrap = (
        stormtail.fit(flows, "lognormal", interval={"method": method}, **asked).return_levels
        for method in ("profile", "bootstrap")
    )
    assert bootstrap["lower"].tolist() == pytest.approx(profile["lower"].tolist(), rel=0.15)
