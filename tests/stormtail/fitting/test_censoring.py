"""Series that are known in part, against likelihoods written out in SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from stormtail import StormtailError
from stormtail.data import simulated
from stormtail.diagnostics import observed
from stormtail.diagnostics.points import diagnose
from tests.stormtail.analyses.studies import fitted, study
from tests.stormtail.oracles import FOR_BLOCKS, FOR_PEAKS, TRUTHS, codes, scipy_law, simulate

RIVER = simulated.flood_peaks()
GAUGED = {"times": RIVER["times"][-60:], "values": RIVER["values"][-60:]}
GEV = {"distribution": "gev"}


def blurred(values):
    """A fifth of the rows each become an interval, an upper bound and a lower bound."""
    kind, steps = (
        np.arange(len(values)) % 5,
        np.quantile(values, np.linspace(0, 1, 7)) + np.r_[-0.1, [0] * 5, 1],
    )
    place = np.searchsorted(steps, values)
    lower = np.where((kind == 1) | (kind == 3), steps[place - 1], np.nan)
    upper = np.where((kind == 1) | (kind == 2), steps[place], np.nan)
    return {
        "values": np.where(np.isin(kind, (0, 4)), values, np.nan),
        "lower": lower,
        "upper": upper,
    }


@np.errstate(all="ignore")
def log_likelihood(law, series):
    exact = ~np.isnan(series["values"])
    ends = (np.nan_to_num(law.cdf(series[end]), nan=k) for k, end in enumerate(("lower", "upper")))
    return (
        law.logpdf(series["values"])[exact].sum()
        + np.log(np.diff([*ends], axis=0)[0, ~exact]).sum()
    )


def hessian(function, at):
    steps = 1e-3 * np.eye(len(at))
    corners = ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))
    return np.array(
        [
            [sum(s * function(at + a * i + b * j) for a, b, s in corners) / 4e-6 for i in steps]
            for j in steps
        ]
    )


@pytest.mark.parametrize("name", FOR_BLOCKS)
def test_the_maximum_and_its_curvature_are_those_of_scipy(name):
    series = blurred(simulate(name, 150, 4)["values"])
    fit = fitted(series, model={"distribution": name})
    logged = [link == "log" for link in fit.design.layout.model.links.values()]

    def scipy_value(coefficients):
        return log_likelihood(
            scipy_law(name, *np.where(logged, np.exp(coefficients), coefficients)), series
        )

    result = fit.result
    own, errors = np.array([(c.estimate, c.standard_error) for c in result.coefficients]).T
    assert result.log_likelihood == pytest.approx(scipy_value(own), abs=1e-7)
    slopes = [
        (scipy_value(own + 1e-4 * step) - scipy_value(own - 1e-4 * step)) / 2e-4
        for step in np.diag(errors)
    ]
    assert np.abs(slopes).max() < 1e-4
    curvature = hessian(lambda x: -scipy_value(own + errors * x), 0 * own)
    assert np.linalg.inv(curvature) == pytest.approx(
        result.covariance / np.outer(errors, errors), abs=2e-3
    )
    assert (result.n, result.censoring.exact, result.censoring.above, result.record_check) == (
        150,
        60,
        30,
        None,
    )


@pytest.mark.parametrize("name", FOR_PEAKS)
def test_peaks_with_bounds(name):
    truth = TRUTHS["gpd"].law("gpd").ppf(np.random.default_rng(1).random(200)) + 10.2
    series = blurred(truth)
    series["lower"] = np.where(np.isnan(series["values"]), np.fmax(series["lower"], 10), np.nan)
    request = {"sample": {"threshold": 10}, "model": {"distribution": name}}
    result = fitted(series | {"per_year": 2}, **request).result
    excess = fitted(series | {"per_year": 2}, **request | {"model": {"distribution": "gpd"}}).result
    own = excess if name == "point_process" else result
    law = stats.genpareto(own.parameters.get("shape", 0), 10, own.parameters["scale"])
    assert own.log_likelihood == pytest.approx(log_likelihood(law, series))
    assert result.gev_equivalent == pytest.approx(own.gev_equivalent, rel=1e-5)
    with pytest.raises(StormtailError, match="both sides of the threshold"):
        fitted(series, **request | {"sample": {"threshold": 10.5}})


def test_a_historical_period_with_a_trend_and_its_profile():
    request = {
        "model": GEV | {"location": "~ year"},
        "return_periods": [100],
        "interval": {"method": "profile"},
    }
    result, years = fitted(RIVER, **request).result, np.arange(1865, 2025)
    values = np.full(160, np.nan)
    values[np.array(RIVER["times"]) - 1865] = RIVER["values"]
    series = {
        "values": values,
        "lower": np.nan * values,
        "upper": np.where(np.isnan(values), 900.0, np.nan),
    }

    def highest(level):
        def cost(p):
            location = (
                level - stats.genextreme.ppf(0.99, -p[2], 0, np.exp(p[1])) + p[0] * (years - 2024)
            )
            return -np.nan_to_num(
                log_likelihood(stats.genextreme(-p[2], location, np.exp(p[1])), series),
                nan=-1e9,
                neginf=-1e9,
            )

        return -optimize.minimize(
            cost, [c.estimate for c in result.coefficients[1:]], method="Nelder-Mead"
        ).fun

    (level,) = result.return_levels
    drops = [result.log_likelihood - highest(x) for x in (level.level, level.lower, level.upper)]
    assert drops == pytest.approx([0, 1.9207, 1.9207], abs=3e-3)


def test_a_bootstrap_censors_each_simulated_year():
    model = {"distribution": "lognormal"}
    delta, drawn = (
        fitted(RIVER, model=model, interval={"method": m}).result for m in ("delta", "bootstrap")
    )
    errors = [[c.standard_error for c in result.coefficients] for result in (delta, drawn)]
    assert errors[1] == pytest.approx(errors[0], rel=0.1)
    assert errors[1][0] > 1.3 * drawn.parameters["scale"] / 160**0.5


def test_minima_mirror_maxima():
    period = {"start": 1865, "end": 1964, "upper": -900}
    mirrored = RIVER | {"values": [-x for x in RIVER["values"]], "perception_thresholds": [period]}
    low, high = (
        fitted(mirrored, model=GEV | {"tail": "lower"}).result,
        fitted(RIVER, model=GEV).result,
    )
    assert (low.log_likelihood, low.censoring.above) == (
        pytest.approx(high.log_likelihood),
        high.censoring.below,
    )
    assert low.return_levels[-1].lower == pytest.approx(-high.return_levels[-1].upper, rel=1e-5)


@settings(max_examples=15)
@given(st.floats(0.1, 0.6), st.integers(0, 99))
def test_censor_below_is_scipys_left_censoring(share, seed):
    values = np.random.default_rng(seed).normal(size=60)
    floor = np.quantile(values, share)
    result = fitted(
        {"values": values, "censor_below": floor}, model={"distribution": "normal"}
    ).result
    expected = stats.norm.fit(
        stats.CensoredData.left_censored(np.maximum(values, floor), values < floor)
    )
    assert [*result.parameters.values()] == pytest.approx(expected, abs=1e-3)


def test_codes_years_and_periods_say_what_is_known():
    dates = [f"{year}-11-05" for year in range(1990, 2010)]
    marks = ["4Bm", "8", "3", "6,C", "7", "o", 2, *[None] * 13]
    series = {
        "times": dates,
        "values": RIVER["values"][-20:],
        "qualifiers": marks,
        "start_month": 10,
    }
    fit = fitted(series, model={"distribution": "gumbel", "location": "~ year"})
    extremes = fit.extremes()
    assert extremes.covariates["year"] == [1991, 1992, *range(1997, 2011)]
    assert (extremes.lower[0], extremes.upper[0], extremes.upper[1]) == (
        None,
        series["values"][0],
        None,
    )
    assert codes(fit)[:2] == ["rows_dropped", "historic_peak_unused"]
    periods = [{"start": 1980, "end": 1995, "lower": 50}, {"start": 1985, "end": 1989, "lower": 0}]
    more = {
        "perception_thresholds": periods,
        "include_regulated": True,
        "intervals": [{"year": 1981}, {"year": 1993, "lower": 60, "upper": 90}],
    }
    counts = fitted(series | more, model={"distribution": "gumbel"}).result.censoring
    assert (counts.exact, counts.interval, counts.below, counts.above) == (16, 1, 6, 1)


@pytest.mark.parametrize(
    ("series", "request_", "code", "words"),
    [
        (
            {"perception_thresholds": [{"start": 1900, "end": 1970, "lower": 5e3}]},
            {},
            "conflicting_observations",
            "1965",
        ),
        ({"upper": [1.0] + [None] * 59}, {}, "conflicting_observations", "own bounds"),
        ({"upper": [1.0]}, {}, "invalid_request", "1 items"),
        ({"intervals": [{"year": 1900, "lower": 2, "upper": 1}]}, {}, "invalid_request", "1900"),
        ({"historic": [1965], "times": None}, {}, "invalid_request", "need dates"),
        ({"censor_below": 200}, {"method": "lmoments"}, "invalid_request", "L-moments"),
        (
            {"censor_below": 200},
            {"sample": {"block": "year"}},
            "invalid_request",
            "extremes already",
        ),
        (
            {"censor_below": 200},
            {"model": GEV | {"zeros": True}},
            "invalid_request",
            "may or may not",
        ),
        (
            RIVER | {"covariates": {"x": RIVER["times"]}},
            {"model": GEV | {"scale": "~ x"}},
            "incomplete_period",
            "1865",
        ),
        (
            {"times": [f"{1970 + k // 2}-0{1 + k % 2}-01" for k in range(60)], "start_month": 10},
            {},
            "conflicting_times",
            "1970",
        ),
    ],
)
def test_contradictions_name_their_year_and_cause(series, request_, code, words):
    with pytest.raises(StormtailError, match=words) as caught:
        fitted(GAUGED | series, **{"model": GEV} | request_)
    assert caught.value.code == code


def test_diagnostics_rank_the_seen_years_among_all():
    fit = fitted(RIVER, model={"distribution": "lognormal"})
    found, law = diagnose(fit), scipy_law("lognormal", *fit.result.parameters.values())
    assert found.residuals[0] == pytest.approx(stats.norm.ppf(law.cdf(900) / 2))
    assert found.pp.expected[-1] == pytest.approx(160 / 161)
    assert np.abs(np.subtract(found.pp.observed, found.pp.expected)).max() < 0.08
    assert len(observed.empirical_rates(fit, {})[0]) == len(RIVER["values"])


def test_analyses_that_fit_by_likelihood_take_such_series_and_others_refuse():
    models = [GEV, {"distribution": "lognormal"}]
    compared = study("comparison", RIVER, models=models)["models"]
    assert [m["aic"] for m in compared] == pytest.approx(
        [fitted(RIVER, model=m).result.aic for m in models]
    )
    assert (
        study("selection", RIVER, terms=["year"], distributions=["lognormal"])["series"][0][
            "winner"
        ]["aic"]
        <= compared[1]["aic"] + 1e-6
    )
    right, wrong = (
        study("goodness-of-fit", RIVER, model={"distribution": name}, replicates=200)["series"][0][
            "anderson_darling"
        ]["p_value"]
        for name in ("lognormal", "normal")
    )
    assert right > 0.05 > wrong
    result = study("stationarity", [RIVER, GAUGED])
    assert [entry["error"] and entry["error"]["code"] for entry in result["series"]] == [
        "invalid_request",
        None,
    ]
