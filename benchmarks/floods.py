"""Bulletin 17C for a thousand stations, and how often intervals hold with a historical period."""

import multiprocessing
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks import peers
from benchmarks.measure import Row, duration, in_turns, serving, timed
from stormtail.schema.errors import StormtailError
from tests.stormtail.analyses.studies import fitted, study

STATIONS, RUNS = 1_000, 1_000
_GEV, _LOG_PEARSON = stats.genextreme(-0.15, 1000, 300), stats.pearson3(-0.2, 3, 0.25)


def _record(flows: np.ndarray, gauged: int, mark: float) -> dict[str, Any]:
    """Before the gauge, only the floods above the mark were noted."""
    years = np.arange(2025 - len(flows), 2025)
    early = years < 2025 - gauged
    kept = ~early | (flows >= mark)
    series = {"times": years[kept].tolist(), "values": flows[kept].tolist()}
    period = {"start": int(years[0]), "end": 2024 - gauged, "lower": mark}
    history = {"historic": years[early & kept].tolist(), "perception_thresholds": [period]}
    return series | history if early.any() else series


def _station(seed: int) -> dict[str, Any]:
    """Of 30 to 100 gauged years. A third have a historical period, and a quarter have dry years."""
    rng = np.random.default_rng(seed)
    gauged = int(rng.integers(30, 101))
    flows = np.rint(10 ** _LOG_PEARSON.rvs(gauged + 80 * (seed % 3 == 0), random_state=rng))
    flows *= rng.random(len(flows)) > 0.1 * (seed % 4 == 0)
    return _record(flows, gauged, 3000.0)


def _speed() -> Row:
    request = {
        "series": [*map(_station, range(STATIONS))],
        "skew": {"regional": -0.1, "mean_square_error": 0.12},
    }
    with serving(concurrency=2) as service:
        work = partial(service.finish, "/v1/analyses/bulletin17c", request)
        assert work()["result"]["failed"] == 0
        own, each = in_turns(partial(timed, work), peers.evd_trend)
    fits = own / STATIONS / each
    shown = duration(own), f"evd, {duration(each)} a fit", f"{fits:.1f} evd fits a station"
    return Row(
        "Bulletin 17C for 1,000 ragged stations, with limits, to stored",
        *shown,
        "at most 5",
        fits <= 5,
    )


def _by_likelihood(method: str, historical: int, seed: int) -> tuple[float, ...]:
    series = _record(_GEV.rvs(40 + historical, random_state=seed), 40, _GEV.ppf(0.98))
    request = {
        "model": {"distribution": "gev"},
        "return_periods": [100],
        "interval": {"method": method},
    }
    (level,) = fitted(series, **request).result.return_levels
    return level.lower or -np.inf, level.upper or np.inf, _GEV.ppf(0.99)


def _by_moments(seed: int) -> tuple[float, ...]:
    series = _record(
        10 ** _LOG_PEARSON.rvs(190, random_state=seed), 40, 10 ** _LOG_PEARSON.ppf(0.98)
    )
    (level,) = study("bulletin17c", series, return_periods=[100])["series"][0]["return_levels"]
    return level["lower"], level["upper"], 10 ** _LOG_PEARSON.ppf(0.99)


CASES = {
    "GEV, 40 gauged years alone, profile": partial(_by_likelihood, "profile", 0),
    "GEV, with 150 historical years, profile": partial(_by_likelihood, "profile", 150),
    "GEV, with 150 historical years, bootstrap": partial(_by_likelihood, "bootstrap", 150),
    "GEV, with 150 historical years, delta": partial(_by_likelihood, "delta", 150),
    "Bulletin 17C, with 150 historical years": _by_moments,
}


def _attempt(name: str, seed: int) -> tuple[float, ...]:
    try:
        return CASES[name](seed)
    except StormtailError:
        return np.nan, np.nan, np.nan


def run() -> Iterator[Row]:
    yield _speed()
    with multiprocessing.Pool(2) as pool:
        for name in CASES:
            found = np.array(pool.map(partial(_attempt, name), range(RUNS)), float)
            lower, upper, truth = found[~np.isnan(found[:, 2])].T
            covered, width = (
                np.mean((lower < truth) & (truth < upper)),
                np.median((upper - lower) / truth),
            )
            more = f"{np.mean(upper < truth):.1%} too low, width {width:.0%}, {RUNS - len(truth)} refused"
            yield Row(name, f"{covered:.1%} covered", "", more)
