"""Annual extremes that carry their dates may be those of years that do not start in January."""

from collections.abc import Sequence

import numpy as np

from stormtail.data.series.spacing import Spacing
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Ints

_LEADS = np.array([0, 3, 4, 2, 1, 5, 6, -1, -2, -3, -4, -5])
"""The months by which a year may start before January. The usual ones come first."""


def years_with_lead(months: Ints, lead: int) -> Ints:
    """Each is named after the calendar year that holds at least half of it."""
    return (months + lead) // 12 + 1970


def best_lead(records: Sequence[Ints]) -> int:
    """The one that keeps most extremes in years of their own. Each record holds its rows' months."""
    apart = np.zeros(len(_LEADS), int)
    for months in records:
        apart += np.count_nonzero(np.diff((np.sort(months) + _LEADS[:, None]) // 12), axis=1)
    return int(_LEADS[apart.argmax()])


def lead_of(times: Times) -> int:
    """0, unless these are one a year, and other years than the calendar's suit them better."""
    dated = times.precision != "year" and Spacing(times.distinct()).one_a_year
    return best_lead([times.months]) if dated else 0
