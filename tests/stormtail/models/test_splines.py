from contextlib import suppress

import numpy as np
import pytest
from scipy import interpolate

import stormtail
from stormtail import StormtailError
from tests.stormtail.oracles import TRUTHS, simulate

RNG = np.random.default_rng(0)
X = np.sort(RNG.uniform(0, 10, 60))
Y = np.sin(X) + RNG.normal(0, 0.3, 60)


def curve(fit, x, parameter="location"):
    return np.array(
        [getattr(p, parameter) for p in fit.predict(at=[{"x": v} for v in x]).parameters]
    )


def test_a_natural_spline_is_least_squares_on_scipys_basis_and_goes_on_straight():
    fit = stormtail.fit(Y, "normal", covariates={"x": X}, location="~ ns(x, 4)")
    basis = interpolate.CubicSpline(
        np.quantile(X, np.linspace(0, 1, 5)), np.eye(5), bc_type="natural"
    )
    weights = np.linalg.lstsq(basis(X), Y)[0]
    assert curve(fit, X) == pytest.approx(basis(X) @ weights, abs=1e-6)
    assert curve(fit, [X[-1] + 5]) == pytest.approx((basis(X[-1]) + 5 * basis(X[-1], 1)) @ weights)


def test_a_smoothing_spline_is_scipys_with_the_same_freedom():
    fit = stormtail.fit(Y, "normal", covariates={"x": X}, location="~ cs(x, df=4)")
    lams = np.geomspace(0.1, 100, 25)
    traces = [
        np.trace(interpolate.make_smoothing_spline(X, np.eye(60), lam=lam)(X)) for lam in lams
    ]
    lam = np.exp(np.interp(-6, np.negative(traces), np.log(lams)))
    assert curve(fit, X) == pytest.approx(
        interpolate.make_smoothing_spline(X, Y, lam=lam)(X), abs=0.02
    )
    assert fit.result.degrees_of_freedom == pytest.approx(7)


@pytest.mark.parametrize(("bend", "least", "most"), [(0.0, 0, 1.5), (1.0, 4, 12)])
def test_automatic_smoothing_finds_a_known_curve(bend, least, most):
    rng = np.random.default_rng(5)
    x = rng.uniform(0, 10, 600)
    y = rng.gumbel(0.3 * x + 2 * bend * np.sin(x), 1)
    fit = stormtail.fit(y, covariates={"x": x}, location='~ cs(x, df="auto")')
    assert curve(fit, X) == pytest.approx(0.3 * X + 2 * bend * np.sin(X), abs=0.45)
    assert least <= fit.result.splines[0].degrees_of_freedom <= most


@pytest.mark.parametrize("name", TRUTHS)
def test_every_family_takes_a_spline_on_its_scale(name):
    data = simulate(name, 400, 2)
    x = np.random.default_rng(1).uniform(0, 10, len(data["values"]))
    fit = stormtail.fit(distribution=name, **data, covariates={"x": x}, scale="~ cs(x)")
    assert curve(fit, [2, 5, 8], "scale") == pytest.approx(TRUTHS[name].scale, rel=0.3)
    assert fit.result.return_levels[0].standard_error > 0


def test_too_few_distinct_values_are_explained():
    with pytest.raises(StormtailError, match="distinct values"):
        stormtail.fit(Y, covariates={"x": X // 4}, location="~ cs(x)")


def test_a_scale_that_collapses_onto_a_row_is_no_maximum():
    rng = np.random.default_rng(4)
    covariates, spreads = dict(zip("abcd", rng.normal(size=(4, 69)), strict=True)), []
    model = {"location": "~ a + cs(b) + cs(d)", "scale": "~ cs(b) + cs(c) + cs(d)"}
    rows = [{name: x[k] for name, x in covariates.items()} for k in range(69)]
    for y in rng.gumbel(40, 10, (25, 69)):
        with suppress(StormtailError):
            fit = stormtail.fit(y, "gumbel", covariates=covariates, **model)
            spreads.append(min(p.scale for p in fit.predict(at=rows).parameters))
    assert 5 < len(spreads) < 25
    assert min(spreads) > 0.01
