"""How often the 95% intervals of pooled methods hold the true 100-year level."""

import multiprocessing
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.measure import Row
from stormtail.data.simulated.pooled import index_flood_network, rain_by_duration
from stormtail.schema.errors import StormtailError
from tests.stormtail.analyses.studies import fitted, study

RUNS = 400
Checked = list[tuple[dict[str, Any], float]]
"""Levels with their intervals, each beside its truth."""
_STANDARD = stats.genextreme.ppf(0.99, -0.1)
_BOOTSTRAP = {"replicates": 200}
_REFLECTED = _BOOTSTRAP | {"type": "reflected"}
_WIDER = {"type": "reflected", "replicates": 400, "level": 0.99}


def _network(kind: str, seed: int, spread: float = 0.0, **options: Any) -> Checked:
    network, truths = index_flood_network(20, 40, seed, spread=spread)
    sites = [{"x": station["x"], "y": station["y"]} for station in network["stations"]]
    result = study(kind, network["series"], sites, return_periods=[100], **options)
    return [
        (entry["return_levels"][0], truth)
        for entry, truth in zip(result["series"], truths, strict=True)
    ]


def _durations(seed: int, **options: Any) -> Checked:
    maxima = rain_by_duration(30, seed)
    (site,) = study("idf", maxima[0]["series"], maxima=maxima, return_periods=[100], **options)[
        "series"
    ]
    return [
        (row, row["hours"] * 8 / (row["hours"] + 0.2) ** 0.7 * (3 + _STANDARD))
        for row in site["curves"]
    ]


def _alone(seed: int, r: int = 1, **request: Any) -> Checked:
    """The r largest points of the GEV's own Poisson process, in each of 30 years."""
    values = (
        np.random.default_rng(seed).exponential(size=(30, r)).cumsum(axis=1) ** -0.1 - 1
    ) / 0.1
    series = {"values": values.ravel(), "times": np.repeat(np.arange(1996, 2026), r)}
    fit = fitted(
        series, sample={"r": r}, model={"distribution": "gev"}, return_periods=[100], **request
    )
    (level,) = fit.result.return_levels
    return [({"lower": level.lower, "upper": level.upper}, _STANDARD)]


_SURFACE = {"points": [{"name": "farm", "x": 50, "y": 50}], "model": {"distribution": "gev"}}
CASES = {
    "Region of 20 gauges, alike": partial(_network, "pooling"),
    "Region whose scales differ by up to 25%": partial(_network, "pooling", spread=0.25),
    "Region, with its correlation wrongly given as 0": partial(_network, "pooling", correlation=0),
    "Region, with a level of 0.99": partial(_network, "pooling", interval={"level": 0.99}),
    "Four durations of 30 years, sandwich": _durations,
    "Four durations, bootstrap": partial(_durations, interval=_BOOTSTRAP),
    "Four durations, reflected bootstrap": partial(_durations, interval=_REFLECTED),
    "Four durations, reflected with a level of 0.99": partial(_durations, interval=_WIDER),
    "5 largest of 30 years, delta": partial(_alone, r=5),
    "5 largest, profile": partial(_alone, r=5, interval={"method": "profile"}),
    "Bayesian GEV of 30 years": partial(_alone, method="bayes"),
    "Surface of 20 gauges, sandwich": partial(_network, "surface", **_SURFACE),
    "Surface, bootstrap": partial(_network, "surface", interval=_BOOTSTRAP, **_SURFACE),
    "Surface, reflected bootstrap": partial(_network, "surface", interval=_REFLECTED, **_SURFACE),
    "Surface, reflected with a level of 0.99": partial(
        _network, "surface", interval=_WIDER, **_SURFACE
    ),
}


def _covered(name: str, seed: int) -> tuple[float, float]:
    """The shares of the intervals that hold the truth, and that lie wholly below it."""
    try:
        found = CASES[name](seed)
    except StormtailError:
        return np.nan, np.nan
    low = [(row["upper"] or np.inf) < truth for row, truth in found]
    high = [(row["lower"] or -np.inf) > truth for row, truth in found]
    return 1 - np.mean(low) - np.mean(high), np.mean(low)


def run() -> Iterator[Row]:
    with multiprocessing.Pool(2) as pool:
        for name in CASES:
            shares = np.array(pool.map(partial(_covered, name), range(RUNS)))
            covered, low = np.nanmean(shares, axis=0)
            failed = np.isnan(shares[:, 0]).sum()
            yield Row(
                name, f"{covered:.1%} covered", "", f"{low:.1%} too low, {failed} of {RUNS} refused"
            )
