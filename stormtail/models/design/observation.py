"""The distribution of an extreme that was observed. For a point process that is given a peak."""

from dataclasses import dataclass

import numpy as np

from stormtail.models.design.layout import Layout
from stormtail.models.design.tail_distribution import TailDistribution, Theta
from stormtail.models.families.reduced_variate import log_complement
from stormtail.numerics.arrays import Floats, Ints

Ends = tuple[Floats, Floats]
"""The lower and the upper bound of each response, which are equal where it is exact."""


@dataclass(frozen=True, eq=False)
class RowDistributions:
    """One for each row, along the last axis. With `zeros`, they are those of a positive value."""

    tail: TailDistribution
    theta: Theta
    thresholds: Floats
    ranks: Ints | None = None
    """With them, a row's distribution is given the more extreme rows of its block."""

    def take(self, rows: Ints | slice) -> "RowDistributions":
        """Each as the most extreme of its block."""
        theta = tuple(part[..., rows] for part in self.theta)
        return RowDistributions(self.tail, theta, self.thresholds[rows])

    @np.errstate(all="ignore")
    def log_within(self, responses: Floats) -> Floats:
        """The log probability of an extreme no further out than each response."""
        within = self.tail.log_within(responses, self.theta)
        if self.ranks is not None:
            return self._steps(responses, within, self.ranks)
        if self.tail.family.peaks != "process":
            return within
        share = within / self.tail.log_within(self.thresholds, self.theta)
        return np.log1p(-np.minimum(share, 1.0))

    @np.errstate(all="ignore")
    def log_range(self, ends: Ends) -> Ends:
        """`log_within` at the milder and at the more extreme end."""
        mild, extreme = ends[::-1] if self.tail.lower else ends
        return (
            np.where(np.isinf(mild), -np.inf, self.log_within(mild)),
            np.where(np.isinf(extreme), 0.0, self.log_within(extreme)),
        )

    def log_middle(self, ends: Ends) -> Floats:
        """`log_within`, at the middle of each row's probabilities."""
        if ends[0] is ends[1]:
            return self.log_within(ends[0])
        mild, extreme = self.log_range(ends)
        return np.where(mild == extreme, mild, np.logaddexp(mild, extreme) - np.log(2))

    def _steps(self, responses: Floats, within: Floats, ranks: Ints) -> Floats:
        """Down a block, −`within` rises by unit exponentials. Values that rounding has made equal
        lie a third of its step apart, on average."""
        gaps = np.abs(np.diff(responses))
        apart = gaps.min(initial=np.inf, where=gaps > 0) / 3
        inner = self.tail.log_within(responses - self.tail.sign * apart, self.theta)
        steps = np.diff(within, prepend=0.0)
        return np.where(ranks == 0, within, np.where(steps < 0, steps, inner - within))

    @np.errstate(all="ignore")
    def response_at(self, within: Floats) -> Floats:
        """The inverse of `log_within`."""
        tail, theta = self.tail, self.theta
        if self.ranks is not None:
            sums = np.cumsum(within, axis=-1)
            within = sums - (sums - within)[..., np.arange(len(self.ranks)) - self.ranks]
        if tail.family.peaks == "process":
            within = tail.log_within(self.thresholds, theta) * np.exp(log_complement(within))
        return theta[0] + tail.reach(within, *theta[1:])


def row_distributions(
    layout: Layout, columns: Floats, coefficients: Floats, ranks: Ints | None = None
) -> RowDistributions:
    """As (row) for one fit's coefficients, and as (fit, row) for several."""
    theta = layout.theta(columns, np.atleast_2d(coefficients))
    theta = theta if coefficients.ndim > 1 else tuple(part[0] for part in theta)
    return RowDistributions(layout.model.tail, theta, layout.thresholds(columns), ranks)
