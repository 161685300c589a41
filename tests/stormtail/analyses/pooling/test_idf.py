import numpy as np
import pytest
from scipy import optimize, stats

from stormtail.data.simulated.pooled import rain_by_duration
from stormtail.schema.errors import StormtailError
from tests.stormtail.analyses.studies import study, warned

HOURS = np.array([1 / 6, 1, 6, 24])


def curves(maxima, **options):
    return study("idf", maxima[0]["series"], maxima=maxima, **options)["series"][0]


def test_the_maximum_and_the_sandwich_are_those_of_scipy():
    maxima = rain_by_duration(40)
    maxima[0]["series"]["values"][:12] = [None] * 12  # the recording gauge came later
    intensities = np.array([own["series"]["values"] for own in maxima], float).T / HOURS

    def by_year(x):
        scales = x[1] / (HOURS + x[3]) ** x[4]
        return np.nansum(stats.genextreme.logpdf(intensities, -x[2], x[0] * scales, scales), axis=1)

    def slopes(function, x):
        return (
            np.array([function(x + step) - function(x - step) for step in 1e-4 * np.eye(5)]) / 2e-4
        )

    site = curves(maxima)
    x = np.array(list(site["parameters"].values()))
    best = optimize.minimize(lambda x: -by_year(x).sum(), x, method="Nelder-Mead")
    assert (site["n"], site["log_likelihood"]) == (148, pytest.approx(-best.fun, abs=1e-6))
    inverse = np.linalg.inv(slopes(lambda x: slopes(by_year, x).sum(axis=1), x))
    errors = np.sqrt(np.diag(inverse @ (40 * np.cov(slopes(by_year, x))) @ inverse))
    assert [c["standard_error"] for c in site["coefficients"]] == pytest.approx(errors, rel=1e-3)


def test_curves_never_cross_and_the_bootstrap_agrees():
    options = {"at_durations": ["1min", "30min", "2h", "3d"], "return_periods": [2, 100]}
    site, drawn = (
        curves(rain_by_duration(80), interval=own, **options) for own in ({}, {"replicates": 150})
    )
    depths, intensities = (
        np.reshape([row[n] for row in site["curves"]], (4, 2)) for n in ("level", "intensity")
    )
    assert (np.diff(depths, axis=0) > 0).all()
    assert (np.diff(intensities, axis=0) < 0).all()
    assert warned(site).count("extrapolation") == 2
    errors = [[row["standard_error"] for row in own["curves"]] for own in (site, drawn)]
    assert errors[1] == pytest.approx(errors[0], rel=0.25)


def test_intensities_sent_as_depths_are_flagged():
    maxima = rain_by_duration()
    for own, hours in zip(maxima, HOURS, strict=True):
        own["series"]["values"] = [x / hours for x in own["series"]["values"]]
    site = curves(maxima, offset=0)
    assert {"at_bound", "contradicts_record"} <= {*warned(site)}
    assert site["coefficients"][-1] == {
        "parameter": "exponent",
        "estimate": 1,
        "standard_error": None,
        "lower": None,
        "upper": None,
    }


def test_two_durations_need_a_fixed_offset():
    with pytest.raises(StormtailError, match="three durations"):
        curves(rain_by_duration()[:2])


@pytest.mark.parametrize(("units", "refused"), [("mm/h", True), ("mm s-1", True), ("mm/d", False)])
def test_rates_are_refused_unless_they_equal_the_totals(units, refused):
    days = np.arange("1990", "2010", dtype="datetime64[D]")
    rain = np.random.default_rng(0).exponential(3, len(days)).tolist()
    series = {"times": days.astype(str).tolist(), "values": rain, "units": units}
    site = study("idf", [series, series | {"units": "mm"}], durations=["1d", "2d", "5d"])["series"][
        0
    ]
    assert ("Multiply them by" in str(site["error"])) == refused
    assert site.get("units") == (None if refused else "mm")


def test_maxima_of_nothing_are_named():
    maxima = rain_by_duration(40)
    maxima[0]["series"]["values"][:2] = [0, 0]
    assert "zero_values" in warned(curves(maxima))
