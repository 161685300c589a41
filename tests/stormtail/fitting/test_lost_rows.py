"""Rows that Stormtail itself leaves out must take their time with them."""

import numpy as np
import pytest

import stormtail
from tests.stormtail.oracles import codes

DAYS = np.arange("1981", "2021", dtype="datetime64[D]")
RNG = np.random.default_rng(5)
X, VALUES = RNG.normal(size=len(DAYS)), RNG.exponential(10, len(DAYS))
LATE = np.where(np.datetime64("2011") <= DAYS, X, np.nan)
SPARSE = np.where(RNG.random(len(DAYS)) < 0.6, np.nan, X)


@pytest.mark.parametrize(
    ("x", "stated"),
    [(LATE, {"years_observed": 40}), (LATE, {"observed": [[1981, 2020]]}), (SPARSE, {})],
)
def test_a_threshold_that_lacks_its_covariate(x, stated):
    sample = {"threshold": {"quantile": 0.98, "formula": "~ x"}}
    fit = stormtail.fit(
        VALUES, "exponential", times=DAYS, covariates={"x": x}, sample=sample, **stated
    )
    found = fit.result.sample
    assert (found.record, found.rate) == ("regular", pytest.approx(0.02 * 365.25, rel=0.03))
    assert found.years_observed == pytest.approx(np.isfinite(x).sum() / 365.25, abs=0.01)


def test_windows_that_lack_a_day():
    kept = np.random.default_rng(1).random(len(DAYS)) > 0.15
    sample = {"threshold": 110, "separation": 7, "window": {"duration": 7, "statistic": "sum"}}
    plain, stated = (
        stormtail.fit(
            VALUES[kept], "exponential", times=DAYS[kept], sample=sample, years_observed=years
        )
        for years in (None, kept.sum() / 365.25)
    )
    assert stated.result.sample.rate == pytest.approx(plain.result.sample.rate)


@pytest.mark.parametrize("x", [np.where(np.datetime64("2001") <= DAYS, X, np.nan), SPARSE])
def test_peaks_that_lack_a_covariate_raise_no_false_alarm(x):
    fit = stormtail.fit(
        VALUES,
        "exponential",
        times=DAYS,
        covariates={"x": x},
        scale="~ x",
        sample={"threshold": 40},
    )
    assert not {"changing_rate", "change_point", "contradicts_record"} & set(codes(fit))
    assert fit.result.record_check.ratio == pytest.approx(1, abs=0.3)


def test_floods_outside_the_observed_periods_do_not_become_quiet_years():
    years, flows = np.arange(1961, 2021), 10 ** np.random.default_rng(3).normal(3, 0.3, 60)
    flows[:10] = [9000, np.nan, 12000, *[np.nan] * 7]
    history = [{"start": 1941, "end": 1970, "lower": 5000}]
    fit = stormtail.fit(flows, times=years, perception_thresholds=history, observed=[[1971, 2020]])
    gauged = stormtail.fit(flows[10:], times=years[10:])
    assert fit.return_levels["level"].tolist() == pytest.approx(
        gauged.return_levels["level"].tolist()
    )
    assert "history_unused" in codes(fit)


@pytest.mark.parametrize("stated", [{"per_year": 0.125}, {"years_observed": 200}])
def test_rare_floods_are_not_checked_against_their_own_years_alone(stated):
    rng = np.random.default_rng(1)
    times = [f"{year}-03-10" for year in np.sort(rng.choice(range(1821, 2021), 25, replace=False))]
    asked = {"times": times, "sample": {"threshold": 70}}
    fit = stormtail.fit(70 + rng.exponential(10, 25), "exponential", **asked, **stated)
    assert (fit.result.sample.rate, fit.result.record_check) == (0.125, None)


def test_the_gaps_between_observed_periods_stay_gaps():
    years = DAYS.astype("datetime64[Y]").astype(int) + 1970
    listed = (VALUES > 28) & ((years <= 2000) | (years >= 2016))
    x = np.where(years == 1990, np.nan, X)[listed]
    fit = stormtail.fit(
        VALUES[listed],
        "exponential",
        times=DAYS[listed],
        covariates={"x": x},
        observed=[[1981, 2000], [2016, 2020]],
        sample={"threshold": {"quantile": 0.3, "formula": "~ x"}},
        rate="~ year",
    )
    slope = fit.result.coefficients[-1]
    assert abs(slope.estimate) < 2.5 * slope.standard_error
    assert fit.result.sample.years_observed == pytest.approx(24, abs=0.1)
    assert "contradicts_record" not in codes(fit)
