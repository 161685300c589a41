"""Gaps that fall in some seasons more than in others, which bias a yearly level."""

from collections.abc import Iterator

import numpy as np

from stormtail.data.series.calendar import DAY, month_length, month_shares
from stormtail.data.series.observed_time import ObservedTime
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice

_NOTABLE_BIAS = 0.1
"""In the rate of extremes. It moves a level by about a tenth of the distribution's scale."""


def rate_notices(observed: ObservedTime, extremes: Ints) -> Iterator[Notice]:
    """Set the plain rate of the rows `extremes` against the sum of the months' own rates."""
    times = observed.all_rows.times
    if times is None or observed.cadence.per_year < 12 or not len(extremes):
        return
    years = observed.years_by_month()
    if years.max() <= (1 + _NOTABLE_BIAS) * years.min():  # no month's rate is out by more
        return
    seen = np.flatnonzero(years)
    lengths = month_shares(times.calendar)[seen]
    counts = np.bincount(times.take(extremes).month - 1, minlength=12)[seen]
    corrections = years[seen] @ lengths / lengths.sum() / years[seen] - 1
    missed, error = float(counts @ corrections), float(np.sqrt(counts @ corrections**2))
    if abs(missed) > max(_NOTABLE_BIAS * len(extremes), 2 * error):
        yield Notice(
            "seasonal_gaps",
            f"Some months were observed in only {years[seen].min():.1f} years and others in "
            f"{years.max():.1f}, and extremes favour certain months. The model takes the observed "
            f"rows for a typical year, but a whole year would hold {1 + missed / len(extremes):.2f} "
            "times as many extremes. Let the model follow the seasons, as with "
            '"rate": "~ harmonics(1)" for peaks, or take only the well observed `months`.',
        )


def block_notices(
    observed: ObservedTime, extremes: Ints, firsts: Ints, min_coverage: float
) -> Iterator[Notice]:
    """Whether the years that start in the months `firsts` lack the season of their extremes."""
    times, spans = observed.all_rows.times, observed.spans
    assert times is not None and spans.rows.times is not None  # noqa: PT018
    months = firsts[:, None] + np.arange(12)
    start, stop = int(months.min()), int(months.max()) + 1
    inside = (spans.rows.times.months >= start) & (spans.rows.times.months < stop)
    seconds = np.bincount(
        spans.rows.times.months[inside] - start, spans.seconds[inside], stop - start
    )
    shares = np.minimum(seconds[months - start] / (month_length(times.calendar, months) * DAY), 1)
    coverage: Floats = np.roll(shares.mean(axis=0), start % 12)
    counts = np.bincount(times.take(extremes).month - 1, minlength=12)
    seen = coverage > 0
    if not counts[seen].any():
        return
    caught = counts[seen].sum() / (counts[seen] / coverage[seen]).sum()
    if caught < min(1 - 1.5 * _NOTABLE_BIAS, coverage[seen].mean() - _NOTABLE_BIAS / 2):
        yield Notice(
            "seasonal_gaps",
            f"Each year that was kept is at least {min_coverage:.0%} observed, but the gaps fall in "
            f"the season of the extremes, of which only {caught:.0%} was observed. The levels are "
            "likely too mild. Give that season as `months`, so that coverage is measured in it.",
        )
