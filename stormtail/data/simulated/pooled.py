"""Simulated records that share their storms, with known levels."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri

from stormtail.numerics.arrays import Floats


def rain_by_duration(
    years: int = 30, seed: int = 1998, correlation: float = 0.7
) -> list[dict[str, Any]]:
    """Annual depths whose intensities are a GEV with location 3, scale 8, shape 0.1, offset 0.2 and
    exponent 0.7. The durations of one year share their storms."""
    rng, durations = np.random.default_rng(seed), {"10min": 1 / 6, "1h": 1.0, "6h": 6.0, "1d": 24.0}
    standard = 3 + standard_gev(correlated_scores(rng, len(durations), years, correlation), 0.1)
    times = list(range(2026 - years, 2026))
    return [
        {
            "duration": name,
            "series": {
                "times": times,
                "values": (hours * 8 / (hours + 0.2) ** 0.7 * own).round(1).tolist(),
                "units": "mm",
            },
        }
        for (name, hours), own in zip(durations.items(), standard, strict=True)
    ]


def correlated_scores(
    rng: np.random.Generator, count: int, years: int, correlation: float
) -> Floats:
    """Standard normals (record, year), of which any two in one year have this correlation."""
    return correlation**0.5 * rng.normal(size=years) + (1 - correlation) ** 0.5 * rng.normal(
        size=(count, years)
    )


def standard_gev(scores: Floats, shape: float) -> Floats:
    return np.asarray(((-log_ndtr(scores)) ** -shape - 1) / shape)


def index_flood_network(
    count: int = 20,
    years: int = 40,
    seed: int = 1997,
    correlation: float = 0.5,
    spread: float = 0.0,
) -> tuple[dict[str, Any], Floats]:
    """Gauges with late starts and gaps that share their storms, and each one's true 100-year level.

    The maxima are a GEV with shape 0.1, whose location rises smoothly to the north-east. Its scale
    is 0.3 of that, give or take the share `spread`.
    """
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 100, (count, 2)).round(1)
    locations = 40 + 0.1 * places[:, 0] + 6 * np.sin(places[:, 1] / 40)
    scales = 0.3 * locations * (1 + spread * rng.uniform(-1, 1, count))
    standard = standard_gev(correlated_scores(rng, count, years, correlation), 0.1)
    seen = (np.arange(years) >= rng.integers(years // 3, size=(count, 1))) & (
        rng.random((count, years)) > 0.1
    )
    values, times = (
        (locations[:, None] + scales[:, None] * standard).round(1),
        np.arange(2026 - years, 2026),
    )
    series = [
        {
            "name": f"s{k + 1}",
            "times": times[own].tolist(),
            "values": values[k, own].tolist(),
            "units": "mm",
        }
        for k, own in enumerate(seen)
    ]
    stations = [{"name": f"s{k + 1}", "x": x, "y": y} for k, (x, y) in enumerate(places.tolist())]
    return {"series": series, "stations": stations}, locations + scales * standard_gev(
        ndtri(np.array([0.99])), 0.1
    )
