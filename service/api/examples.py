"""Requests for the OpenAPI document. The tests send each one."""

from typing import Any

from stormtail.data import simulated

_YEARS, _LEVELS = simulated.sea_levels(1986)
SEA_LEVELS = simulated.gauge_maxima()
RAIN = simulated.monthly_series()

FITS: dict[str, Any] = {
    "trend": {
        "summary": "Annual maxima with a trend",
        "value": {
            "series": SEA_LEVELS,
            "model": {"distribution": "gev", "location": "~ year"},
            "return_periods": [10, 100],
            "at": [{"year": 2025}],
        },
    },
    "blocks": {
        "summary": "Water-year maxima",
        "value": {
            "series": RAIN,
            "sample": {"method": "blocks", "block": "year", "start_month": 10},
            "model": {"distribution": "gumbel"},
        },
    },
    "peaks": {
        "summary": "Peaks over a threshold, with a season",
        "value": {
            "series": RAIN,
            "sample": {"method": "peaks", "threshold": {"quantile": 0.75}},
            "model": {"distribution": "exponential", "scale": "~ harmonics(1)"},
        },
    },
}

NETWORK = [
    {
        "name": name,
        "times": _YEARS,
        "values": [round(x + rise, 2) for x in _LEVELS[k:] + _LEVELS[:k]],
    }
    for k, (name, rise) in enumerate({"north": 0.0, "harbour": 0.3, "south": -0.2}.items())
]

BATCHES: dict[str, Any] = {
    "inline": {
        "summary": "Three simulated gauges",
        "value": {"series": NETWORK, "model": {"distribution": "gev"}, "return_periods": [100]},
    }
}

PREDICTIONS: dict[str, Any] = {
    "levels": {
        "summary": "A level, a median, and the rarity of a value in 2050",
        "value": {
            "at": [{"year": 2050}],
            "return_periods": [200],
            "probabilities": [0.5],
            "values": [3.0],
        },
    }
}
