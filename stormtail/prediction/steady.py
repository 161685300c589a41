"""Years through which a fit's parameters hold still.

The level of such a year depends on the coefficients only through the three linear predictors. So
fits with designs, thresholds and rates of their own can all be solved as one constant model.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stormtail.models.design.basis import Basis
from stormtail.models.design.layout import Layout
from stormtail.models.design.stack import DesignStack
from stormtail.models.formula.terms import parse
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction import conditions
from stormtail.prediction.estimates import Estimates, symmetric
from stormtail.prediction.levels import levels, solve_levels
from stormtail.prediction.spans import Spans
from stormtail.schema.results import At


@dataclass(frozen=True, eq=False)
class SteadyYears:
    """The first axis of each array runs over the fits, or has one item that all share."""

    layout: Layout
    columns: Floats
    """(fit, year, coefficient)"""
    weights: Floats
    """(fit, year): the rows, blocks or peaks in the year."""
    rate_variances: Floats
    """Of the log of the weights."""
    origins: Floats
    """What levels are measured from."""

    @staticmethod
    def of_spans(layout: Layout, spans: Spans) -> "SteadyYears | None":
        plain = layout.size == layout.family_size and not (layout.curve or layout.model.components)
        if not plain or spans.weights.shape[1] > 1 or spans.one_draw:
            return None
        variance = np.array([layout.rate_variance * spans.yearly])
        return SteadyYears(
            layout, spans.columns[None, :, 0], spans.weights.T, variance, np.zeros(1)
        )

    @staticmethod
    def of_stack(stack: DesignStack, rows: list[list[At]]) -> "SteadyYears":
        """`rows` holds the same number of years for each series."""
        layout, count = stack.layout, len(rows[0])
        data = conditions.as_data(
            layout, [row for own in rows for row in own], layout.model.variables
        )
        cycles = (
            [own.cycle for own in stack.conditions] if layout.model.family.peaks else [layout.cycle]
        )
        weights = np.array([cycle.weights * count for cycle in cycles])
        variances = np.array([cycle.relative_variance for cycle in cycles])
        return SteadyYears(
            layout, stack.columns_at(data, count), weights, variances, stack.thresholds
        )

    @cached_property
    def projections(self) -> Floats:
        """(fit, year, predictor, coefficient), for the predictors that are not fixed."""
        numbers = np.arange(self.layout.size)
        parts = [part for part in self.layout.slices if part.stop > part.start]
        masks = np.array([(numbers >= part.start) & (numbers < part.stop) for part in parts])
        return self.columns[:, :, None] * masks

    @cached_property
    def _constant(self) -> tuple[Layout, Spans]:
        """The model whose coefficients are the predictors, and a year of it with one extreme."""
        bases = dict.fromkeys(self.layout.bases, Basis(parse("~ 1"), {}, np.ones((1, 1))))
        one = np.ones((1, 1))
        year = Spans(np.ones((1, 1, len(bases))), one, 0 * one)
        return replace(self.layout, bases=bases, extremal_variance=0.0), year

    def solve(self, predictors: Floats, fits: Ints, years: Ints, targets: Floats) -> Floats:
        """The level at each point (point, predictor), which names its fit, year and target."""
        each = targets / self.weights[fits % len(self.weights), years]
        found = solve_levels(*self._constant, predictors, each[:, None, None])[:, 0, 0]
        return found + self.origins[fits % len(self.origins)]

    @np.errstate(all="ignore")
    def symmetric(
        self, coefficients: Floats, covariances: Floats, targets: Floats, level: float
    ) -> Estimates:
        """As (fit, year, target)."""
        onto = self.projections
        predictors = np.einsum("fykp,fp->fyk", onto, coefficients)
        spread = onto @ covariances[:, None] @ onto.swapaxes(2, 3)
        shape, size = (*predictors.shape[:2], len(targets)), predictors.shape[2]
        each = np.broadcast_to(targets / self.weights[..., None], shape)
        flat = predictors.reshape(-1, size)
        found = levels(*self._constant, flat, each.reshape(len(flat), 1, -1))
        errors = found.standard_errors(spread.reshape(-1, size, size)).reshape(shape)
        if self.rate_variances.any():
            by_rate = found.by_rate.reshape(shape) * np.sqrt(self.rate_variances)[:, None, None]
            errors = np.hypot(errors, by_rate)
        return symmetric(found.values.reshape(shape) + self.origins[:, None, None], errors, level)
