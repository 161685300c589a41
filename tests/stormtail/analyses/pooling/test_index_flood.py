import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from stormtail.analyses.pooling import growth
from stormtail.data.simulated.pooled import index_flood_network
from stormtail.models.families.growth import GROWTH_FAMILIES
from stormtail.schema.fit import PredictionSpec
from tests.stormtail.analyses.studies import MemoryContext, study, warned

NETWORK, TRUTHS = index_flood_network(12)
SITES = [{"x": station["x"], "y": station["y"]} for station in NETWORK["stations"]]
SCORES = np.linspace(-8, 8, 4001)


def ratios(quantiles):
    weights = special.eval_sh_legendre(
        np.arange(4)[:, None], special.ndtr(SCORES)
    ) * stats.norm.pdf(SCORES)
    l1, l2, l3, l4 = integrate.simpson(weights * quantiles, x=SCORES)
    return [l1, l2 / l1, l3 / l2, l4 / l2]


@pytest.mark.parametrize("family", GROWTH_FAMILIES)
@given(l_cv=st.floats(0.05, 0.5), l_skewness=st.floats(-0.3, 0.5))
def test_a_growth_curve_has_mean_1_and_its_ratios(family, l_cv, l_skewness):
    theta = growth.growth_curves(family, np.array([l_cv]), np.array([l_skewness]))[0]
    found = ratios(growth.quantiles(family, theta, special.log_ndtr(SCORES)))
    assert found[:3] == pytest.approx([1, l_cv, l_skewness], abs=1e-5)


@pytest.mark.parametrize(("h", "k"), [(0, 0), (0.4, -0.2), (-0.6, -0.1), (1.5, 0.3), (0, 0.2)])
def test_the_kappa_is_that_of_scipy(h, k):
    law, p = stats.kappa4(h, k, 5), np.array([0.01, 0.5, 0.99])
    mean, *own = ratios(law.ppf(special.ndtr(SCORES).clip(1e-15, 1 - 1e-15)))
    assert growth.kappa_quantiles(np.array(own), np.log(p)) == pytest.approx(
        law.ppf(p) / mean, rel=1e-4
    )


def test_ratios_discordancy_and_correlation_are_those_of_scipy_and_pandas():
    result = study("pooling", NETWORK["series"])
    table = pd.DataFrame({s["name"]: pd.Series(s["values"], s["times"]) for s in NETWORK["series"]})
    moments = np.array([stats.lmoment(table[name].dropna()) for name in table])
    own = np.column_stack([moments[:, 1] / moments[:, 0], moments[:, 2:]])
    region, centred = result["region"], own - own.mean(axis=0)
    assert [region[n] for n in ("l_cv", "l_skewness", "l_kurtosis")] == pytest.approx(
        np.average(own, 0, table.count())
    )
    assert [s["discordancy"] for s in result["series"]] == pytest.approx(
        4 * np.diag(centred @ np.linalg.pinv(centred))
    )
    pairs = special.ndtri(table.rank() / (table.count() + 1)).corr(min_periods=10).to_numpy()
    assert region["correlation"] == pytest.approx(np.nanmean(pairs[np.triu_indices(12, 1)]))


def test_shared_storms_and_unlike_sites_widen_the_bounds():
    def error(series, **options):
        result = study("pooling", series, distribution="gev", return_periods=[100], **options)
        return result["region"]["growth_curve"][0]["standard_error"], warned(result)

    (shared, _), (alone, codes) = error(NETWORK["series"]), error(NETWORK["series"], correlation=0)
    assert shared > 1.4 * alone
    unlike, more = error(index_flood_network(12, spread=0.6)[0]["series"], correlation=0)
    assert (
        unlike > 1.4 * alone,
        "heterogeneous_region" in more,
        "heterogeneous_region" in codes,
    ) == (True, True, False)


@pytest.mark.parametrize("family", GROWTH_FAMILIES)
def test_each_fit_repeats_its_levels(family):
    context, farm = MemoryContext(), {"name": "farm", "index": 50, "index_standard_error": 10}
    result = study(
        "pooling",
        NETWORK["series"],
        context=context,
        distribution=family,
        ungauged=[farm],
        return_periods=[100],
    )
    for entry in (result["series"][3], result["ungauged"][0]):
        (own,) = (
            context.fits[entry["fit"]].predict(PredictionSpec(return_periods=[100])).return_levels
        )
        assert [own.level, own.lower, own.upper] == pytest.approx(
            [entry["return_levels"][0][n] for n in ("level", "lower", "upper")]
        )
    (curve,), (level,) = result["region"]["growth_curve"], result["ungauged"][0]["return_levels"]
    assert level["standard_error"] / level["level"] == pytest.approx(
        np.hypot(0.2, curve["standard_error"] / curve["level"]), rel=0.1
    )


def test_bad_sites_fail_alone_and_a_region_of_influence_is_the_nearest():
    bad = [
        {"name": "short", "values": [1, 2, 3]},
        {"name": "stuck", "values": [2] * 9},
        {"name": "below", "values": [-1, -2, -3, -4, -9]},
    ]
    series, sites = [*NETWORK["series"], *bad], [*SITES[:-1], {}, *SITES[:3]]
    result = study(
        "pooling",
        series,
        sites,
        influence={"station_years": 100},
        simulations=50,
        interval={"replicates": 50},
    )
    assert [s["error"]["code"] for s in result["series"][11:]] == [
        "not_found",
        "too_few_values",
        "constant_series",
        "outside_support",
    ]
    order = np.argsort(
        [np.hypot(s["x"] - SITES[4]["x"], s["y"] - SITES[4]["y"]) for s in SITES[:-1]]
    )
    count = np.searchsorted(np.cumsum([len(series[k]["values"]) for k in order]), 100) + 1
    assert result["series"][4]["region"]["members"] == [f"s{k + 1}" for k in order[:count]]
    assert (result["failed"], result["region"]) == (4, None)
