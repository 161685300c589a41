"""A fit is at a maximum or is refused, and its warnings are earned."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import stormtail
from stormtail import StormtailError
from tests.stormtail.oracles import FOR_BLOCKS, codes

Y = stats.genextreme.rvs(-0.1, 50, 8, size=60, random_state=0)


@settings(max_examples=25)
@given(st.integers(30, 120), st.floats(-0.3, 0.6), st.integers(0, 10**6))
def test_scipy_started_at_the_truth_finds_nothing_higher(size, shape, seed):
    years = np.arange(2020 - size, 2020)
    x = (years - 2000) / 50
    y = stats.genextreme.rvs(-shape, 500 + 40 * x, 100, random_state=seed)
    rival = optimize.minimize(
        lambda b: min(
            -stats.genextreme.logpdf(y, -b[3], 100 * (b[0] + b[1] * x), 100 * np.exp(b[2])).sum(),
            1e9,
        ),
        [5, 0.4, 0, shape],
        method="Nelder-Mead",
    )
    if rival.x[3] > -0.8:
        assert (
            stormtail.fit(y, times=years, location="~ year").result.log_likelihood
            > -rival.fun - 1e-7
        )


def test_a_huge_offset_costs_nothing():
    plain, offset = (stormtail.fit(Y.round() + shift).result for shift in (0, 2.0**40))
    assert offset.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-8)


def test_a_model_without_an_intercept_is_least_squares():
    x = np.linspace(5, 9, 60)
    result = stormtail.fit(Y, "normal", covariates={"x": x}, location="~ 0 + x").result
    assert result.coefficients[0].estimate == pytest.approx(x @ Y / (x @ x))


@pytest.mark.parametrize("shape", [-0.8, -0.4, 0.9])
@pytest.mark.parametrize("scale", ["~ 1", {"fixed": 3.0}])
def test_a_start_outside_the_support_is_brought_in(shape, scale):
    result = stormtail.fit(Y, shape={"fixed": shape}, scale=scale).result
    location, scale, _ = result.parameters.values()
    around = [
        stats.genextreme.logpdf(Y, -shape, location + h, scale).sum() for h in (-1e-3, 0, 1e-3)
    ]
    assert max(around) == around[1] == pytest.approx(result.log_likelihood)


@pytest.mark.parametrize(
    ("values", "model", "code", "words"),
    [
        ([1, 2, 4, 8], {}, "too_few_values", "needs 5"),
        ([None] * 9, {}, "too_few_values", "no values"),
        ([], {"times": []}, "too_few_values", "no values"),
        ([3] * 30, {}, "constant_series", "All 30 values are 3"),
        (Y - 50, {"distribution": "gamma"}, "outside_support", "positive"),
        (Y * 1e200, {}, "outside_support", "units"),
        (10 - np.linspace(0, 1, 25) ** 3, {}, "no_maximum", "runs to -1"),
        (np.linspace(0, 1, 25) ** 4, {"distribution": "pearson3"}, "no_maximum", "runs to 2"),
        (
            range(30),
            {"times": range(1990, 2020), "location": "~ year", "distribution": "normal"},
            "no_maximum",
            "scale runs to 0",
        ),
        (-Y, {"shape": {"link": "log"}}, "no_maximum", "runs off"),
        (Y, {"distribution": "gevv"}, "invalid_request", "Did you mean 'gev'"),
        (Y, {"distribution": "gumbel", "shape": "~ 1"}, "invalid_request", "no shape"),
        (Y, {"distribution": "gpd"}, "invalid_request", "threshold"),
        (Y, {"sample": {"method": "peaks", "threshold": 1}}, "invalid_request", "gpd"),
        (Y, {"sample": {"method": "blocks"}}, "invalid_request", "`size`"),
        (Y, {"scale": {"fixed": 0}}, "invalid_request", "between 0 and"),
        (Y, {"return_periods": [1]}, "invalid_request", "over 1 year"),
        (Y, {"at": [{"sio": 1}], "covariates": {"soi": Y}}, "unknown_variable", "'soi'"),
        ([*Y, np.inf], {}, "invalid_request", "finite"),
    ],
)
def test_refusals(values, model, code, words):
    with pytest.raises(StormtailError) as caught:
        stormtail.fit(values, **model)
    assert (caught.value.code, words in caught.value.detail) == (code, True), caught.value.detail


SHUFFLED = (np.random.default_rng(0).permutation(200) + 0.5) / 200


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (Y, []),
        (Y[:15], ["small_sample"]),
        (stats.genextreme.ppf(SHUFFLED, 0.65), ["irregular_shape"]),
        (stats.genextreme.ppf(SHUFFLED, -0.65), ["heavy_tail"]),
        ([*Y, 99999808], ["heavy_tail", "suspect_value", "contradicts_record"]),
    ],
)
def test_warnings(values, expected):
    assert codes(stormtail.fit(values).result) == expected


@settings(max_examples=300)
@given(
    st.sampled_from(FOR_BLOCKS),
    st.lists(st.floats(allow_infinity=False) | st.floats(0.1, 9) | st.integers(0, 3), max_size=12),
)
def test_any_values_give_a_finite_fit_or_a_refusal(name, values):
    try:
        result = stormtail.fit(values, name).result
        succeeded = np.isfinite(result.log_likelihood) and all(
            c.standard_error > 0 for c in result.coefficients
        )
    except StormtailError as error:
        succeeded = error.code in (
            "too_few_values",
            "constant_series",
            "outside_support",
            "no_maximum",
        )
    assert succeeded


def test_the_public_names_are_few():
    assert stormtail.__all__ == [
        "Client",
        "Extremes",
        "Fit",
        "FitResult",
        "Notice",
        "Prediction",
        "StormtailError",
        "StormtailWarning",
        "__version__",
        "analyse",
        "fit",
        "fit_many",
        "read",
    ]


def test_pandas_serves_as_lists_do():
    y, x = [31, 45, None, 52, 39, 61, 35, 42, 33, 48], [*range(10)]
    model = {"distribution": "gumbel", "location": "~ x"}
    plain = stormtail.fit(y, times=range(1990, 2000), covariates={"x": x}, at=[{"x": 3}], **model)
    framed = stormtail.fit(
        pd.Series(y, dtype="Float64"),
        times=pd.period_range("1990", periods=10, freq="Y"),
        covariates=pd.DataFrame({"x": x}),
        at=pd.DataFrame({"x": [3]}),
        **model,
    )
    assert framed.result == plain.result
