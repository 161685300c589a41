"""Estimates with their intervals."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from stormtail.numerics.arrays import Floats, finite_or_none

MIN_REPLICATES = 10


class Estimates(NamedTuple):
    """Four arrays of one shape, with NaN where a figure is undefined."""

    values: Floats
    standard_errors: Floats
    lower: Floats
    upper: Floats

    def rows(self, *more: Floats) -> Any:
        """Nested lists that end in [value, standard error, lower, upper], and any more figures."""
        return finite_or_none(np.stack([*self, *more], axis=-1))


@np.errstate(all="ignore")
def symmetric(values: Floats, standard_errors: Floats, level: float) -> Estimates:
    half = ndtri((1 + level) / 2) * standard_errors
    return Estimates(values, standard_errors, values - half, values + half)


@dataclass(frozen=True, eq=False)
class Replicates:
    """A bootstrap's replicates or a posterior's draws, as differences from the estimate, which
    single precision can hold."""

    table: Floats
    """The coefficients, and then the log of the rate of peaks."""
    posterior: bool = False
    """Every estimate is then the median over the draws."""

    @staticmethod
    def of(differences: Floats, posterior: bool = False) -> "Replicates":
        """Rounded as they will be stored, so that later predictions agree with the fit."""
        units = Replicates.units(differences)
        return Replicates((differences / units).astype(np.float32) * units, posterior)

    @staticmethod
    def units(table: Floats) -> Floats:
        """Powers of two that bring each column within the range of single precision."""
        return 2.0 ** np.frexp(np.abs(table).max(axis=0, initial=0.0))[1]

    def __len__(self) -> int:
        return len(self.table)

    @property
    def shifts(self) -> Floats:
        return self.table[:, :-1]

    @property
    def rates(self) -> Floats:
        """Each replicate's rate of peaks over the observed one."""
        return np.exp(self.table[:, -1])

    @property
    def covariance(self) -> Floats:
        size = self.shifts.shape[1]
        if len(self) < MIN_REPLICATES:
            return np.full((size, size), np.nan)
        centred = self.shifts - self.shifts.mean(axis=0)
        return centred.T @ centred / (len(self) - 1)


@np.errstate(all="ignore")
def percentiles(
    values: Floats, replicates: Floats, level: float, median: bool = False
) -> Estimates:
    """`replicates` has one more axis than `values`, in front. Undefined ones are left out.

    Infinite ones keep their rank, and have no part in the standard error. With `median`, that of
    the replicates takes the place of each value.
    """
    ordered = np.sort(np.concatenate([replicates, np.full((1, *values.shape), np.nan)]), axis=0)
    known = ~np.isnan(ordered)
    count = known.sum(axis=0)
    blank = np.where((count >= MIN_REPLICATES) & ~np.isnan(values), 0.0, np.nan)

    def quantile(share: float) -> Floats:
        place = np.clip(share * (count + 1) - 1, 0, np.maximum(count - 1, 0))[None]
        low, high = (
            np.take_along_axis(ordered, index.astype(int), 0)[0]
            for index in (np.floor(place), np.ceil(place))
        )
        return np.where(low == high, low, low + (place[0] % 1) * (high - low)) + blank

    finite = np.isfinite(ordered)
    mean = ordered.sum(axis=0, where=finite) / finite.sum(axis=0)
    errors = np.sqrt(((ordered - mean) ** 2).sum(axis=0, where=finite) / (finite.sum(axis=0) - 1))
    values = quantile(0.5) if median else values
    return Estimates(values, errors + blank, quantile((1 - level) / 2), quantile((1 + level) / 2))


def sample_quantiles(values: Floats, shares: Floats) -> Floats:
    """As NumPy's `nanquantile` along the rows of a matrix, without its loop."""
    ordered = np.sort(values, axis=1)
    place = np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0) * shares
    low, high = (
        np.take_along_axis(ordered, end(place).astype(int), 1) for end in (np.floor, np.ceil)
    )
    return np.where(low == high, low, low + place % 1 * (high - low))
