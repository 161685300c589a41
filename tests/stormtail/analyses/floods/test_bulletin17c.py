"""Each step of Bulletin 17C, against quadrature, closed forms and simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from stormtail import StormtailError
from stormtail.analyses.floods import covariance, low_floods
from stormtail.analyses.floods.covariance import Perception
from stormtail.analyses.floods.expected_moments import Records, expected_moments
from stormtail.analyses.floods.slices import slice_moments
from stormtail.data import simulated
from stormtail.data.series.censoring import Censoring
from stormtail.prediction.moment_limits import eight_points
from stormtail.schema.fit import PredictionSpec
from tests.stormtail.analyses.studies import MemoryContext, study, warned

RIVER = simulated.flood_peaks()
GAUGED = {"times": RIVER["times"][-60:], "values": RIVER["values"][-60:]}


def station(series, **options):
    return study("bulletin17c", series, **options)["series"][0]


@settings(max_examples=25)
@given(st.floats(-1.4, 1.4), st.floats(-1.3, 1.0), st.floats(0.01, 5))
def test_the_moments_of_a_slice(skew, lower, width):
    law = stats.pearson3(skew if abs(skew) > 1e-3 else 0)
    upper = min(lower + width, -2 / skew if skew < -0.1 else np.inf)
    expected = [
        law.expect(lambda z, j=j: z**j, lb=lower, ub=upper, conditional=True) for j in (1, 2, 3)
    ]
    found = slice_moments(*np.array([[lower], [lower + width], [law.args[0]]]))
    assert found[:, 0] == pytest.approx(expected, abs=1e-6)


def test_the_result_states_the_thresholds_and_the_skew_that_were_used():
    gap = {"times": list(range(1965, 2025)), "values": [*GAUGED["values"]]}
    gap["values"][10] = None
    early = [{"start": 1900, "end": 1964, "lower": 90_000}]
    skew = {"regional": -0.2, "mean_square_error": 0.1}
    found = station(gap | {"perception_thresholds": early}, skew=skew)
    assert [(own["start"], own["end"], own["lower"]) for own in found["perception_thresholds"]] == [
        (1900, 1964, 90_000),
        (1965, 1974, None),
        (1976, 2024, None),
    ]
    assert (found["skew_option"], found["regional_skew"]) == ("weighted", -0.2)


def test_a_gauged_record_gives_its_sample_moments_and_weibull_positions():
    found, logs = station(GAUGED, low_floods={"method": "none"}), np.log10(GAUGED["values"])
    moments = logs.mean(), logs.std(ddof=1), stats.skew(logs, bias=False)
    assert [found[name] for name in ("mean", "standard_deviation", "skew")] == pytest.approx(
        moments
    )
    level = next(row for row in found["return_levels"] if row["period"] == 100)
    assert level["level"] == pytest.approx(10 ** stats.pearson3.ppf(0.99, moments[2], *moments[:2]))
    positions = [peak["exceedance_probability"] for peak in found["peaks"]]
    assert positions == pytest.approx(stats.rankdata(-logs, "ordinal") / 61)


def test_the_estimate_reproduces_its_own_expected_moments():
    found, logs = station(RIVER, low_floods={"method": "none"}), np.log10(RIVER["values"])
    mean, deviation, skew = (found[name] for name in ("mean", "standard_deviation", "skew"))
    law, exact = stats.pearson3(skew, mean, deviation), len(logs)
    factors = 1, exact / (exact - 1), exact**2 / ((exact - 1) * (exact - 2))
    sums = [
        factor * ((logs - mean) ** j).sum()
        + (160 - exact)
        * law.expect(lambda x, j=j: (x - mean) ** j, lb=0, ub=np.log10(900), conditional=True)
        for j, factor in enumerate(factors, 1)
    ]
    assert np.array(sums) / 160 == pytest.approx([0, deviation**2, skew * deviation**3], abs=1e-7)
    largest = min(peak["exceedance_probability"] for peak in found["peaks"])
    above = np.count_nonzero(logs >= np.log10(900))
    assert largest == pytest.approx(above / 160 / (above + 1))


def test_the_covariance_is_that_of_simulated_records():
    thresholds = np.where(np.arange(1500) < 1000, 10.0, -np.inf)
    flows = 10 ** stats.pearson3.rvs(0.3, size=(600, 1500), random_state=1)
    none = thresholds > 99
    records = [
        Censoring(
            np.where(x < thresholds, -np.inf, x),
            np.maximum(x, thresholds),
            thresholds,
            np.inf + x,
            none,
            none,
        )
        for x in flows
    ]
    estimates = expected_moments(Records.of(records), np.zeros(600), np.zeros(600))
    (found,), _ = covariance.station_covariance(Perception.of(records[:1]), np.array([[0, 1, 0.3]]))
    errors = np.outer(*[np.sqrt(found.diagonal())] * 2)
    assert np.cov(estimates.T) / errors == pytest.approx(found / errors, abs=0.15)


@pytest.mark.parametrize("years", [12, 50, 900])
def test_the_eight_points_solve_the_six_equations(years):
    perception, moments = Perception.gauged(np.array([years])), np.array([[0, 1, 0.7]])
    points, (weights,) = eight_points(
        moments, covariance.station_covariance(perception, moments)[0]
    )
    mean, variance, skew = points[0].T
    powers = [mean, variance + mean**2, skew * variance**1.5 + 3 * mean * variance + mean**3]
    raw = [stats.pearson3.expect(lambda z, j=j: z**j, (0.7,)) for j in range(7)]
    expected = [[(raw[i + j] - raw[i] * raw[j]) / years for i in (1, 2, 3)] for j in (1, 2, 3)]
    assert np.cov(powers, aweights=weights, ddof=0) == pytest.approx(np.array(expected), rel=1e-6)


@pytest.mark.parametrize("size", [10, 34, 70])
def test_p_values_are_integrated_well_and_are_uniform(size):
    x = np.sort(np.random.default_rng(size).normal(size=(300, size)))
    found = np.array([low_floods.p_values(row) for row in x])
    assert stats.kstest(found[:, 1], "uniform").pvalue > 1e-3
    scores = np.linspace(-6, 6, 3001)
    with np.errstate(all="ignore"):
        own = [part[1] for part in low_floods._integrand(size, np.tile(scores, (size // 2, 1)))]
    freedom, noncentrality, shift, slope = own
    edge = -slope * ((x[0, 1] - x[0, 2:].mean()) / x[0, 2:].std(ddof=1) + shift)
    normal = stats.norm.cdf(
        (noncentrality - edge * (1 - 0.25 / freedom)) / np.sqrt(1 + edge**2 / (2 * freedom))
    )
    beyond = np.nan_to_num(
        np.where(freedom > 20, normal, stats.nct.sf(edge, freedom, noncentrality)), nan=1
    )
    assert found[0, 1] == pytest.approx(
        integrate.trapezoid(beyond * stats.norm.pdf(scores), scores), abs=1e-5
    )


def test_low_floods_and_zeros_count_only_as_low():
    def with_lows(*lows):
        return station(
            GAUGED | {"values": [*lows, *GAUGED["values"][len(lows) :]]}, return_periods=[1.01, 100]
        )

    one, other = with_lows(0, 0, 3), with_lows(0, 0.5, 1)
    assert (one["low_floods"]["count"], one["low_floods"]["zeros"]) == (3, 2)
    assert one["low_floods"]["threshold"] == min(GAUGED["values"][3:])
    assert one["return_levels"] == other["return_levels"]
    assert ([peak["low"] for peak in one["peaks"][:4]], warned(one)) == (
        [True] * 3 + [False],
        ["below_low_floods"],
    )
    assert with_lows(*[0] * 40)["low_floods"]["count"] == 40


def test_skews_lie_between_the_station_and_the_region():
    def skew(**more):
        return station(RIVER, skew={"regional": -0.8, "mean_square_error": 0.1} | more)["skew"]

    assert (
        skew(option="regional")
        == -0.8
        < skew(weighting="inverse_mse")
        < skew()
        < skew(option="station")
    )
    assert skew(mean_square_error=1e9) == pytest.approx(skew(option="station"), abs=1e-6)


def test_stations_equal_their_single_fits_and_fail_alone():
    series = [
        RIVER,
        GAUGED | {"name": "short"},
        {"name": "dry", "values": [0] * 20},
        {"name": "odd", "values": [-9, *range(20)]},
    ]
    skew, context = {"regional": 0.02, "mean_square_error": 0.001}, MemoryContext()
    overrides = [{"name": "short", "skew": skew}, {"name": "shrot"}]
    result = study("bulletin17c", series, context=context, overrides=overrides)
    assert [e["error"]["code"] for e in result["series"][2:]] == [
        "too_few_values",
        "outside_support",
    ]
    assert "ignored_settings" in warned(result)
    for k, alone in enumerate((station(RIVER), station(GAUGED, skew=skew))):
        entry = result["series"][k]
        predicted = (
            context.fits[entry["fit"]]
            .predict(PredictionSpec(return_periods=[500]))
            .return_levels[0]
        )
        for name in ("level", "lower", "upper"):
            own = entry["return_levels"][-1][name], getattr(predicted, name)
            assert own == pytest.approx([alone["return_levels"][-1][name]] * 2)


def test_limits_hold_the_true_flood():
    flows = 10 ** stats.pearson3.rvs(-0.2, 3, 0.25, (300, 50), random_state=2)
    result = study(
        "bulletin17c",
        [{"values": row} for row in flows],
        return_periods=[100],
        interval={"level": 0.9},
    )
    truth, levels = (
        10 ** stats.pearson3.ppf(0.99, -0.2, 3, 0.25),
        [e["return_levels"][0] for e in result["series"]],
    )
    assert 0.85 < np.mean([row["lower"] < truth < row["upper"] for row in levels]) < 0.96


@pytest.mark.parametrize(
    ("series", "options", "code"),
    [
        ({}, {"skew": {"regional": 0.1}}, "invalid_request"),
        ({}, {"low_floods": {"method": "fixed"}}, "invalid_request"),
        ({}, {"low_floods": {"threshold": 1e6}}, "too_few_values"),
        (
            {"qualifiers": ["8"] + [None] * 59},
            {"low_floods": {"threshold": GAUGED["values"][0] + 1}},
            "conflicting_observations",
        ),
        ({"values": [5] * 60}, {}, "constant_series"),
    ],
)
def test_refusals(series, options, code):
    with pytest.raises(StormtailError) as caught:
        station(GAUGED | series, **options)
    assert caught.value.code == code


def test_a_flood_of_at_least_nothing_is_an_unknown_year():
    dry = GAUGED | {"values": [0, *GAUGED["values"][1:]]}
    vague = station(dry | {"intervals": [{"year": GAUGED["times"][0] - 1, "lower": 0}]})
    levels = ([own["level"] for own in found["return_levels"]] for found in (vague, station(dry)))
    assert next(levels) == pytest.approx(next(levels))


@pytest.mark.parametrize(
    ("name", "override", "matches"),
    [
        ("2.10", "2.1", False),
        ("2.10", "2.10", True),
        ("6325500", "06325500.00", True),
        ("6325500.1", "06325500.10", True),
    ],
)
def test_an_override_finds_its_station_and_no_other(name, override, matches):
    overrides = [{"name": override, "skew": {"regional": 0.3, "mean_square_error": 0.1}}]
    result = study("bulletin17c", [GAUGED | {"name": name}], overrides=overrides)
    assert (result["series"][0]["regional_skew"] == 0.3) == matches
