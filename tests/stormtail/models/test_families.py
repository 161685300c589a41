"""One battery that every family passes."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import stormtail
from stormtail.fitting.optimiser import kernel
from stormtail.models.families import FAMILIES
from stormtail.schema.names import DISTRIBUTIONS
from tests.stormtail.oracles import FOR_BLOCKS, TRUTHS, exact_nll, scipy_law, simulate

ORDERS = [
    (0, 0, 0),
    (1, 0, 0),
    (0, 1, 0),
    (0, 0, 1),
    (2, 0, 0),
    (1, 1, 0),
    (1, 0, 1),
    (0, 2, 0),
    (0, 1, 1),
    (0, 0, 2),
]
SHAPES = [0.0, 1e-12, -1e-7, 1e-3, -0.024, 0.026, 0.1, -0.2, 0.45, 0.7]


def run_kernel(family, t, a, b, c, mark):
    block = np.zeros((kernel.ROWS, kernel.BLOCK))
    block[kernel.RESPONSE], block[kernel.WEIGHT], block[kernel.MARK] = t, 1, mark
    block[kernel.PREDICTOR : kernel.PREDICTOR + 3] = np.array([[a], [b], [c]])
    block[kernel.PRECISION] = math.exp(-b)
    function = kernel.compiled_loop(family.derivatives).ctypes
    function(block.ctypes.data_as(function.argtypes[0]), 16)
    return block[kernel.VALUE : kernel.VALUE + 10, 0]


def test_the_battery_covers_every_family():
    assert set(TRUTHS) == set(FAMILIES)


@pytest.mark.parametrize("name", FAMILIES)
def test_derivatives_match_high_precision(name):
    family = FAMILIES[name]
    shapes = SHAPES + ([1.3, 4.0] if name == "generalized_gamma" else [])
    shapes = shapes if "shape" in family.links else [family.shape]
    for shape in shapes:
        for t, mark in [(0.31, 0), (-0.2, 0), (1.5, 0), (0.9, int(name == "point_process"))]:
            with mp.workdps(150):
                point = mp.mpf("0.3"), mp.mpf("-0.5"), mp.mpf(shape or "1e-25")
                exact = [
                    float(
                        mp.diff(
                            lambda *p, t=t, mark=mark: exact_nll(name, mp.mpf(t), *p, mark),
                            point,
                            order,
                            h=mp.mpf("1e-35"),
                        )
                    )
                    for order in ORDERS
                ]
            found = run_kernel(family, t, 0.3, -0.5, shape, mark)
            assert_allclose(found, exact, rtol=2e-10, atol=2e-10, err_msg=f"{shape=} {t=}")


@pytest.mark.parametrize("name", FAMILIES)
def test_density_and_quantiles_match_scipy(name):
    data = simulate(name, 80, seed=1)
    fit = stormtail.fit(distribution=name, **data)
    found, threshold = fit.result.parameters, fit.result.sample.threshold
    law = scipy_law(name, found.get("location", threshold), found["scale"], found.get("shape", 0))
    y = np.array(fit.sample().values)
    expected = law.logpdf(y).sum()
    if name == "point_process":
        expected += fit.result.sample.years_observed * law.logcdf(threshold) - law.logcdf(y).sum()
    assert fit.result.log_likelihood == pytest.approx(expected, rel=1e-10)

    p = np.array([0.1, 0.5, 0.9, 0.999999])
    answer = fit.predict(probabilities=p, values=law.ppf(p))
    assert_allclose([q.value for q in answer.quantiles], law.ppf(p), rtol=1e-8)
    assert_allclose([e.probability for e in answer.exceedances], 1 - p, rtol=1e-7)


@pytest.mark.parametrize("name", ["pearson3", "generalized_gamma"])
@pytest.mark.parametrize("shape", [0.0, 1e-9, -1e-4, 1.9e-3, -2.1e-3, 3.9e-3, -4.1e-3, 0.05])
@np.errstate(all="ignore")
def test_nearly_normal_distribution_functions_match_quadrature(name, shape):
    family, zero, shapes = FAMILIES[name], np.zeros(1), np.array([shape])
    for p in (0.001, 0.4, 0.9999):
        t = family.quantile(np.log([p]), zero, shapes)
        with mp.workdps(70):
            density = lambda u: mp.exp(-exact_nll(name, u, 0, 0, mp.mpf(shape or "1e-18")))  # noqa: E731
            above = mp.quad(density, [t[0], t[0] + 4, 14], method="gauss-legendre", maxdegree=4)
        assert float(above) == pytest.approx(1 - p, rel=1e-8)
        assert family.log_cdf(t, zero, shapes)[0] == pytest.approx(math.log(p), rel=1e-8)


@pytest.mark.parametrize("name", FOR_BLOCKS)
def test_scipy_cannot_improve_a_fit_and_agrees_on_its_errors(name):
    y = simulate(name, 70, seed=2)["values"]
    x = np.linspace(-1, 1, 70)
    result = stormtail.fit(
        y, name, covariates={"x": x}, location="~ x", scale="~ x", at=[{"x": 0.5}]
    ).result
    inverse = [np.exp if link == "log" else np.asarray for link in FAMILIES[name].links.values()]

    def law(b, x):
        return scipy_law(name, inverse[0](b[0] + b[1] * x), inverse[1](b[2] + b[3] * x), *b[4:])

    def nll(b):
        return -law(b, x).logpdf(y).sum()

    best = np.array([c.estimate for c in result.coefficients])
    errors = np.array([c.standard_error for c in result.coefficients])
    assert (
        optimize.minimize(nll, best, method="Nelder-Mead", options={"maxfev": 150}).fun
        > -result.log_likelihood - 1e-8
    )
    steps = np.diag(errors * 1e-3)
    hessian = [
        [
            nll(best + i + j) - nll(best + i - j) - nll(best - i + j) + nll(best - i - j)
            for i in steps
        ]
        for j in steps
    ]
    assert_allclose(
        np.linalg.inv(np.array(hessian) / 4e-6),
        result.covariance / np.outer(errors, errors),
        atol=2e-3,
    )
    slopes = np.array(
        [law(best + i, 0.5).ppf(0.99) - law(best - i, 0.5).ppf(0.99) for i in steps]
    ) / (2e-3 * errors)
    assert result.return_levels[-1].standard_error == pytest.approx(
        math.sqrt(slopes @ result.covariance @ slopes), rel=1e-4
    )


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("factor", [1e-12, 1e15])
def test_units_do_not_matter(name, factor):
    data = simulate(name, 60, seed=3)
    plain = stormtail.fit(distribution=name, **data).result
    data["values"] = data["values"] * factor
    if "sample" in data:
        data["sample"]["threshold"] *= factor
    scaled = stormtail.fit(distribution=name, **data).result
    assert scaled.log_likelihood == pytest.approx(
        plain.log_likelihood - 60 * math.log(factor), abs=1e-7
    )
    for before, after in zip(plain.return_levels, scaled.return_levels, strict=True):
        assert after.level / factor == pytest.approx(before.level, rel=1e-7)
        assert after.standard_error / factor == pytest.approx(before.standard_error, rel=1e-4)


@pytest.mark.parametrize("name", FAMILIES)
def test_shifted_covariates_do_not_matter(name):
    data = simulate(name, 90, seed=4)
    x = np.linspace(0, 70, len(data["values"]))
    results = [
        stormtail.fit(
            distribution=name,
            covariates={"x": x + shift},
            scale="~ x + I(x^2) + I(x^3)",
            at=[{"x": 60.0 + shift}],
            **data,
        ).result
        for shift in (0, 1950)
    ]
    assert results[1].log_likelihood == pytest.approx(results[0].log_likelihood, abs=1e-6)
    near, far = (result.return_levels[-1] for result in results)
    assert (far.level, far.upper) == pytest.approx((near.level, near.upper), rel=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_known_truth_is_recovered(name):
    result = stormtail.fit(distribution=name, **simulate(name, 5000, seed=5)).result
    for coefficient in result.coefficients:
        truth = getattr(TRUTHS[name], coefficient.parameter)
        truth = math.log(truth) if FAMILIES[name].links[coefficient.parameter] == "log" else truth
        assert (
            abs(coefficient.estimate - truth)
            < 3.5 * coefficient.standard_error
            < 0.3 * max(abs(truth), 1)
        )


@pytest.mark.parametrize("name", FAMILIES)
def test_links_do_not_move_a_constant_model(name):
    data = simulate(name, 300, seed=6)
    default = stormtail.fit(distribution=name, **data).result
    other = {
        parameter: {"link": "identity" if link == "log" else "log"}
        for parameter, link in FAMILIES[name].links.items()
        if default.parameters[parameter] > 0
    }
    relinked = stormtail.fit(distribution=name, **data, **other).result
    assert relinked.parameters == pytest.approx(default.parameters, rel=1e-6)
    assert relinked.return_levels[-1].upper == pytest.approx(
        default.return_levels[-1].upper, rel=1e-5
    )


@pytest.mark.parametrize("name", FAMILIES)
def test_fixing_a_parameter_at_its_estimate_changes_nothing(name):
    data = simulate(name, 80, seed=7)
    free = stormtail.fit(distribution=name, **data).result
    fixed = {parameter: {"fixed": value} for parameter, value in free.parameters.items()}
    for chosen in [*({parameter: fixed[parameter]} for parameter in fixed), fixed]:
        result = stormtail.fit(distribution=name, **data, **chosen).result
        assert result.log_likelihood == pytest.approx(free.log_likelihood, abs=1e-7)
        assert result.degrees_of_freedom == free.degrees_of_freedom - len(chosen)
        assert result.return_levels[-1].level == pytest.approx(
            free.return_levels[-1].level, rel=1e-6
        )


@pytest.mark.parametrize("name", FAMILIES)
def test_minima(name):
    data = simulate(name, 80, seed=8)
    upper = stormtail.fit(distribution=name, **data)
    if not FAMILIES[name].mirrored:
        lower = stormtail.fit(distribution=name, tail="lower", **data)
        expected = upper.predict(probabilities=[0.01]).quantiles[0]
        assert lower.result.return_levels[-1].level == pytest.approx(expected.value)
        assert lower.result.return_levels[-1].lower == pytest.approx(expected.lower)
    else:
        data["values"] = -data["values"]
        if "sample" in data:
            data["sample"]["threshold"] *= -1
        lower = stormtail.fit(distribution=name, tail="lower", **data)
        assert lower.result.return_levels[-1].lower == pytest.approx(
            -upper.result.return_levels[-1].upper
        )
    level = lower.result.return_levels[-1].level
    assert lower.predict(values=[level]).exceedances[0].return_period == pytest.approx(100)


def test_requests_can_name_every_family_and_no_other():
    assert tuple(FAMILIES) == DISTRIBUTIONS
