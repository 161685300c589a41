"""Projection, design life and attribution, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

import stormtail
from stormtail import StormtailError
from stormtail.data import simulated
from tests.stormtail.analyses.studies import fitted, study, warned
from tests.stormtail.oracles import days

GAUGE, RAIN = simulated.gauge_maxima(1956), simulated.rain_with_index()
TREND = {"distribution": "gev", "location": "~ year"}


def law(years):
    start, slope, scale, shape = (
        c.estimate for c in fitted(GAUGE, model=TREND).result.coefficients
    )
    return stats.genextreme(-shape, start + slope * np.asarray(years), np.exp(scale))


def test_design_life_both_ways():
    span = {"first": 2030, "last": 2079}
    life = study("projection", GAUGE, model=TREND, design_life=span | {"risk": 0.05})["scenarios"][
        0
    ]["design_life"]
    within = law(range(2030, 2080)).cdf(life["level"])
    assert within.prod() == pytest.approx(0.95)
    spared = np.cumprod(np.r_[1, law(range(2030, 3030)).cdf(life["level"])])
    assert life["waiting_time"] == pytest.approx(spared.sum(), rel=1e-5)
    back = study("projection", GAUGE, model=TREND, design_life=span | {"level": life["level"]})
    back = back["scenarios"][0]["design_life"]
    assert 0 <= back["risk_lower"] < back["risk"] == pytest.approx(0.05)
    assert back["risk"] < back["risk_upper"] <= 1


def test_the_finding_opens_with_the_design_life_and_its_interval():
    span = {"first": 2030, "last": 2079}
    result = study("projection", GAUGE, model=TREND, design_life=span)
    life = result["scenarios"][0]["design_life"]
    level, lower, upper = (f"{life[key]:.3g}" for key in ("level", "level_lower", "level_upper"))
    assert " ".join(result["finding"].split()).startswith(
        f"From 2030 to 2079, the level with a 10% risk of being passed is {level} m, and its 95% "
        f"delta interval runs from {lower} m to {upper} m."
    )
    (outside,) = (own for own in result["warnings"] if own["code"] == "extrapolation")
    assert outside["message"].count("year =") == outside["message"].count("2030 to 2079") == 1


@pytest.mark.parametrize(
    ("method", "said"), [("delta", True), ("profile", True), ("bootstrap", False)]
)
def test_a_design_life_says_that_it_has_no_profile(method, said):
    fit = stormtail.fit(GAUGE["values"], times=GAUGE["times"], **TREND, interval={"method": method})
    result = stormtail.analyse("projection", fit, design_life={"first": 2030, "last": 2032})
    assert ("symmetric_interval" in [own.code for own in result.warnings]) == said


def test_a_series_is_bootstrapped_as_its_fit_would_be():
    interval, life = {"method": "bootstrap", "replicates": 200}, {"first": 2030, "last": 2039}
    fit = stormtail.fit(GAUGE["values"], times=GAUGE["times"], **TREND, interval=interval)
    of_fit = stormtail.analyse("projection", fit, design_life=life).result
    direct = study("projection", GAUGE, model=TREND, interval=interval, design_life=life)
    own = direct["scenarios"][0]["design_life"]
    assert own == pytest.approx(of_fit["scenarios"][0]["design_life"])
    assert own["level_upper"] - own["level"] > 1.2 * (own["level"] - own["level_lower"])
    assert direct["interval_method"] == "bootstrap"


def test_a_life_of_one_year_is_a_return_level_with_its_interval():
    peaks = {
        "sample": {"threshold": 40},
        "model": {"distribution": "gpd"},
        "return_period_definition": "annual",
    }
    result = study(
        "projection", RAIN, **peaks, design_life={"first": 2030, "last": 2030, "risk": 0.01}
    )
    life, (level,) = result["scenarios"][0]["design_life"], result["scenarios"][0]["return_levels"]
    assert (life["level"], life["level_upper"]) == pytest.approx(
        (level["value"], level["upper"]), rel=1e-5
    )
    assert life["waiting_time"] == pytest.approx(100)


def test_the_change_of_a_level_is_the_slope_with_its_interval():
    slope = fitted(GAUGE, model=TREND).result.coefficients[1]
    (change,) = study("projection", GAUGE, model=TREND, years=[2000, 2050])["scenarios"][0][
        "changes"
    ]
    assert (change["absolute"], change["absolute_lower"]) == pytest.approx(
        (50 * slope.estimate, 50 * slope.lower)
    )
    assert change["relative"] == pytest.approx(law(2050).ppf(0.99) / law(2000).ppf(0.99) - 1)


def test_the_ensemble_and_its_flags():
    model, scenarios = (
        {"distribution": "normal", "location": "~ lag(nao, 1)"},
        simulated.index_scenarios(),
    )
    scenarios[0]["covariates"]["nao"][4] = 9.0
    result = study(
        "projection", RAIN, model=model, scenarios=scenarios, probabilities=[0.5], years=[2035]
    )
    start, slope, _ = (c.estimate for c in fitted(RAIN, model=model).result.coefficients)
    medians = [start + slope * scenario["covariates"]["nao"][4] for scenario in scenarios]
    (row,) = result["ensemble"]
    assert (row["median"], row["min"], row["extrapolated"]) == pytest.approx(
        (np.median(medians), min(medians), 1)
    )
    assert [s["quantiles"][0]["extrapolated"] for s in result["scenarios"]] == [True] + [False] * 4
    assert {"extrapolation", "rows_dropped"} <= set(warned(result))


def test_a_seasonal_model_changes_between_dates():
    dates = days(1991, 2020)
    wave = np.cos(2 * np.pi * np.arange(len(dates)) / 365.25)
    series = {
        "times": dates.astype(str).tolist(),
        "values": np.random.default_rng(0).normal(10 + 3 * wave),
    }
    request = {
        "model": {"distribution": "normal", "location": "~ harmonics(1)"},
        "probabilities": [0.5],
    }
    result = study(
        "projection", series, **request, scenarios=[{"times": ["2020-01-01", "2020-07-02"]}]
    )
    assert result["change"][0]["absolute"]["median"] == pytest.approx(-6, abs=0.1)
    with pytest.raises(StormtailError, match="give a date"):
        study("projection", series, **request, years=[2020])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"scenarios": [{"times": [2030]}], "model": {"distribution": "gev", "scale": "~ nao"}},
            "lacks 'nao'",
        ),
        (
            {"scenarios": [{"times": [2030, 2032]}], "design_life": {"first": 2030, "last": 2032}},
            "lacks 2031",
        ),
        ({"years": [2030], "change": {"first": 2030, "last": 2050}}, "time 2050"),
        ({}, "Give `scenarios`"),
    ],
)
def test_gaps_in_scenarios_are_named(options, words):
    with pytest.raises(StormtailError, match=words):
        study("projection", RAIN, **options)


def attribute(value):
    return study(
        "attribution",
        GAUGE,
        model=TREND,
        value=value,
        factual={"year": 2025},
        counterfactual={"year": 1956},
    )


def test_attribution():
    result, (now, then) = attribute(2.7), law([2025, 1956]).sf(2.7)
    ratio = result["probability_ratio"]
    assert ratio["lower"] < ratio["estimate"] == pytest.approx(now / then)
    assert result["intensity_change"]["estimate"] == pytest.approx(2.7 - law(1956).isf(now))


def test_an_event_that_was_impossible_has_a_lower_bound_only():
    result = attribute(law(1956).support()[1] + 0.01)
    assert result["counterfactual"]["probability"]["estimate"] == 0
    assert (result["probability_ratio"]["estimate"], result["probability_ratio"]["upper"]) == (
        None,
        None,
    )
    assert result["probability_ratio"]["lower"] > 1
    assert "impossible_event" in warned(result)


def test_a_lacking_covariate_is_named_where_it_lacks():
    model = {"distribution": "gumbel", "location": "~ nao"}
    scenarios = [{"times": [2030, 2031], "covariates": {"nao": [0, None]}}]
    life = {"first": 2030, "last": 2031}
    with pytest.raises(StormtailError, match="no 'nao' for 2031"):
        study("projection", RAIN, model=model, scenarios=scenarios, design_life=life)
    with pytest.raises(StormtailError, match=r"^counterfactual: The row lacks 'nao'"):
        study("attribution", RAIN, model=model, value=90, factual={"nao": 1}, counterfactual={})


def project(*times, **options):
    scenarios = [{"times": own, "covariates": {"nao": [k, k + 1]}} for k, own in enumerate(times)]
    model = {"distribution": "gumbel", "location": "~ nao"}
    return study("projection", RAIN, model=model, scenarios=scenarios, **options)


def test_scenarios_are_pooled_whichever_day_dates_their_years():
    plain = project([2030, 2031], [2030, 2031])
    dated = project(
        ["2030-01-01", "2031-01-01"],
        ["2030-07-02", "2031-07-02"],
        change={"first": 2030, "last": 2031},
    )
    assert [row["scenarios"] for row in dated["ensemble"]] == [2, 2]
    assert (dated["ensemble"], dated["change"]) == (plain["ensemble"], plain["change"])


def test_a_change_that_no_scenario_spans_is_explained():
    assert "undefined_level" in warned(project([2030, 2031], [2040, 2041]))


def test_a_level_that_every_year_passes_is_waited_for_one_year():
    model = TREND | {"shape": {"fixed": 0.3}}
    life = {"first": 2500, "last": 2550, "level": 2.2}
    found = study("projection", GAUGE, model=model, design_life=life)["scenarios"][0]
    assert (found["design_life"]["risk"], found["design_life"]["waiting_time"]) == (1, 1)
