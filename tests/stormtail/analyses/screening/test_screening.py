"""Summaries, stationarity and teleconnections, against pandas, SciPy and statsmodels."""

import numpy as np
import pandas as pd
import pyhomogeneity
import pymannkendall
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from stormtail.analyses.core import ranks, trends
from tests.stormtail.analyses.studies import study, warned
from tests.stormtail.oracles import days

YEARS = np.arange(1951, 2020)


def network(values, **covariates):
    return [{"times": YEARS, "values": y, "covariates": covariates} for y in values]


def test_a_summary_is_pandas():
    dates = days(1991, 2012)[40:]
    frame = pd.Series(np.random.default_rng(0).gamma(2, 3, len(dates)), pd.DatetimeIndex(dates))
    frame["1995-03":"1995-08"] = np.nan
    periods = [
        {"first": 1991, "last": 2000},
        {"first": 2003, "last": 2012, "name": "late"},
        {"first": 1, "last": 2},
    ]
    result = study(
        "summary",
        {"times": dates.astype(str).tolist(), "values": frame.to_numpy()},
        periods=periods,
    )
    (found,) = result["series"]
    months = frame.groupby(frame.index.month)
    for key, theirs in {
        "mean": months.mean(),
        "standard_deviation": months.std(),
        "skewness": months.skew(),
    }.items():
        assert [group[key] for group in found["groups"][:12]] == pytest.approx(theirs.tolist())
    late, early = (
        part[part.index.month == 12].quantile(0.9) for part in (frame["2003":], frame[:"2000"])
    )
    assert found["changes"][-1]["relative"] == pytest.approx(late / early - 1)
    assert [found["years"][k]["completeness"] for k in (0, 1, 4)] == pytest.approx(
        [325 / 365, 1, 181 / 365]
    )
    assert "empty_period" in warned(result)


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 40)), min_size=5, max_size=45))
def test_kendall_is_scipys_with_any_ties(pairs):
    x, y = np.array(pairs, dtype=float).T
    if np.ptp(x) and np.ptp(y):
        s, variance, tau = ranks.kendall(x, y[None])
        assert (tau[0], ranks.kendall_p_values(s, variance, len(x))[0]) == pytest.approx(
            tuple(stats.kendalltau(x, y))
        )


@pytest.mark.parametrize(("size", "dry"), [(50, 0), (1600, 0), (1600, 0.7)])
def test_theil_sen_is_scipys_for_short_and_long_series(size, dry):
    rng = np.random.default_rng(size)
    when = np.sort(rng.choice(3 * size, size, replace=False)) / 12
    y = np.where(rng.random(size) < dry, 0, rng.normal(-0.02 * when).round(1))
    found, theirs = trends.trend_of(when, y[None], 0.05), stats.theilslopes(y, when)
    assert np.ravel(found[3:]) == pytest.approx(
        [theirs.slope, theirs.low_slope, theirs.high_slope], rel=1e-7, abs=0
    )


def test_stationarity_is_that_of_the_packages():
    rng = np.random.default_rng(1)
    values = signal.lfilter([1], [1, -0.5], rng.normal(size=(8, 69))) + 0.02 * np.arange(69)
    for y, found in zip(
        values, study("stationarity", network(values), detrend="never")["series"], strict=True
    ):
        assert found["mann_kendall"]["p_value"] == pytest.approx(pymannkendall.original_test(y).p)
        assert found["hamed_rao"]["z"] == pytest.approx(
            pymannkendall.hamed_rao_modification_test(y, lag=3).z
        )
        change = pyhomogeneity.pettitt_test(y, sim=None)
        assert (found["pettitt"]["k"], found["pettitt"]["year"]) == (change.U, 1950 + change.cp)
        assert found["ljung_box"]["p_value"] == pytest.approx(
            acorr_ljungbox(y, [10]).lb_pvalue.iloc[0]
        )


def test_the_tests_hold_their_level():
    rng = np.random.default_rng(2)
    members = network(rng.gumbel(size=(2000, 69)), nao=rng.normal(size=69))
    field = study("stationarity", members)["field"]
    field |= study("teleconnections", members, covariates=["nao"], lags=[1])["field"][0]
    shares = {
        name: count["local"] / 2000 for name, count in field.items() if isinstance(count, dict)
    }
    assert len(shares) == 7
    assert all(0.025 < share < 0.07 for share in shares.values()), shares


def test_false_discoveries_are_controlled():
    values = np.random.default_rng(3).normal(size=(2000, 69))
    values[:800] += 0.025 * np.arange(69)
    tests = [found["mann_kendall"] for found in study("stationarity", network(values))["series"]]
    marked = np.array([test["field_significant"] for test in tests])
    assert (
        marked == (stats.false_discovery_control([test["p_value"] for test in tests]) <= 0.05)
    ).all()
    assert marked[:800].mean() > 0.9
    assert marked[800:].sum() / marked.sum() < 0.05


def test_verdicts_and_series_that_fail_alone():
    noise = np.random.default_rng(4).normal(size=69)
    members = network([noise, noise + 3 * (YEARS > 1980), np.ones(69), np.full(69, np.nan)])
    calm, stepped, *failed = study("stationarity", [*members, {"values": [1, 2, 4]}])["series"]
    assert (calm["classification"], stepped["classification"]) == ("neither", "both")
    assert "shifts after 1980" in stepped["verdict"]
    assert [entry["error"]["code"] for entry in failed] == [
        "constant_series",
        "too_few_values",
        "too_few_values",
    ]


def test_a_shared_trend_is_no_teleconnection_and_a_lag_is_found():
    rng = np.random.default_rng(5)
    noise, line = rng.normal(size=70), np.linspace(0, 8, 69)
    (series,) = network(
        [line + noise[:-1] + rng.normal(0, 0.5, 69)], nao=line + noise[1:], flat=np.ones(69)
    )
    raw, level = (
        study("teleconnections", series, covariates=["nao", "flat"], lags=[0, 1], detrend=rule)[
            "series"
        ][0]
        for rule in ("never", "if_significant")
    )
    theirs = stats.pearsonr(series["values"][1:], series["covariates"]["nao"][:-1])
    assert (
        raw["correlations"][1]["pearson"]["r"],
        raw["correlations"][1]["pearson"]["p_value"],
    ) == pytest.approx(tuple(theirs))
    assert [c["kendall"]["significant"] for c in raw["correlations"] + level["correlations"]] == [
        True,
        True,
        False,
        False,
        False,
        True,
        False,
        False,
    ]
    assert warned(level) == ["undefined_statistic"]


@pytest.mark.parametrize("values", [[0.3, 0.1 + 0.2] * 10, [9.96921e36] * 20])
def test_values_that_hardly_differ_are_described(values):
    (found,) = study("summary", {"values": values})["series"]
    assert sum(bar["count"] for bar in found["histogram"]) == 20


def test_correlations_of_daily_rows_are_not_taken_at_face_value():
    x, y = np.random.default_rng(6).normal(size=(2, 730))
    series = {"values": y, "per_year": 365, "covariates": {"x": x}}
    assert "sub_annual_rows" in warned(study("teleconnections", series, covariates=["x"], lags=[0]))


def test_thresholds_apply_a_window_once():
    days, rain = (
        np.arange("1990", "2010", dtype="datetime64[D]"),
        np.random.default_rng(1).gamma(0.5, 8, 7305),
    )
    sample = {"threshold": 40, "separation": "3d", "window": {"duration": "3d", "statistic": "sum"}}
    series = {"times": days.astype(str).tolist(), "values": rain}
    (row,) = study("thresholds", series, sample=sample, thresholds=[40], replicates=20)["series"][
        0
    ]["thresholds"]
    over = np.flatnonzero(np.convolve(rain, np.ones(3), "valid") > 40)
    assert row["peaks"] == 1 + np.count_nonzero(np.diff(over) > 3)
