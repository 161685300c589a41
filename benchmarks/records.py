"""Seeded records that Stormtail and its peers are all given."""

from functools import cache
from typing import Any

import numpy as np
from scipy import signal, stats

from stormtail.numerics.arrays import Floats

YEARS = np.arange(1951, 2020)
TREND = {"distribution": "gev", "location": "~ year"}
SEASONAL = "~ year * (cos(2*pi*day_of_year/366) + sin(2*pi*day_of_year/366))"


def annual_maxima(count: int) -> Floats:
    """(series, year), from a GEV with a trend."""
    location = 40 + 0.05 * (YEARS - 1985)
    return stats.genextreme.rvs(-0.1, location, 10, (count, len(YEARS)), random_state=1).round(1)


def ragged_maxima(count: int) -> Floats:
    """Each station starts up to 20 years late, and lacks a tenth of its years."""
    rng, values = np.random.default_rng(5), annual_maxima(count)
    late = np.arange(len(YEARS)) < rng.integers(0, 21, (count, 1))
    return np.where(late | (rng.random(values.shape) < 0.1), np.nan, values)


def daily_rain(count: int) -> tuple[list[str], Floats]:
    """Twenty years, with wet spells, late starts and a gap of each station's own."""
    days, rng = np.arange("2000", "2020", dtype="datetime64[D]"), np.random.default_rng(6)
    spells = signal.lfilter([0.8], [1, -0.6], rng.normal(size=(count, len(days))))
    rain = np.expm1(0.9 * spells.clip(0)) * rng.uniform(5, 15, (count, 1))
    for station in rain:
        station[: rng.integers(400)] = np.nan
        station[rng.integers(len(days)) :][: rng.integers(200)] = np.nan
    return days.astype(str).tolist(), rain.round(1)


@cache
def daily_gusts() -> dict[str, Any]:
    """A request for 18 coefficients on 24,106 days."""
    days = np.arange("1951-01-01", "2016-12-31", dtype="datetime64[D]")[:24_106]
    wave = np.cos(2 * np.pi * np.arange(len(days)) / 365.25)
    values = stats.genextreme.rvs(0.08 + 0.03 * wave, 10 + wave, 4 + 0.8 * wave, random_state=2)
    return {
        "series": {"times": days.astype(str).tolist(), "values": values.round(1).tolist()},
        "model": {"distribution": "gev"} | dict.fromkeys(("location", "scale", "shape"), SEASONAL),
    }
