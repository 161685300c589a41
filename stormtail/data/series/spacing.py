"""Tell from the gaps between dated rows whether they are regular, change step, or list events."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stormtail.data.series.cadence import rows_in_fixed_months, year_length
from stormtail.data.series.calendar import DAY
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats, Ints

_WINDOW = 101
"""A row's step is the median of this many gaps around it."""
_NOTABLE = 0.05
"""The share of the rows, or of the time, that a step must hold to count."""


@dataclass(frozen=True, eq=False)
class Spacing:
    times: Times
    """Of the rows that have a value, in order."""

    @cached_property
    def gaps(self) -> Ints:
        """In seconds, like the steps."""
        return np.diff(self.times.utc)

    @cached_property
    def one_a_year(self) -> bool:
        """Nine rows in ten are alone in their year, for some starting month."""
        times = self.times
        if times.precision == "year" or len(times) < 2:
            return True
        if 0.9 * len(times) > (times.utc[-1] - times.utc[0]) / year_length(times.calendar) + 2:
            return False
        years = (times.months - np.arange(12)[:, None]) // 12
        apart = np.pad(np.diff(years) != 0, ((0, 0), (1, 1)), constant_values=True)
        return bool((apart[:, 1:] & apart[:, :-1]).mean(axis=1).max() >= 0.9)

    @cached_property
    def by_calendar(self) -> bool:
        """Yearly or monthly extremes come on any day of their block, so gaps say nothing of them."""
        if self.one_a_year or rows_in_fixed_months(self.times):
            return True
        utc = self.times.utc
        if len(self.gaps) < 12 or utc[-1] - utc[0] < 25 * DAY * len(self.gaps):
            return False
        months = np.diff(self.times.months)
        return bool(months.all() and np.mean(months == 1) >= 0.8)

    @cached_property
    def _unusual(self) -> Ints:
        """The positions of the gaps that differ from the middle one, which most often are few."""
        return np.flatnonzero(self.gaps != self.gaps[len(self.gaps) // 2])

    def _count(self, test: Callable[[Any, Any], Any]) -> int:
        """The gaps that pass a test of a gap and its step."""
        if not self.constant:
            return int(np.count_nonzero(test(self.gaps, self.steps[:-1])))
        step, odd = float(self.steps[0]), self.gaps[self._unusual]
        return int(
            np.count_nonzero(test(odd, step)) + test(step, step) * (len(self.gaps) - len(odd))
        )

    @property
    def plain_step(self) -> float | None:
        """That of a record finer than monthly, in which four gaps in five are exactly alike."""
        plain = self.constant and len(self._unusual) <= 0.2 * len(self.gaps)
        return float(self.steps[0]) if plain and 0 < self.steps[0] <= 25 * DAY else None

    @cached_property
    def steps(self) -> Floats:
        """Each row's own step."""
        gaps, half = self.gaps, _WINDOW // 2
        if len(gaps) <= _WINDOW:
            return np.full(len(self.times), np.median(gaps))
        guess, others = gaps[len(gaps) // 2], self._unusual
        if (others[half:] - others[:-half] >= _WINDOW).all():  # no window has a majority of them
            return np.broadcast_to(float(guess), len(self.times))
        from scipy.ndimage import median_filter  # noqa: PLC0415 (slow to import, and seldom needed)

        return np.pad(median_filter(gaps, _WINDOW)[half:-half], (half, half + 1), "edge") * 1.0

    @cached_property
    def spans(self) -> Floats:
        """Each row's step, or the gap to the next row if that is shorter."""
        return np.minimum(self.steps, np.append(self.gaps, np.inf))

    @cached_property
    def filled(self) -> float:
        """The share of the calendar months with a value that the steps fill."""
        times = self.times
        _, edges, firsts = times.by_month
        edges = np.minimum(np.maximum(edges, times.clock[0]), times.clock[-1] + self.steps[-1])
        return float(self.total / max(np.diff(edges) @ (firsts[1:] > firsts[:-1]), 1))

    @property
    def constant(self) -> bool:
        """Every row has the same step."""
        return self.steps.strides == (0,)

    @property
    def total(self) -> float:
        return float(self.steps[0] * len(self.steps) if self.constant else self.steps.sum())

    @cached_property
    def crowded(self) -> float:
        """The share of the rows that are followed within half of their step."""
        return self._count(lambda gap, step: gap < step / 2) / len(self.gaps)

    @cached_property
    def like_events(self) -> bool:
        if self.by_calendar:
            return False
        usual = self._count(lambda gap, step: (gap >= 0.75 * step) & (gap <= 1.25 * step))
        return bool(2 * usual < len(self.gaps) or self.filled < 0.5)

    @cached_property
    def step_range(self) -> tuple[float, float]:
        """The shortest and the longest step that hold a notable share of the rows or the time."""
        if self.constant or self.steps.min() == self.steps.max():
            return float(self.steps[0]), float(self.steps[0])
        shortest = np.quantile(self.steps, _NOTABLE, method="inverted_cdf")
        longest = np.quantile(self.steps, 1 - _NOTABLE, method="inverted_cdf", weights=self.spans)
        return float(shortest), float(longest)

    @cached_property
    def changes_step(self) -> bool:
        if self.by_calendar:
            return False
        shortest, longest = self.step_range
        if longest < 1.98 * shortest:
            return False
        # Losing half of the rows at random moves the median gap too, but leaves many shorter gaps.
        slow = self.steps[:-1] >= 1.98 * shortest
        thinned = np.mean(self.gaps[slow] < 0.75 * self.steps[:-1][slow]) > 0.25
        return not (thinned and longest <= 4 * shortest)
