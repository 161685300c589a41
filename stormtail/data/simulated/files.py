"""Simulated CSV files, one or more for each worked study."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from stormtail.data import simulated

Columns = dict[str, Any]
_YEARS = np.arange(1966, 2026)


def _long(keys: Columns, within: Columns, **values: Any) -> Columns:
    """A long table from arrays of (key, row)."""
    count, size = len(next(iter(keys.values()))), len(next(iter(within.values())))
    repeated = {name: np.repeat(x, size) for name, x in keys.items()}
    tiled = {name: np.tile(x, count) for name, x in within.items()}
    return repeated | tiled | {name: np.ravel(x) for name, x in values.items()}


def _days(first: int) -> tuple[Any, Any]:
    """The dates until 2025, and a wave that peaks in January."""
    dates = np.arange(f"{first}-01-01", "2026-01-01", dtype="datetime64[D]")
    return dates, np.cos(2 * np.pi * np.arange(len(dates)) / 365.25)


def _wind() -> Columns:
    dates, winter = _days(1991)
    gumbel = np.random.default_rng(2023).gumbel(size=len(dates))
    location = 10 + 1.5 * winter - np.linspace(0, 1, len(dates))
    return {
        "date": dates,
        "gust": (location + (3 + 0.5 * winter) * np.expm1(-0.08 * gumbel) / -0.08).round(1),
    }


def _gauge() -> Columns:
    return {name: x for name, x in simulated.tide_gauge(25).items() if name != "surge"}


def _indices() -> Columns:
    nao, ea = np.random.default_rng(1950).normal(size=(2, len(_YEARS))).round(2)
    return {"year": _YEARS, "nao": nao, "ea": ea}


def _grid() -> Columns:
    """The west follows an index, and the south-east grows wetter."""
    lon, lat = (x.ravel() for x in np.meshgrid(np.arange(-7.0, 0), np.arange(38.0, 43)))
    west, south = (lon[:, None] < -4), (lat[:, None] < 40)
    location = (
        40
        + 3 * (lat[:, None] - 40)
        - 7 * west * _indices()["nao"]
        + 0.35 * (south & ~west) * (_YEARS - 1995)
    )
    rain = np.random.default_rng(1969).gumbel(location, 8).clip(1).round(1)
    return _long(
        {"cell": [f"c{k + 1}" for k in range(len(lon))], "lon": lon, "lat": lat},
        {"year": _YEARS},
        rain=rain,
    )


def _scenarios() -> Columns:
    paths = simulated.index_scenarios(12, years := range(2030, 2100))
    nao, ea = (
        [path["covariates"]["nao"] for path in paths],
        np.random.default_rng(1).normal(size=(12, len(years))),
    )
    return _long(
        {"model": [path["name"] for path in paths]}, {"year": years}, nao=nao, ea=ea.round(2)
    )


def _network() -> Columns:
    network = simulated.rain_network(20, 33)
    keys = {name: [station[name] for station in network["stations"]] for name in ("name", "x", "y")}
    return _long(
        keys, {"year": network["series"][0]["times"]}, rain=[s["values"] for s in network["series"]]
    )


def _wet_days() -> Columns:
    dates, winter = _days(1996)
    memories = {"observed": 0.4, "model_a": 0.38, "model_b": 0.15, "model_c": 0.6}
    rain = {
        name: [
            ((5 + winter) * (simulated.max_autoregressive(len(dates), memory, 10 * m + k) - 0.6))
            .clip(0)
            .round(1)
            for k in range(4)
        ]
        for m, (name, memory) in enumerate(memories.items())
    }
    return _long({"station": ["north", "east", "south", "west"]}, {"date": dates}, **rain)


FILES: dict[str, Callable[[], Columns]] = {
    "sea-levels": lambda: dict(zip(("year", "level"), simulated.sea_levels(), strict=True)),
    "wind": _wind,
    "gauge": _gauge,
    "grid": _grid,
    "indices": _indices,
    "scenarios": _scenarios,
    "network": _network,
    "wet-days": _wet_days,
}


@cache
def file_named(name: str) -> bytes:
    return simulated.as_csv(FILES[name]())
