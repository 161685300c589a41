"""Comparison and selection."""

import numpy as np
import pytest
from scipy import stats

from stormtail import StormtailError
from tests.stormtail.analyses.studies import MemoryContext, study, warned
from tests.stormtail.oracles import days

RNG = np.random.default_rng(7)
YEARS = np.arange(1941, 2021)
A, B, C = RNG.normal(size=(3, 80))
SERIES = {
    "times": YEARS,
    "values": RNG.gumbel(30 + 3 * A, 5),
    "covariates": {"a": A, "b": B, "c": C},
}


def pairs(*models):
    tests = study("comparison", SERIES, models=[{"distribution": "gev"} | m for m in models])[
        "tests"
    ]
    return {(test["simple"], test["complex"]) for test in tests}


@pytest.mark.parametrize(
    ("simple", "general", "nested"),
    [
        ({"location": "~ I(2 * a + b)"}, {"location": "~ a + b"}, True),
        ({"location": "~ year"}, {"location": "~ poly(year, 2)"}, True),
        ({"location": "~ a"}, {"location": "~ cs(a)"}, True),
        ({"location": "~ a"}, {"location": "~ b + c"}, False),
        ({"location": "~ a"}, {"scale": "~ a + b"}, False),
        ({"scale": "~ a"}, {"scale": {"formula": "~ a + b", "link": "identity"}}, False),
        ({}, {"scale": {"formula": "~ a", "link": "identity"}}, True),
        ({"distribution": "gumbel"}, {"shape": {"fixed": 0}, "location": "~ a"}, True),
        ({"distribution": "gumbel"}, {"shape": {"fixed": 0.1}, "location": "~ a"}, False),
        ({"distribution": "lognormal"}, {"distribution": "generalized_gamma"}, True),
        ({"distribution": "lognormal"}, {"distribution": "gamma", "location": "~ a"}, False),
        ({"distribution": "normal"}, {}, False),
        ({}, {"location": "~ a", "method": "gmle"}, False),
    ],
)
def test_nesting_is_judged_from_the_designs(simple, general, nested):
    assert pairs(simple, general) == ({(0, 1)} if nested else set())


def test_a_grid_is_ranked_on_the_same_rows():
    series = SERIES | {"covariates": {"a": np.r_[np.nan, A[1:]]}}
    grid = {"formulas": ["~ 1", "~ a"], "shape": ["~ 1"], "links": {"scale": "identity"}}
    result = study("comparison", series, grid=grid)
    models = result["models"]
    assert ({m["n"] for m in models}, len(models), len(result["tests"])) == ({79}, 4, 5)
    assert models[result["best"]["bic"]]["name"] == "gev, location ~ a"
    shares = np.exp(-np.array([m["aic"] for m in models]) / 2)
    assert [m["aic_weight"] for m in models] == pytest.approx(shares / shares.sum())


def test_scores_are_their_definitions():
    y = SERIES["values"]
    (model,) = study("comparison", {"values": y}, models=[{"distribution": "gumbel"}], folds=4)[
        "models"
    ]
    levels = stats.gumbel_r.ppf(np.arange(1, 81) / 81, *stats.gumbel_r.fit(y))
    assert model["relative_rmse"] == pytest.approx(
        np.sqrt(np.mean((levels / np.sort(y) - 1) ** 2)), rel=1e-5
    )
    p, losses = np.array([0.5, 0.8, 0.9, 0.95, 0.98]), []
    for k in range(4):
        miss = y[k::4, None] - stats.gumbel_r.ppf(p, *stats.gumbel_r.fit(np.delete(y, np.s_[k::4])))
        losses.append(np.maximum(p * miss, (p - 1) * miss))
    assert model["quantile_score"] == pytest.approx(np.mean(losses), rel=1e-5)


def test_blocks_and_peaks_are_never_ranked_by_aic():
    dates = days(1981, 2020)
    series = {"times": dates.astype(str).tolist(), "values": RNG.exponential(5, len(dates))}
    models = [
        {"distribution": "gumbel", "sample": {"block": "year"}},
        {"distribution": "exponential", "sample": {"threshold": 20}},
        {"distribution": "gpd", "sample": {"threshold": 1000}},
    ]
    result = study("comparison", series, models=models)
    assert (result["best"]["aic"], result["tests"], result["return_period_definition"]) == (
        None,
        [],
        "annual",
    )
    blocks, peaks, failed = result["models"]
    assert blocks["quantile_score"] == pytest.approx(peaks["quantile_score"], rel=0.1)
    assert failed["error"]["code"] == "too_few_values"
    assert {"different_samples", "models_failed"} <= set(warned(result))


def test_selection_recovers_a_known_structure():
    rng = np.random.default_rng(3)
    a, b, c, d = rng.normal(size=(4, 500))
    y = np.exp(rng.normal(3 + 0.3 * a + 0.4 * np.cos(1.5 * b), 0.3 * np.exp(0.4 * c)))
    series, context = {"values": y, "covariates": {"a": a, "b": b, "c": c, "d": d}}, MemoryContext()
    result = study(
        "selection", series, context=context, terms=list("abcd"), splines=True, penalty="bic"
    )
    (found,) = result["series"]
    winner = found["winner"]
    assert (winner["distribution"], winner["location"], winner["scale"]) == (
        "lognormal",
        "~ a + cs(b)",
        "~ c",
    )
    assert context.fits[winner["fit"]].result.bic == pytest.approx(winner["criterion"])
    assert [step["term"] for step in found["path"] if step["distribution"] == "lognormal"][
        -1
    ] == "c"
    assert found["baseline"]["criterion"] > winner["criterion"] + 100


def test_series_in_step_choose_as_they_do_alone():
    members = [SERIES | {"values": RNG.gumbel(30 + 1.2 * B, 5)} for _ in range(6)]
    members += [SERIES | {"values": SERIES["values"] - 30}, SERIES | {"values": [1.0] * 80}]
    together = study("selection", members, terms=["a", "b", "c"])["series"]
    for member, found in zip(members[:6], together, strict=False):
        (alone,) = study("selection", member, terms=["a", "b", "c"])["series"]
        for table in ("path", "rivals"):
            assert alone[table] == [pytest.approx(row) for row in found[table]]
        assert all(0 <= rival["delta_aic"] <= 2 for rival in found["rivals"])
    assert any("criteria_disagree" in warned(found) for found in together)
    assert together[6]["candidates"][0]["error"]["code"] == "outside_support"
    assert together[6]["winner"]["distribution"] == "gumbel"
    assert together[7]["error"]["code"] == "constant_series"


@pytest.mark.parametrize(
    "options", [{"terms": ["a + b"]}, {"terms": [], "distributions": ["gev", "gpd"]}]
)
def test_unsound_requests_are_refused(options):
    with pytest.raises(StormtailError):
        study("selection", SERIES, **options)


def test_models_have_distinct_names():
    models = [{"distribution": "gev", "method": method} for method in ("mle", "gmle", "mle")]
    found = study("comparison", SERIES, models=models)["models"]
    assert [model["name"] for model in found] == ["gev (0)", "gev, by gmle", "gev (2)"]
