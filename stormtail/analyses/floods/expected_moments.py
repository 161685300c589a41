"""The expected moments algorithm (Bulletin 17C, appendix 7), for many stations at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stormtail.analyses.floods.slices import Slices, slice_moments
from stormtail.data.series.censoring import Censoring
from stormtail.numerics.arrays import Floats, Mask

LEAST_SKEW = -1.41
MOST_STEPS = 5_000
_SETTLED = 1e-9
_LEAST_FLOW = 1e-6
"""The lower end of a low flood."""


@np.errstate(divide="ignore")
def logs(flows: Floats) -> Floats:
    return np.log10(np.maximum(flows, 0.0))


@dataclass(frozen=True, eq=False)
class Records:
    """What the algorithm needs of each station's log10 flows."""

    years: Floats
    exact: Floats
    """Of the exact peaks, as (station, 4): their number, their mean, and the sums of the squares
    and the cubes about that."""
    intervals: Slices

    @staticmethod
    def of(records: Sequence[Censoring]) -> "Records":
        def exact(x: Floats) -> list[float]:
            centred = x - x.mean()
            return [len(x), x.mean(), centred @ centred, (centred**3).sum()]

        def intervals(own: Censoring) -> tuple[Floats, Floats]:
            lower = np.where(own.low, min(_LEAST_FLOW, own.floor / 10), own.lower)
            return logs(lower[~own.exact]), logs(own.bounds[1][~own.exact])

        return Records(
            np.array([len(own.lower) for own in records], float),
            np.array([exact(logs(own.lower[own.exact])) for own in records]),
            Slices.of([intervals(own) for own in records]),
        )

    def keep(self, stations: Mask) -> "Records":
        return Records(self.years[stations], self.exact[stations], self.intervals.keep(stations))


def _step(records: Records, moments: Floats, regional: Floats, weights: Floats) -> Floats:
    n, (exact, centre, squares, cubes), slices = records.years, records.exact.T, records.intervals
    within = slice_moments(*slices.standardised(moments))
    sums = slices.total(within.T).T * np.sqrt(moments[:, 1]) ** np.arange(1, 4)[:, None]
    mean = (exact * centre + (n - exact) * moments[:, 0] + sums[0]) / n
    # The distances to the new mean from that of the exact peaks, and from the old one.
    own, old = centre - mean, moments[:, 0] - mean
    of_intervals = sums[1] + 2 * old * sums[0] + (n - exact) * old**2
    variance = (exact / (exact - 1) * (squares + exact * own**2) + of_intervals) / n
    third = exact**2 / ((exact - 1) * (exact - 2)) * (cubes + 3 * own * squares + exact * own**3)
    third += sums[2] + 3 * old * sums[1] + 3 * old**2 * sums[0] + (n - exact) * old**3
    skew = np.maximum((third / variance**1.5 + weights * regional) / (n + weights), LEAST_SKEW)
    return np.column_stack([mean, variance, np.where(np.isinf(weights), regional, skew)])


@np.errstate(all="ignore")
def expected_moments(records: Records, regional: Floats, weights: Floats) -> Floats:
    """As (station, 3), with NaN where they do not settle.

    `weights` are the years that the `regional` skew counts for. An infinite one holds the skew.
    """
    exact, centre, squares, cubes = records.exact.T
    variance = squares / (exact - 1)
    skew = exact / ((exact - 1) * (exact - 2)) * cubes / variance**1.5
    moments = np.column_stack([centre, variance, np.maximum(skew, LEAST_SKEW)])
    active = np.arange(len(moments))
    for _ in range(MOST_STEPS):
        if not len(active):
            break
        found = _step(records, moments[active], regional[active], weights[active])
        moving = np.abs(found - moments[active]).max(axis=1) >= _SETTLED
        moments[active] = found
        if not moving.all():
            active, records = active[moving], records.keep(moving)
    moments[active] = np.nan
    return moments
