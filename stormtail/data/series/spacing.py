"""Tell from the gaps between dated rows whether they are regular, change step, or list events."""

from functools import cached_property

import numpy as np

from stormtail.data.series.cadence import rows_in_fixed_months, year_length
from stormtail.data.series.calendar import DAY
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.frozen import frozen

_WINDOW = 101
"""A row's step is the median of this many gaps around it."""
_NOTABLE = 0.05
"""The share of the rows, or of the time, that a step must hold to count."""


@frozen
class Spacing:
    times: Times
    """Of the rows that have a value, in order."""

    @cached_property
    def gaps(self) -> Ints:
        """In seconds, like the steps."""
        return self.times.utc[1:] - self.times.utc[:-1]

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
        return (self.gaps != self.gaps[len(self.gaps) // 2]).nonzero()[0]

    @cached_property
    def _common_step(self) -> float | None:
        """The step of every row, where a long record has only scattered gaps of other lengths."""
        if len(self.gaps) <= _WINDOW:
            return None
        others, half = self._unusual, _WINDOW // 2
        scattered = len(others) <= half or (others[half:] - others[:-half] >= _WINDOW).all()
        return float(self.gaps[len(self.gaps) // 2]) if scattered else None

    @cached_property
    def plain_step(self) -> float | None:
        """That of a record finer than monthly, in which four gaps in five are exactly alike."""
        step = self._common_step
        return step if step and step <= 25 * DAY and self._mostly_alike(0.8) else None

    def _mostly_alike(self, share: float) -> bool:
        """Whether this share of the gaps are known to equal their step."""
        return self._common_step is not None and len(self._unusual) <= (1 - share) * len(self.gaps)

    @cached_property
    def steps(self) -> Floats:
        """Each row's own step."""
        gaps, half = self.gaps, _WINDOW // 2
        if len(gaps) <= _WINDOW:
            return np.full(len(self.times), np.median(gaps))
        if self._common_step is not None:
            return np.broadcast_to(self._common_step, len(self.times))
        from scipy.ndimage import median_filter  # noqa: PLC0415 (slow to import, and seldom needed)

        return np.pad(median_filter(gaps, _WINDOW)[half:-half], (half, half + 1), "edge") * 1.0

    @cached_property
    def spans(self) -> Floats:
        """Each row's step, or the gap to the next row if that is shorter."""
        return np.minimum(self.steps, np.append(self.gaps, np.inf))

    def fills(self, share: float) -> bool:
        """Whether the steps fill this share of the calendar months that have a value."""
        clock, last = self.times.clock, self._common_step or self.steps[-1]
        if self.total >= share * (clock[-1] + last - clock[0]):  # even of all the months
            return True
        _, edges, firsts = self.times.by_month
        edges = np.minimum(np.maximum(edges, clock[0]), clock[-1] + last)
        return bool(self.total >= share * max(np.diff(edges) @ (firsts[1:] > firsts[:-1]), 1))

    @cached_property
    def total(self) -> float:
        """Of the steps."""
        step = self._common_step
        return float(self.steps.sum()) if step is None else step * len(self.times)

    @cached_property
    def crowded(self) -> float | None:
        """The share of the rows that are followed within half of their step, if that is notable."""
        if self._mostly_alike(1 - _NOTABLE):
            return None
        share = float(np.mean(self.gaps < self.steps[:-1] / 2))
        return share if share > _NOTABLE else None

    @cached_property
    def lone(self) -> Ints:
        """The rows that lie over three steps from both of their neighbours."""
        if len(odd := self._unusual) < 2 or self.by_calendar:
            return odd[:0]
        long = (self.gaps > 3 * self.steps[:-1]).nonzero()[0]
        return long[1:][np.diff(long) == 1]

    @cached_property
    def like_events(self) -> bool:
        if self.by_calendar:
            return False
        if not self._mostly_alike(0.5):
            gaps, steps = self.gaps, self.steps[:-1]
            if np.mean((gaps >= 0.75 * steps) & (gaps <= 1.25 * steps)) < 0.5:
                return True
        return not self.fills(0.5)

    @cached_property
    def step_range(self) -> tuple[float, float]:
        """The shortest and the longest step that hold a notable share of the rows or the time."""
        if (step := self._common_step) is not None:
            return step, step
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
