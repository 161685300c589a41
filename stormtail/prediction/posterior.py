"""Chances that are averaged over a posterior's draws, and the levels that they give."""

from typing import NamedTuple

import numpy as np

from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats
from stormtail.numerics.roots import find_roots
from stormtail.prediction.estimates import Replicates
from stormtail.prediction.level_intervals import rate_factors, require_modest_replicates
from stormtail.prediction.levels import passing_rates, solve_levels, thinned
from stormtail.prediction.spans import Spans
from stormtail.schema.fit import Definition


class Draws(NamedTuple):
    layout: Layout
    centre: Floats
    drawn: Replicates

    def _mean(self, spans: Spans, values: Floats, definition: Definition) -> Floats:
        coefficients = self.centre + self.drawn.shifts
        rates = passing_rates(self.layout, spans, coefficients, values)
        rates *= rate_factors(self.layout, self.drawn, spans)[:, None, None]
        if definition == "recurrence":
            return rates.mean(axis=0)
        return -np.log1p(np.expm1(-rates).mean(axis=0))

    def _each(self, spans: Spans, targets: Floats) -> list[Spans]:
        """One span at a time, and a long one thinned, since each is solved for every draw."""
        each = [
            thinned(self.layout, spans[k : k + 1], self.centre, targets) for k in range(len(spans))
        ]
        require_modest_replicates(
            len(self.drawn) * targets.size * sum(s.weights.size for s in each)
        )
        return each

    @np.errstate(all="ignore")
    def rates(self, spans: Spans, values: Floats, definition: Definition) -> Floats:
        """As (span, value): the mean rate or, if `annual`, the rate that gives the mean chance."""
        own = passing_rates(self.layout, spans[:1], self.centre[None], values)[0, 0]
        each = self._each(spans, np.nan_to_num(own).clip(1e-6, 1.0))
        return np.concatenate([self._mean(span, values, definition) for span in each])

    @np.errstate(all="ignore")
    def predictive_levels(self, spans: Spans, targets: Floats, definition: Definition) -> Floats:
        """As (span, target)."""
        each = self._each(spans, targets)
        return np.array([self._predictive(span, targets, definition) for span in each])

    def _predictive(self, span: Spans, targets: Floats, definition: Definition) -> Floats:
        # The level lies among those of the draws, whose few wildest need a stretched axis.
        factors = rate_factors(self.layout, self.drawn, span)[:, None, None]
        levels = solve_levels(
            self.layout, span, self.centre + self.drawn.shifts, targets / factors
        )[:, 0]
        low, high = np.fmin.reduce(levels), np.fmax.reduce(levels)
        middle = np.median(np.fmax(levels, low), axis=0)
        unit = (
            np.median(np.abs(np.fmax(levels, low) - middle), axis=0) + 1e-9 * (high - low) + 1e-300
        )

        def miss(u: Floats) -> Floats:
            values = (middle + unit * np.sinh(u)).clip(low, high)
            return np.round(np.log(self._mean(span, values, definition)[0] / targets), 10)

        found = find_roots(miss, *(np.arcsinh((end - middle) / unit) for end in (low, high)))
        short = np.isnan(levels).mean(axis=0) >= 0.5
        return np.where(short, np.nan, (middle + unit * np.sinh(found)).clip(low, high))
