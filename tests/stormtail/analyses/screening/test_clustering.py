"""Thresholds and the extremal index."""

import numpy as np
import pytest
from scipy import stats

import stormtail
from stormtail.analyses.screening.seasons import gamma_thresholds
from stormtail.data import simulated
from stormtail.data.series.iso import parse_times
from tests.stormtail.analyses.studies import study
from tests.stormtail.oracles import days


def process(theta, seed, size=10_000):
    return {"values": simulated.max_autoregressive(size, 1 - theta, seed), "per_year": 365}


@pytest.mark.parametrize("theta", [0.3, 0.7])
def test_theta_and_its_interval_for_a_max_autoregressive_process(theta):
    members = [process(theta, seed) for seed in range(300)]
    found = study("extremal-index", members, threshold={"quantile": 0.98}, replicates=300)["series"]
    assert np.mean([entry["theta"] for entry in found]) == pytest.approx(theta, abs=0.03)
    assert 0.87 <= np.mean([entry["lower"] <= theta <= entry["upper"] for entry in found]) <= 0.99


def test_automatic_separation_keeps_one_peak_of_each_cluster():
    series = process(0.4, 1)
    (found,) = study("extremal-index", series, threshold={"quantile": 0.97})["series"]
    peaks = {"threshold": {"quantile": 0.97}, "separation": "auto"}
    sample = stormtail.fit(**series, distribution="gpd", sample=peaks).result.sample
    assert (sample.n, sample.separation, sample.extremal_index) == (
        found["clusters"],
        found["run_length"],
        found["theta"],
    )


def test_seasons_join_on_the_clock_and_part_clusters():
    dates = days(2001, 2010)
    marks = np.isin([str(date)[5:] for date in dates], ["10-01", "10-02", "11-30", "06-15"])
    (found,) = study(
        "extremal-index",
        {"times": dates.astype(str).tolist(), "values": marks * 9.0},
        threshold=5,
        months=[10, 11],
    )["series"]
    gaps = np.array([1, 59, 1] * 10)[:-1]
    assert found["theta"] == pytest.approx(
        2 * (gaps - 1).sum() ** 2 / (29 * ((gaps - 1) * (gaps - 2)).sum())
    )
    assert (found["n"], found["cluster_sizes"]) == (610, [10, 10])


@pytest.mark.parametrize("of_all_days", [False, True])
def test_a_moving_threshold_is_scipys_gamma(of_all_days):
    times, rng = parse_times(days(1981, 2010).astype(str).tolist()), np.random.default_rng(0)
    rain = rng.gamma(0.7, 6, len(times)) * (rng.random(len(times)) < 0.4)
    near = rain[
        ((times.month == 1) & (times.day_of_year <= 10))
        | ((times.month == 12) & (times.into_month >= 26 * 86_400))
    ]
    wet = near[near >= 0.1]
    beyond = 0.1 * len(near) / len(wet) if of_all_days else 0.1
    theirs = stats.gamma.isf(beyond, *stats.gamma.fit(wet, floc=0))
    assert gamma_thresholds(rain, times, 0.9, 15, 0.1, of_all_days)[2] == pytest.approx(theirs)


def test_the_model_that_clusters_as_observed_is_best():
    def stations(theta, seed):
        return [process(theta, seed + k) | {"name": name} for k, name in enumerate("ab")]

    result = study(
        "extremal-index",
        stations(0.5, 0),
        groups={"good": stations(0.5, 10), "poor": stations(0.9, 20)[::-1]},
    )
    assert [entry["best_model"] for entry in result["series"]] == ["good", "good"]
    seen, poor = result["series"][1], result["comparisons"][2]
    spread = seen["upper_quartile"] - seen["lower_quartile"]
    assert poor["discrepancy"] == pytest.approx(1.35 * (poor["median"] - seen["median"]) / spread)
    assert result["models"][1]["mean_discrepancy"] > 5


def test_the_scan_finds_where_the_tail_starts():
    rng = np.random.default_rng(2)
    values = np.r_[
        rng.uniform(0, 10, 6000), 10 + stats.genpareto.rvs(0.1, scale=2, size=900, random_state=rng)
    ]
    asked = [6, 7, 8, 9, 10, 11, 12, 13, 500]
    (found,) = study(
        "thresholds", {"values": rng.permutation(values), "per_year": 365}, thresholds=asked
    )["series"]
    assert 10 <= found["suggested"]["threshold"] <= 11
    row, (shape, _, scale) = (
        found["thresholds"][5],
        stats.genpareto.fit(values[values > 11], floc=11),
    )
    assert (row["shape"]["estimate"], row["modified_scale"]["estimate"]) == pytest.approx(
        (shape, scale - 11 * shape), abs=2e-3
    )
    assert row["mean_excess"]["lower"] < 2.1 / 0.9 < row["mean_excess"]["upper"]
    assert found["thresholds"][-1]["error"]["code"] == "too_few_values"


@pytest.mark.parametrize("block", ["year", "season", "month", "week"])
def test_blocks_keep_their_season(block):
    dates = days(1981, 2020)
    series = {
        "times": dates.astype(str).tolist(),
        "values": np.random.default_rng(3).gumbel(size=len(dates)),
    }
    for options in (
        {"sample": {"block": block, "months": [6, 7, 8]}},
        {"sample": {"block": block}, "months": [6, 7, 8]},
    ):
        (row,) = study("thresholds", series, thresholds=[4.5], replicates=20, **options)["series"][
            0
        ]["thresholds"]
        assert row["rate"]["estimate"] == pytest.approx(row["peaks"] / 40, rel=0.01)
        assert (
            study("extremal-index", series, threshold=4.5, **options)["series"][0]["exceedances"]
            == row["peaks"]
            < 60
        )
