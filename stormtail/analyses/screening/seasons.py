"""Clustering in time: seasons, and a threshold that follows them."""

import numpy as np
from scipy import special

from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import StormtailError

_FEWEST_WET = 10


def season_numbers(times: Times, months: tuple[int, ...]) -> Ints:
    """Equal for rows in one unbroken run of those months."""
    every = np.arange(times.months.min(), times.months.max() + 1)
    return np.cumsum(~np.isin(every % 12 + 1, months))[times.months - every[0]]


def calendar_days(times: Times) -> tuple[Ints, int]:
    """From 0, with 29 February as the 28th, and the days that a year then has."""
    day = times.day_of_year - 1
    if times.calendar != "standard":
        return day, 360 if times.calendar == "360_day" else 365
    leap = (times.year % 4 == 0) & ((times.year % 100 != 0) | (times.year % 400 == 0))
    return day - (leap & (day >= 59)), 365


def gamma_shape(spread: Floats) -> Floats:
    """By maximum likelihood, from log(mean) − mean(log)."""
    shape = (1 + np.sqrt(1 + 4 * spread / 3)) / (4 * spread)
    for _ in range(8):
        slope = 1 - shape * special.polygamma(1, shape)
        shape = shape * np.exp((spread - np.log(shape) + special.digamma(shape)) / slope)
    return shape


@np.errstate(all="ignore")
def gamma_thresholds(
    values: Floats,
    times: Times,
    probability: float,
    window: int,
    wet_from: float,
    of_all_days: bool,
) -> Floats:
    """For each row, a quantile of the gamma fitted to the wet days around its date, in all years."""
    day, length = calendar_days(times)
    wet = (values >= wet_from) & (values > 0)

    def around(weights: Floats) -> Floats:
        daily = np.bincount(day, weights, length)
        return np.convolve(np.pad(daily, window // 2, "wrap"), np.ones(window), "valid")

    count = around(wet * 1.0)
    mean, logs = (around(np.where(wet, x, 0.0)) / count for x in (values, np.log(values)))
    shape = gamma_shape(np.log(mean) - logs)
    beyond = (1 - probability) * (around(~np.isnan(values) * 1.0) / count if of_all_days else 1.0)
    found = special.gammainccinv(shape, np.minimum(beyond, 1.0)) * mean / shape
    return np.where(count >= _FEWEST_WET, np.maximum(found, np.nextafter(wet_from, 0)), np.nan)[day]


def too_dry(where: str) -> StormtailError:
    return StormtailError(
        "too_few_values",
        f"The window around {where} has under {_FEWEST_WET} wet days that differ. Widen `window`, "
        "or choose wetter `months`.",
    )
