"""How often spans of time pass a level: Λ(z) = Σ weightᵢ · hazardᵢ(z), over their slots.

Arrays here run over (fit, span, target, slot), and leave out the last axis where it is summed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stormtail.models.design.layout import Layout
from stormtail.models.design.tail_distribution import TailDistribution, Theta
from stormtail.numerics.arrays import Floats, Mask
from stormtail.numerics.roots import find_roots
from stormtail.prediction.spans import Spans


@dataclass(frozen=True, eq=False)
class Hazards:
    """Spans under each of several fits' coefficients."""

    layout: Layout
    spans: Spans
    coefficients: Floats

    @property
    def tail(self) -> TailDistribution:
        return self.layout.model.tail

    @cached_property
    def theta(self) -> Theta:
        parts = self.layout.theta(self.spans.columns, self.coefficients)
        return tuple(predictor[:, :, None] for predictor in parts)

    @cached_property
    def weights(self) -> Floats:
        layout, spans = self.layout, self.spans
        if layout.rate and spans.yearly:
            return (spans.weights * layout.peak_rates(spans.columns, self.coefficients))[:, :, None]
        return spans.weights[:, None]

    @cached_property
    def zero_probabilities(self) -> Floats:
        return self.layout.zero_probabilities(self.coefficients)[:, None, None, None]

    @property
    def _adds_probabilities(self) -> bool:
        """They must then be turned into a rate, which those of peaks already are."""
        return self.spans.one_draw and self.tail.family.peaks != "excess"

    def of_slots(self, log_within: Floats, zeros: Floats | None = None) -> Floats:
        """Each slot's hazard, from the log probability that the family stays within a level."""
        if self.layout.has_zeros:
            p = self.zero_probabilities if zeros is None else zeros
            lower = self.tail.lower  # a zero passes every low level, and no high one
            log_within = (
                log_within + np.log1p(-p) if lower else np.log1p((1 - p) * np.expm1(log_within))
            )
        return -np.expm1(log_within) if self.spans.one_draw else self.tail.hazard(log_within)

    def _log_within(self, hazards: Floats) -> Floats:
        """The inverse of `of_slots`."""
        within = np.log1p(-hazards) if self.spans.one_draw else self.tail.from_hazard(hazards)
        if not self.layout.has_zeros:
            return within
        p = self.zero_probabilities
        return within - np.log1p(-p) if self.tail.lower else np.log1p(np.expm1(within) / (1 - p))

    def _sums(self, response: Floats) -> Floats:
        hazards = self.of_slots(self.tail.log_within(response[..., None], self.theta))
        return np.where(self.weights > 0, self.weights * hazards, 0.0).sum(axis=-1)

    def rates(self, values: Floats) -> Floats:
        """Λ at each value, or NaN short of the threshold."""
        sums = self._sums(self.tail.response(values))
        rates = -np.log1p(-sums) if self._adds_probabilities else sums
        if self.layout.has_zeros:
            rates = np.where(values < 0, 0.0 if self.tail.lower else np.inf, rates)
        return np.where(self.short_of_threshold(values), np.nan, rates)

    def _even(self, targets: Floats) -> tuple[Floats, Floats]:
        """The sum of hazards to reach, and each slot's log probability were all alike."""
        sums = -np.expm1(-targets) if self._adds_probabilities else targets
        return sums, self._log_within(sums[..., None] / self.weights.sum(axis=-1, keepdims=True))

    def solve(self, targets: Floats) -> tuple[Floats, Floats]:
        """The response at each target, and the log probability of staying within it in each slot."""
        tail, theta, (sums, even) = self.tail, self.theta, self._even(targets)
        alike = theta[0] + tail.reach(even, *theta[1:])
        if self.weights.shape[-1] == 1:
            return alike[..., 0], even
        # Were every slot like the mildest or the wildest, the level would be theirs.
        response = find_roots(
            lambda z: np.log(self._sums(z) / sums), alike.min(axis=-1), alike.max(axis=-1)
        )
        return response, tail.log_within(response[..., None], theta)

    def at_zero(self, targets: Floats) -> Mask:
        """Where zeros are so common that the level is 0."""
        if not self.layout.has_zeros:
            return np.zeros(targets.shape, bool)
        even = self._even(targets)[1][..., 0]
        return ~(even < -1e-12) | np.isinf(even)

    def short_of_threshold(self, values: Floats) -> Mask:
        """A threshold model says nothing of values short of a span's highest threshold."""
        if not self.tail.family.peaks:
            return np.zeros(values.shape, bool)
        highest = (self.tail.sign * self.layout.thresholds(self.spans.columns)).max(axis=-1)
        short: Mask = self.tail.sign * values < highest[:, None]
        return short

    def levels(self, response: Floats, targets: Floats, short: float = np.nan) -> Floats:
        """The values of `solve`, with `short` for any that falls short of the threshold."""
        values = np.where(self.at_zero(targets), 0.0, self.tail.value(response))
        lacking = self.short_of_threshold(values)
        if self.tail.family.peaks == "excess":
            lacking |= targets > self.weights.sum(axis=-1)
        return np.where(lacking, short, values)
