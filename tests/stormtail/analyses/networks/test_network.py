"""Dependence, regions and variograms."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import pdist, squareform

from stormtail import StormtailError
from stormtail.analyses.networks import partitions
from stormtail.analyses.networks.recurrence import independence_test
from tests.stormtail.analyses.networks import max_stable
from tests.stormtail.analyses.studies import study, warned


def members(values):
    return [{"values": y, "times": list(range(1001, 1001 + len(y)))} for y in values]


def test_each_pair_is_ranked_on_its_shared_years():
    values = np.random.default_rng(0).gumbel(size=(4, 30)).round(1)
    values[0, :8] = values[1, 25:] = values[3, :23] = np.nan
    sites = [
        {"lon": 179.5, "lat": 0},
        {"lon": -179.5, "lat": 0},
        {"lon": 0, "lat": 90},
        {"lon": 0, "lat": 0},
    ]
    result = study("dependence", members(values), sites, permutations=0)
    first, pole, *_ = pairs = result["pairs"]
    x, y = stats.rankdata(values[:2, 8:25], axis=1) / 18
    assert (first["years"], first["madogram"]) == (17, pytest.approx(np.abs(x - y).mean() / 2))
    assert (first["distance"], pole["distance"]) == pytest.approx((111.19, 10_007.5), rel=1e-4)
    assert (pairs[4]["madogram"], warned(result)) == (None, ["undefined_statistic"])
    near = study("dependence", members(values), sites, max_distance=10_010, permutations=20)[
        "pairs"
    ]
    assert [(p["a"], p["b"]) for p in near] == [
        ("s0", "s1"),
        ("s0", "s2"),
        ("s1", "s2"),
        ("s2", "s3"),
    ]


@pytest.mark.parametrize("margins", ["empirical", "gev"])
def test_the_extremal_coefficient_of_a_known_process(margins):
    z = max_stable.simulate(
        "brown_resnick", np.array([[0, 0.8], [0.8, 0]]), 4000, np.random.default_rng(1)
    )
    (pair,) = study("dependence", members(np.log(z)), margins=margins, permutations=0)["pairs"]
    assert pair["extremal_coefficient"] == pytest.approx(2 * stats.norm.cdf(0.4**0.5), abs=0.03)


def test_the_fast_sum_is_the_integral():
    x, y = np.random.default_rng(2).gumbel(size=(2, 14)).round(1)
    shares, distances = (np.arange(2000) + 0.5) / 2000, (pdist(x[:, None]), pdist((x + y)[:, None]))
    close = [1.0 * (d < stats.norm.ppf(shares, d.mean(), d.std())[:, None]) for d in distances]
    gaps = close[0] @ close[1].T / 91 - np.outer(close[0].mean(axis=1), close[1].mean(axis=1))
    assert independence_test(x, x + y, 20, 0)[0] == pytest.approx(14 * np.mean(gaps**2), rel=2e-3)


def test_the_independence_test_has_its_level_and_sees_what_correlation_misses():
    draws = np.random.default_rng(3).normal(size=(600, 2, 30))
    size = np.mean([independence_test(x, y, 99, k)[1] <= 0.05 for k, (x, y) in enumerate(draws)])
    power = np.mean([independence_test(x, x * x + y / 2, 99, 0)[1] <= 0.05 for x, y in draws[:100]])
    assert 0.03 < size < 0.075
    assert power > 0.85


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_pam_finds_what_exhaustive_search_does(seed, k):
    distances = squareform(pdist(np.random.default_rng(seed).normal(size=(11, 2))))
    best = min(distances[list(medoids)].min(axis=0).sum() for medoids in combinations(range(11), k))
    with np.errstate(all="ignore"):
        assert partitions.quality_of(
            distances, partitions.pam(distances, k, 0)
        ).total_distance == pytest.approx(best)


@pytest.mark.parametrize("method", ["ward", "kmeans", "pam"])
def test_known_regions_are_found_and_judged(method):
    truth = np.repeat([1, 0, 2], [8, 12, 5])
    table = np.random.default_rng(4).normal(8 * np.eye(3)[truth]) * [1, 100, 0.01]
    result = study("regions", [{"values": row} for row in table], on="features", method=method)
    solution, x = result["solutions"][1], stats.zscore(table, ddof=1)
    assert (result["recommended"], solution["labels"], solution["sizes"]) == (
        3,
        truth.tolist(),
        [12, 8, 5],
    )
    within = sum(((x[truth == k] - x[truth == k].mean(axis=0)) ** 2).sum() for k in range(3))
    assert solution["pseudo_f"] == pytest.approx((72 - within) / 2 / (within / 22))
    d = np.linalg.norm(x - x[0], axis=1)
    assert solution["members"][0]["silhouette"] == pytest.approx(
        1 - d[1:8].mean() / min(d[8:20].mean(), d[20:].mean())
    )


def test_regions_of_series():
    rng = np.random.default_rng(5)
    shared = np.maximum(
        np.repeat(rng.gumbel(3, 1, (2, 60)), [5, 3], axis=0), rng.gumbel(size=(8, 60))
    )
    assert (
        study("regions", members(shared), on="madogram")["solutions"][0]["labels"]
        == [0] * 5 + [1] * 3
    )
    noise = study("regions", members(rng.gumbel(size=(20, 60))), on="madogram")
    assert (noise["recommended"], warned(noise)) == (None, ["no_structure"])
    values = [*rng.gumbel(size=(3, 200)), stats.genextreme.rvs(-0.4, size=200, random_state=rng)]
    entries = study("regions", members(values), gumbel_significance=0.01)["series"]
    assert [entry["features"]["shape"] == 0 for entry in entries] == [True, True, True, False]
    assert list(entries[0]["features"].values())[:2] == pytest.approx(stats.gumbel_r.fit(values[0]))
    with pytest.raises(StormtailError, match="at most 3"):
        study("regions", members(values), k=[4])


def test_a_variogram_is_the_mean_over_all_pairs():
    rng = np.random.default_rng(6)
    xy, values = rng.uniform(0, 100, (150, 2)), rng.normal(size=(150, 2))
    values[:10, 1] = np.nan
    sites = [{"x": x, "y": y} for x, y in xy.tolist()]
    result = study(
        "variogram",
        members(values),
        sites,
        years=[1002],
        edges=[5, 20, 40],
        directions=[60],
        tolerance=20,
    )
    a, b = np.triu_indices(140, 1)
    steps, halves = xy[a + 10] - xy[b + 10], (values[a + 10, 1] - values[b + 10, 1]) ** 2 / 2
    lag, aligned = (
        np.digitize(np.hypot(*steps.T), [5, 20, 40]),
        np.abs(np.degrees(np.arctan2(*steps.T)) % 180 - 60) <= 20,
    )
    for found, own in zip(result["variograms"], (True, aligned), strict=True):
        assert [row["pairs"] for row in found["lags"]] == [((lag == k) & own).sum() for k in (1, 2)]
        assert found["lags"][1]["semivariance"] == pytest.approx(halves[(lag == 2) & own].mean())
        assert found["variance"] == pytest.approx(halves.mean())


def test_too_many_pairs_are_refused_with_the_remedy():
    with pytest.raises(StormtailError, match="max_distance"):
        study("dependence", members(np.random.default_rng(7).normal(size=(800, 6))))


@pytest.mark.parametrize(
    ("series", "options", "words"),
    [
        ([{"values": [*range(9)]}, {"values": [*range(8)]}], {}, "of one length"),
        ([{"values": [*range(9)], "name": "a"}] * 2, {}, "own name"),
        ([{"values": [*range(9)]}] * 2, {"max_distance": 1}, "within `max_distance`"),
    ],
)
def test_stations_that_cannot_be_paired_are_refused(series, options, words):
    with pytest.raises(StormtailError, match=words):
        study("dependence", series, [{"x": 0, "y": 0}, {"x": 5, "y": 0}], **options)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_stations_in_other_units_are_converted_or_named(tail):
    values = np.random.default_rng(9).gumbel(20, 5, (6, 30))
    sites, asked = [{"x": k, "y": 0} for k in range(6)], {"edges": [0, 9], "tail": tail}
    alike = [own | {"units": "°C"} for own in members(values)]
    mixed = [alike[0] | {"values": values[0] * 1.8 + 32, "units": "°F"}, *alike[1:]]
    expected, found = (study("variogram", own, sites, **asked) for own in (alike, mixed))
    assert found["variograms"][0]["lags"] == [pytest.approx(expected["variograms"][0]["lags"][0])]
    assert "other_units" in warned(study("regions", mixed, sites))
    assert "other_units" not in warned(study("regions", alike, sites))
    mixed[0]["units"] = "m"
    assert "other_units" in warned(study("variogram", mixed, sites, **asked))


def test_of_two_minima_in_a_year_the_lower_is_kept():
    years = [*range(2001, 2021), 2020]
    series = [{"times": years, "values": [5.0] * 19 + [k, 9.0]} for k in (1.0, 3.0)]
    sites = [{"x": 0, "y": 0}, {"x": 1, "y": 0}]
    found = study("variogram", series, sites, edges=[0, 5], years=[2020], tail="lower")
    assert found["variograms"][0]["lags"][0]["semivariance"] == 2
