"""The moments of a Pearson III variable within a slice of its range."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from stormtail.models.families import unit_gamma
from stormtail.numerics.arrays import Floats, Ints, Mask

_NARROW = 1e-6
"""In standard deviations. A narrower slice is a point, since its recursion would lose its digits."""


@dataclass(frozen=True, eq=False)
class Slices:
    """Ranges of log10 flow for many stations, end to end. Years with the same range share one."""

    stations: int
    owner: Ints
    lower: Floats
    upper: Floats
    years: Floats

    @staticmethod
    def of(each: Sequence[tuple[Floats, Floats]]) -> "Slices":
        """From the ends of each station's years."""
        owners = np.repeat(np.arange(len(each)), [len(lower) for lower, _ in each])
        rows = np.column_stack([owners, *map(np.concatenate, zip(*each, strict=True))])
        distinct, years = np.unique(rows, axis=0, return_counts=True)
        owner, lower, upper = distinct.T
        return Slices(len(each), owner.astype(int), lower, upper, years.astype(float))

    def keep(self, stations: Mask) -> "Slices":
        own = stations[self.owner]
        numbers = (np.cumsum(stations) - 1)[self.owner[own]]
        return Slices(
            int(stations.sum()), numbers, self.lower[own], self.upper[own], self.years[own]
        )

    def standardised(self, moments: Floats) -> tuple[Floats, Floats, Floats]:
        """The two ends and the skew, as (slice, …), under moments (station, …, 3)."""
        mean, variance, skew = np.moveaxis(moments[self.owner], -1, 0)
        ends = ((end - mean.T).T / np.sqrt(variance) for end in (self.lower, self.upper))
        return next(ends), next(ends), skew

    def total(self, figures: Floats) -> Floats:
        """Over each station's years, from (slice, …) to (station, …)."""
        sums = np.zeros((self.stations, *figures.shape[1:]))
        np.add.at(sums, self.owner, (self.years * figures.T).T)
        return sums


def _below(z: Floats, q: Floats) -> Floats:
    return np.exp(unit_gamma.log_cdf(z, np.maximum(1 + q * z, 0.0), q))


def _edge(z: Floats, q: Floats) -> Floats:
    """(1 + qz) times the density, which is 0 beyond the support."""
    x, shape = q * z, q**-2.0
    series = 1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5 - x / 6)))
    deviance = np.where(np.abs(x) < 3e-3, series, (x - np.log1p(x)) / x**2)
    exact = gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - np.log(2 * np.pi) / 2
    stirling = np.where(shape > 100, q**2 / 12 - q**6 / 360, exact)
    return np.where(x > -1, np.exp(-(z**2) * deviance - stirling) / np.sqrt(2 * np.pi), 0.0)


@np.errstate(all="ignore")
def partial_moments(lower: Floats, upper: Floats, skew: Floats, order: int) -> Floats:
    """The integrals of zʲ over the slice of a standard variable, for j from 0, along a first axis."""
    ends, q = np.clip(np.stack(np.broadcast_arrays(lower, upper)), -1e4, 1e4), skew / 2
    side = np.where(ends[0] > 0, -1.0, 1.0)  # the nearer tail keeps the digits
    below, edges = _below(side * ends, side * q), _edge(ends, q)
    found = [side * (below[1] - below[0]), edges[0] - edges[1]]
    for j in range(1, order):
        edges = edges * ends
        found.append(j * (found[j - 1] + q * found[j]) + edges[0] - edges[1])
    return np.array(found)


@np.errstate(all="ignore")
def slice_moments(lower: Floats, upper: Floats, skew: Floats) -> Floats:
    """The first three moments within each slice. One beyond the support is its end nearer the mean."""
    found, narrow = partial_moments(lower, upper, skew, 3), upper - lower < _NARROW
    point = np.where(narrow, (lower + upper) / 2, np.where(lower > 0, lower, upper))
    powers = point ** np.arange(1, 4)[:, None]
    return np.where(narrow | (found[0] < 1e-250), powers, found[1:] / found[0])
