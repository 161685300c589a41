"""The spans of time that the rows of a record stand for."""

from dataclasses import dataclass, replace

import numpy as np

from stormtail.data.series.calendar import DAY
from stormtail.data.series.series import Rows
from stormtail.data.series.stated import middles, within
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class ObservedSpans:
    """Observed time in pieces, in order. Each has a date, and the covariates of its row."""

    rows: Rows
    seconds: Floats
    positions: Ints
    """In the series, of the row that each piece belongs to."""

    def keep(self, mask: Mask) -> "ObservedSpans":
        return ObservedSpans(self.rows.keep(mask), self.seconds[mask], self.positions[mask])


def reach_of_events(times: Times) -> Ints:
    """One period, from half the mean gap before the first event to as far after the last."""
    moments = middles(times)
    half = max((moments[-1] - moments[0]) // max(2 * len(moments) - 2, 1), 1)
    return np.array([[moments[0] - half, moments[-1] + half]])


def _halfway(times: Times) -> Ints:
    moments = middles(times)
    return (moments[1:] + moments[:-1]) // 2


def without_rows(bounds: Ints, times: Times, lost: Mask) -> Ints:
    """The periods `bounds`, less the time that is nearest to the lost rows."""
    halfway = _halfway(times)
    edges = np.unique(np.concatenate([bounds.ravel(), halfway]))
    kept = within(bounds, edges) & ~lost[np.searchsorted(halfway, edges, side="right")]
    return edges[np.diff(kept, prepend=False)].reshape(-1, 2)


def nearest_spans(rows: Rows, positions: Ints, bounds: Ints) -> ObservedSpans:
    """Share out the periods `bounds`, day by day, each moment to the row that is nearest to it."""
    times = rows.times
    assert times is not None
    halfway = _halfway(times)
    midnights = np.arange(bounds[0, 0] // DAY + 1, bounds[-1, 1] // DAY + 1) * DAY
    edges = np.unique(np.concatenate([bounds.ravel(), halfway, midnights]))
    inside = within(bounds, edges[:-1])
    starts, seconds = edges[:-1][inside], np.diff(edges)[inside]
    owners = np.searchsorted(halfway, starts, side="right")
    # Each day is dated as a row of that day would be.
    clock = starts // DAY * DAY + int(np.mean(times.clock % DAY))
    days = replace(rows.take(owners), times=Times(clock, "second", times.calendar), years=None)
    return ObservedSpans(days, seconds.astype(float), positions[owners])
