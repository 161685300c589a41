"""A member of a ragged batch equals its single fit, with the same warnings."""

from dataclasses import asdict

import numpy as np
import pytest
from scipy import stats

from stormtail.data.series.inline import read_inline
from stormtail.fitting.pipeline import fit_members, fit_one
from stormtail.fitting.plan import make_plan
from stormtail.models.design.stack import DesignStack
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import FitSpec
from stormtail.schema.series import InlineSeries

YEARS = np.arange(1941, 2021)


def with_gaps(values, rng, share=0.1):
    values[rng.random(len(values)) < share] = np.nan
    values[: rng.integers(len(values) // 2)] = np.nan
    values[len(values) - rng.integers(4) :] = np.nan
    return np.where(np.isnan(values), None, values).tolist()


def annual(seed, dated=False):
    """Stations 0 to 4 are too short, constant, wild, collinear and spliced."""
    rng = np.random.default_rng(seed)
    index = rng.normal(10.0**seed if seed < 7 else 0, 1, len(YEARS)).round(2)
    values = stats.genextreme.rvs(-0.1, 40, 9, len(YEARS), random_state=rng).round(1).clip(5)
    match seed:
        case 0:
            values[:-6] = np.nan
        case 1:
            values[:] = 7
        case 2:
            values[70], index[71] = 4000, -777
        case 3:
            index[:] = 2
        case 4:
            values[60:] += 60
    dates = [f"{y - (month > 9)}-{month:02}-11" for y in YEARS for month in [rng.integers(1, 13)]]
    regime = rng.choice(["dry", "wet", "wild"][: 2 + (seed == 9)], len(YEARS)).tolist()
    covariates = {
        "index": with_gaps(index, rng, 0.03) if seed == 8 else index.tolist(),
        "regime": regime,
    }
    return {
        "values": with_gaps(values, rng),
        "times": dates if dated else YEARS.tolist(),
        "covariates": covariates,
    }


def daily(seed):
    rng = np.random.default_rng(seed)
    days = np.arange("1990-01-01", f"{2014 + seed}-01-01", dtype="datetime64[D]")
    values = (rng.gamma(0.6, 5 + seed, len(days)) + 0.1).round(1)
    return {"values": with_gaps(values, rng, 0.05), "times": days.astype(str).tolist()}


TREND = {"distribution": "gev", "location": "~ year"}
PEAKS = {"method": "peaks", "threshold": {"quantile": 0.98}, "separation": 3}
PROFILE = {"interval": {"method": "profile"}}
CASES = {
    "trend": (annual, {"model": TREND}),
    "true dates": (
        lambda seed: annual(seed, dated=True),
        {"model": TREND, "at": [{"year": 2050}, {"year": 1950}]},
    ),
    "undated": (
        lambda seed: {"values": annual(seed)["values"]},
        {"model": {"distribution": "gumbel"}},
    ),
    "own covariates": (annual, {"model": TREND | {"scale": "~ index"}} | PROFILE),
    "learned terms": (
        annual,
        {"model": TREND | {"location": "~ ns(year, 2) + regime", "scale": "~ poly(year, 1)"}},
    ),
    "prior": (annual, {"model": TREND, "method": "gmle"} | PROFILE),
    "minima": (
        annual,
        {"model": {"distribution": "weibull", "tail": "lower", "scale": "~ year"}} | PROFILE,
    ),
    "links": (
        annual,
        {
            "model": {
                "distribution": "gev",
                "scale": {"formula": "~ year", "link": "identity"},
                "shape": {"fixed": 0.1},
            }
        },
    ),
    "blocks": (daily, {"model": TREND, "sample": {"method": "blocks", "start_month": 10}}),
    "seasons": (
        daily,
        {"model": {"distribution": "gev"}, "sample": {"method": "blocks", "block": "season"}},
    ),
    "peaks": (
        daily,
        {"model": {"distribution": "gpd", "scale": "~ year"}, "sample": PEAKS} | PROFILE,
    ),
    "low peaks": (
        daily,
        {"model": {"distribution": "exponential"}, "sample": PEAKS, "return_periods": [0.01, 50]},
    ),
}


def assert_alike(ours, alone, error=None):
    """Figures agree to a hundred-thousandth of their standard error, or else of themselves."""
    if isinstance(alone, dict):
        assert ours.keys() == alone.keys()
        for key in alone.keys() - {"convergence", "covariance"}:
            assert_alike(ours[key], alone[key], alone.get("standard_error"))
    elif isinstance(alone, list | tuple):
        for one, other in zip(ours, alone, strict=True):
            assert_alike(one, other)
    elif isinstance(alone, float):
        assert ours == pytest.approx(alone, abs=1e-5 * (error or abs(alone)))
    else:
        assert ours == alone


@pytest.mark.parametrize("name", CASES)
def test_a_member_equals_its_single_fit(name):
    make, request = CASES[name]
    plan = make_plan(FitSpec(**request))
    sent = [InlineSeries(**make(seed)) for seed in range(6 if make is daily else 14)]
    members = fit_members([read_inline(one, plan.model.variables) for one in sent], plan)
    stacked = 0
    for one, member in zip(sent, members, strict=True):
        try:
            alone = fit_one(read_inline(one, plan.model.variables), plan)
        except StormtailError as error:
            alone = error
        if isinstance(alone, StormtailError):
            assert member.args == alone.args
            continue
        ours, stacked = member.finish(), stacked + isinstance(member.group.design, DesignStack)
        assert_alike(asdict(ours.result), asdict(alone.result))
        assert np.allclose(ours.result.covariance, alone.result.covariance, rtol=1e-5, atol=0)
        assert ours.extremes() == alone.extremes()
    assert stacked > len(sent) / 2
