"""Durations and gaps, counted in the steps of a record."""

import numpy as np

from stormtail.data.series.calendar import DAY
from stormtail.data.series.observed_time import ObservedTime
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.sample import seconds_in


def in_steps(span: str | int, observed: ObservedTime) -> float:
    if not isinstance(span, str):
        return float(span)
    steps = seconds_in(span) / observed.step
    # A `per_year` of 365 must still make 72 hours three steps of undated values.
    whole = observed.spacing is None and abs(steps - round(steps)) < 2e-3 * steps
    return float(round(steps)) if whole else steps


def gaps_in_steps(observed: ObservedTime, positions: Ints, span: str | int) -> Floats:
    """In steps, from each row to the one before, to be set against `span`. The first is 0.

    Time that was not observed keeps its length, so that it can part two storms.
    """
    times = observed.all_rows.times
    if times is None:
        return _since_last(positions)
    in_rows = observed.record == "regular" and not isinstance(span, str)
    if in_rows and observed.cadence.per_year <= 12:  # months and years are of unequal length
        return _since_last(times.months[positions]) * observed.cadence.per_year / 12
    # With summer time, the day from one daily row to the next may last 25 hours.
    moments = (
        times.clock if observed.record == "regular" and observed.step > 0.99 * DAY else times.utc
    )
    gaps = _since_last(moments[positions]) / observed.step
    # Steps like 10, 10 and 11 days are each one step.
    return np.where(np.abs(gaps - np.rint(gaps)) < 0.25, np.rint(gaps), gaps) if in_rows else gaps


def _since_last(moments: Ints) -> Floats:
    gaps = np.zeros(len(moments))
    gaps[1:] = moments[1:] - moments[:-1]
    return gaps
