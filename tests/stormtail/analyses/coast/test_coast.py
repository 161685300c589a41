"""The tide, wave set-up and mixtures."""

import numpy as np
import pytest
import utide
from scipy import optimize, stats

import stormtail
from stormtail import StormtailError
from stormtail.data import simulated
from stormtail.diagnostics.points import diagnose
from stormtail.fitting.optimiser.mixture import MixtureObjective
from stormtail.models.families import FAMILIES
from stormtail.models.families.mixture import Mixture
from tests.stormtail.analyses.studies import MemoryContext, fitted, study, warned
from tests.stormtail.oracles import codes

GAUGE = simulated.tide_gauge(8)
TIMES = GAUGE["time"].astype(str)


def decompose(rows=slice(None), level=GAUGE["level"], units="m", **options):
    context, series = (
        MemoryContext(),
        {"times": TIMES[rows].tolist(), "values": level[rows], "units": units},
    )
    result = study("tide", series, context=context, latitude=25.7, **options)
    return result, {field.name: field.values for field in context.tables[result["dataset"]].fields}


def test_constituents_are_utides():
    rows = np.r_[0:3000, 3400:8760]
    result, parts = decompose(rows)
    theirs = utide.solve(
        GAUGE["time"][rows],
        GAUGE["level"][rows],
        lat=25.7,
        trend=False,
        conf_int="none",
        verbose=False,
    )
    ours = {
        c["name"]: c["amplitude"] * np.exp(1j * np.radians(c["phase"]))
        for c in result["constituents"]
    }
    assert ours == pytest.approx(
        dict(zip(theirs.name, theirs.A * np.exp(1j * np.radians(theirs.g)), strict=True)), abs=2e-5
    )
    rebuilt = utide.reconstruct(GAUGE["time"][rows], theirs, min_SNR=0, verbose=False).h
    assert parts["tide"] + parts["mean_level"] == pytest.approx(rebuilt, abs=2e-4)


def test_a_known_tide_surge_and_set_up_are_recovered():
    waves = {name: GAUGE[f"wave_{name}"][::3] for name in ("height", "period")}
    waves |= {"times": TIMES[::3].tolist(), "beach_slope": 0.05}
    result, parts = decompose(level=100 * GAUGE["level"], units="cm", waves=waves)
    assert np.std(parts["residual"] - 100 * GAUGE["surge"]) < 3.5
    wavelength = 9.81 * GAUGE["wave_period"] ** 2 / (2 * np.pi)
    assert parts["setup"][::3] == pytest.approx(
        35 * 0.05 * np.sqrt(GAUGE["wave_height"] * wavelength)[::3]
    )
    assert np.isnan(parts["total_water_level"]).sum() == 2
    assert (result["regime"], result["form_factor"]) == (
        "mixed_semidiurnal",
        pytest.approx(0.2 / 0.62, rel=0.1),
    )
    assert sum(result["shares"][part] for part in ("tide", "residual", "setup")) == pytest.approx(1)
    assert result["mean_level_trend"]["lower"] < 0.3 < result["mean_level_trend"]["upper"]
    assert result["events"][0]["residual"] == np.max(parts["residual"])


def test_a_code_among_the_waves_is_named():
    waves = {name: GAUGE[f"wave_{name}"][::3].copy() for name in ("height", "period")}
    waves["height"][100] = 99
    result, _ = decompose(waves=waves | {"times": TIMES[::3].tolist(), "beach_slope": 0.05})
    assert any("waves' height, but kept: 99" in own["message"] for own in result["warnings"])


def test_years_at_a_slower_step_are_still_whole():
    result, _ = decompose(np.r_[0:26_304:3, 26_304 : len(TIMES)])
    whole, _ = decompose()
    assert "short_years" not in warned(result)
    assert result["shares"]["years"] == whole["shares"]["years"]
    assert [year["mean_level"] for year in result["mean_levels"]] == pytest.approx(
        [year["mean_level"] for year in whole["mean_levels"]], abs=0.01
    )


def test_the_range_does_not_shrink_with_the_step():
    hourly, coarse = (decompose(slice(0, 9000, step))[0]["tidal_range"] for step in (1, 3))
    assert coarse == pytest.approx(hourly, rel=0.015)


def test_a_short_year_does_not_take_its_season_for_the_mean():
    season = 0.5 * np.cos(2 * np.pi * np.arange(len(TIMES)) / 8766)
    result, parts = decompose(slice(8000, 27_000), GAUGE["level"] + season)
    assert np.ptp(parts["mean_level"]) < 0.05
    assert [year["borrowed"] for year in result["mean_levels"]] == [True, False, False, True]
    assert "short_years" in warned(result)


@pytest.mark.parametrize(
    ("rows", "words"),
    [(slice(200), "too short for S2, O1"), (slice(0, 9000, 3), "too coarse for M6")],
)
def test_what_cannot_be_resolved_is_named(rows, words):
    assert any(words in warning["message"] for warning in decompose(rows)[0]["warnings"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rows": slice(0, None, 24)}, "too coarse for the main tide"),
        (
            {
                "rows": slice(999),
                "units": None,
                "waves": {
                    "times": TIMES[:2].tolist(),
                    "height": [1, 1],
                    "period": [8, 8],
                    "beach_slope": 0.1,
                },
            },
            "needs units",
        ),
        (
            {
                "rows": slice(999),
                "waves": {
                    "times": ["1900-01-01"],
                    "height": [1],
                    "period": [8],
                    "beach_slope": 0.1,
                },
            },
            "No wave record",
        ),
    ],
)
def test_what_cannot_be_done_is_explained(options, words):
    with pytest.raises(StormtailError, match=words):
        decompose(**options)


LAWS = (stats.norm(1, 0.15), stats.genextreme(-0.05, 1.4, 0.15), stats.gumbel_r(3, 0.4))
WEIGHTS = (0.65, 0.33, 0.02)
COMPONENTS = [
    {"distribution": "normal"},
    {"distribution": "gev", "location_quantiles": [0.5, 0.9]},
    {"distribution": "gumbel", "location_quantiles": [0.97, 0.9999]},
]
RNG = np.random.default_rng(1)
SOURCE = RNG.choice(3, 4000, p=WEIGHTS)
WEEKLY = np.choose(SOURCE, [law.rvs(4000, random_state=RNG) for law in LAWS])


def test_a_mixtures_derivatives_are_those_of_its_density():
    objective = MixtureObjective(
        Mixture(tuple(FAMILIES[c["distribution"]] for c in COMPONENTS)), WEEKLY
    )
    x = np.array([1, -2, 1.4, -2, 0.3, 3, -1, -0.6, -3])
    weights = np.exp([0, -0.6, -3]) / np.exp([0, -0.6, -3]).sum()
    laws = (
        stats.norm(1, np.exp(-2)),
        stats.genextreme(-0.3, 1.4, np.exp(-2)),
        stats.gumbel_r(3, np.exp(-1)),
    )
    value, gradient, hessian = objective(x)
    assert value == pytest.approx(-np.log(weights @ [law.pdf(WEEKLY) for law in laws]).sum())
    assert gradient == pytest.approx(
        optimize.approx_fprime(x, lambda p: objective(p)[0], 1e-8), rel=1e-4, abs=0.01
    )
    assert hessian == pytest.approx(
        optimize.approx_fprime(x, lambda p: objective(p)[1], 1e-8), rel=1e-3, abs=0.01
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_known_mixture_is_recovered(sign):
    model = {
        "distribution": "mixture",
        "components": COMPONENTS,
        "tail": "upper" if sign > 0 else "lower",
    }
    fit = fitted(
        {"values": sign * WEEKLY, "per_year": 52},
        model=model,
        return_periods=[50],
        interval={"replicates": 60},
    )
    result, densities = fit.result, np.array([law.pdf(WEEKLY) for law in LAWS])
    assert 0 < result.log_likelihood - np.log(WEIGHTS @ densities).sum() < 12
    assert [c.weight for c in result.components] == pytest.approx(WEIGHTS, rel=0.25)
    assert [sign * c.location for c in result.components] == pytest.approx([1, 1.4, 3], rel=0.05)
    truth = optimize.brentq(
        lambda z: (np.array(WEIGHTS) @ [law.cdf(z) for law in LAWS]) ** 52 - 0.98, 2, 9
    )
    assert result.return_levels[0].lower < sign * truth < result.return_levels[0].upper
    assert all(SOURCE[event.position] == np.argmax(event.probabilities) for event in result.events)
    assert stats.kstest(diagnose(fit).residuals, "norm").pvalue > 0.1


def test_a_component_on_one_storm_has_a_floor_and_a_warning():
    values = np.r_[WEEKLY[SOURCE < 2][:1000], 6.0]
    result = stormtail.fit(values, "mixture", per_year=52, interval={"replicates": 20}).result
    assert min(c.scale for c in result.components) >= 0.0499 * values.std()
    assert result.components[2].scale > 0.999 * values.std()
    assert result.components[2].shape >= 0
    assert "thin_component" in codes(result)


@pytest.mark.parametrize(
    "options", [{"location": "~ year"}, {"method": "lmoments"}, {"interval": {"method": "profile"}}]
)
def test_what_a_mixture_cannot_do_is_refused(options):
    with pytest.raises(StormtailError, match="mixture"):
        stormtail.fit(WEEKLY, "mixture", **options)
