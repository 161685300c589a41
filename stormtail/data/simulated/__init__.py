"""Simulated records for the demo and the examples. None of them was ever observed."""

from itertools import chain
from typing import Any

import numpy as np

from stormtail.numerics.arrays import Floats


def sea_levels(first: int = 1956, last: int = 2025) -> tuple[list[int], list[float]]:
    """Annual maxima in metres: a GEV with scale 0.15 and shape −0.05, rising 3 mm a year."""
    years = np.arange(first, last + 1)
    gumbel = -np.log(-np.log(np.random.default_rng(1953).random(len(years))))
    levels = 2.4 + 0.003 * (years - first) + 0.15 * np.expm1(-0.05 * gumbel) / -0.05
    return years.tolist(), levels.round(2).tolist()


def monthly_rain(first: int = 2006, last: int = 2025) -> tuple[list[str], list[float]]:
    """The wettest day of each month in millimetres, with a wet autumn."""
    months = np.arange(f"{first}-01", f"{last + 1}-01", dtype="datetime64[M]")
    season = 1 + 0.4 * np.cos(2 * np.pi * (np.arange(len(months)) - 9) / 12)
    rain = season * np.random.default_rng(1962).gamma(3.0, 6.0, len(months))
    return months.astype(str).tolist(), rain.round(1).tolist()


def gauge_maxima(first: int = 1986) -> dict[str, Any]:
    """`sea_levels`, as a request's series."""
    years, levels = sea_levels(first)
    return {"times": years, "values": levels, "units": "m", "name": "simulated gauge"}


def rain_with_index() -> dict[str, Any]:
    """The wettest day of each year, which is wetter when a climate index is low."""
    rng = np.random.default_rng(1951)
    index = rng.normal(size=60).round(2)
    rain = rng.gumbel(45 - 7 * index, 10).round(1)
    series = {"times": list(range(1966, 2026)), "values": rain.tolist(), "units": "mm"}
    return series | {"covariates": {"nao": index.tolist()}, "name": "simulated rain"}


def index_scenarios(count: int = 5, years: range = range(2030, 2050)) -> list[dict[str, Any]]:
    """That index in several climate models, each with a drift of its own."""
    rng = np.random.default_rng(2099)
    drifts = rng.normal(-1, 0.6, (count, 1)) * np.linspace(0, 1, len(years))
    paths = (drifts + rng.normal(0, 0.6, drifts.shape)).round(2).tolist()
    return [
        {"name": f"model {k + 1}", "times": list(years), "covariates": {"nao": path}}
        for k, path in enumerate(paths)
    ]


def monthly_series() -> dict[str, Any]:
    months, rain = monthly_rain()
    return {"times": months, "values": rain, "units": "mm", "name": "simulated rain"}


def max_autoregressive(size: int, memory: float, seed: int) -> Floats:
    """Standard Gumbel values whose extremal index is 1 − `memory`."""
    shocks = np.random.default_rng(seed).gumbel(size=size)
    decay = np.log(max(memory, 1e-9)) * np.arange(size)
    return np.maximum.accumulate(shocks + np.log1p(-memory) - decay) + decay


def stormy_series(memory: float = 0.0) -> dict[str, Any]:
    """Twelve years of weekly surges."""
    surges = (20 + 10 * max_autoregressive(624, memory, 1987)).round(1)
    return {"values": surges.tolist(), "per_year": 52, "units": "cm", "name": "simulated surge"}


def smooth_noise(rng: np.random.Generator, size: int, memory: float) -> Floats:
    """Standard normal values that forget over `memory` rows."""
    weights = np.exp(-np.arange(int(6 * memory)) / memory)
    return np.convolve(
        rng.normal(size=size + len(weights) - 1), weights / np.linalg.norm(weights), "valid"
    )


def tide_gauge(years: float = 30) -> dict[str, Any]:
    """Hourly, in metres: a tide, a rise of 3 mm a year, weather, a cyclone most years, and waves."""
    rng, hours = np.random.default_rng(2017), np.arange(round(years * 8766))
    # Periods in hours. The moon's waves swell and fade over 18.6 years.
    node = np.cos(2 * np.pi * (hours / 8766 - 10.5) / 18.613)
    waves = {
        12.4206012: 0.5 - 0.0185 * node,
        12.0: 0.12,
        23.9344697: 0.12 + 0.014 * node,
        25.8193417: 0.08 + 0.015 * node,
    }
    tide = sum(size * np.cos(2 * np.pi * hours / period + period) for period, size in waves.items())
    surge, storms = 0.07 * smooth_noise(rng, len(hours), 30), np.zeros(len(hours))
    for peak in rng.integers(len(hours), size=rng.poisson(0.7 * years)):
        near = slice(max(peak - 48, 0), peak + 48)
        storms[near] += rng.gumbel(0.6, 0.2) * np.exp(-(((hours[near] - peak) / 9) ** 2))
    height = 0.9 * np.exp(0.35 * smooth_noise(rng, len(hours), 40)) + 4 * storms
    return {
        "time": np.datetime64("1996-01-01T00:00") + 60 * hours,
        "level": (2 + 0.003 * hours / 8766 + tide + surge + storms).round(3),
        "wave_height": height.round(2),
        "wave_period": (4 + 3 * np.sqrt(height)).round(1),
        "surge": surge + storms,
    }


def month_of_tides() -> dict[str, Any]:
    gauge = tide_gauge(1 / 12)
    times, values = gauge["time"][::2].astype(str).tolist(), gauge["level"][::2].tolist()
    return {"times": times, "values": values, "units": "m", "name": "simulated gauge"}


def as_csv(columns: dict[str, Any]) -> bytes:
    rows = zip(*(map(str, np.asarray(column).tolist()) for column in columns.values()), strict=True)
    return "\n".join(map(",".join, chain([columns], rows, [()]))).encode()


def rain_network(count: int = 12, years: int = 30) -> dict[str, Any]:
    """Annual maxima from storms that each cover part of a square, 100 km wide. The east is wetter."""
    rng = np.random.default_rng(1981)
    places = rng.uniform(0, 100, (count, 2)).round(1)
    centres, radii = (
        rng.uniform(-100, 200, (years, 400, 1, 2)),
        rng.choice([8, 20, 45], (years, 400, 1)),
    )
    shapes = np.exp(-((places - centres) ** 2).sum(axis=3) / (2 * radii**2)) / (
        2 * np.pi * radii**2
    )
    storms = 300**2 * shapes / rng.exponential(size=(years, 400, 1)).cumsum(axis=1)
    rain = (np.where(places[:, 0] > 50, 1.6, 1) * (45 + 10 * np.log(storms.max(axis=1)))).round(1)
    times = list(range(2026 - years, 2026))
    return {
        "series": [
            {"name": f"s{k + 1}", "times": times, "values": y, "units": "mm"}
            for k, y in enumerate(rain.T.tolist())
        ],
        "stations": [
            {"name": f"s{k + 1}", "x": x, "y": y} for k, (x, y) in enumerate(places.tolist())
        ],
    }


def rain_forecast(count: int = 12, members: int = 21) -> list[dict[str, Any]]:
    """A week of daily rain at the stations of `rain_network`, with a storm on the fourth day."""
    rng = np.random.default_rng(2026)
    storm = rng.uniform(10, 110, (count, 1, 1)) * np.exp(-(((np.arange(7) - 3) / 1.3) ** 2))
    rain = ((storm + 3) * rng.lognormal(0, 0.25, (count, members, 7))).round(1)
    times = [f"2026-07-{day:02}" for day in range(1, 8)]
    return [
        {"name": f"s{k + 1}", "times": times, "members": own, "units": "mm"}
        for k, own in enumerate(rain.tolist())
    ]


def flood_peaks() -> dict[str, Any]:
    """Sixty gauged years, after a century in which only floods above a mark on a bridge were noted."""
    years, mark = np.arange(1865, 2025), 900.0
    flows = np.rint(10 ** np.random.default_rng(11).normal(2.5, 0.25, len(years)))
    noted = (years < 1965) & (flows >= mark)
    kept = noted | (years >= 1965)
    return {
        "name": "river",
        "units": "m3/s",
        "times": years[kept].tolist(),
        "values": flows[kept].tolist(),
        "historic": years[noted].tolist(),
        "perception_thresholds": [{"start": 1865, "end": 1964, "lower": mark}],
    }
