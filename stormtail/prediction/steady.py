"""Years through which a fit's parameters hold still.

The level of such a year depends on the coefficients only through the three linear predictors. So
fits with designs, thresholds and rates of their own can all be solved as one constant model.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stormtail.models.design import matrix
from stormtail.models.design.basis import Basis
from stormtail.models.design.layout import Layout
from stormtail.models.design.matrix import Data
from stormtail.models.design.stack import DesignStack
from stormtail.models.formula.terms import parse
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction import conditions
from stormtail.prediction.estimates import Estimates, symmetric
from stormtail.prediction.levels import levels, passing_rates, solve_levels
from stormtail.prediction.spans import Spans
from stormtail.schema.names import Parameter
from stormtail.schema.results import At


def steady_kind(layout: Layout, rows: Sequence[At]) -> Hashable:
    """Equal for fits that can be solved together at such rows, and None for one that cannot."""
    plain = 0 < layout.size == layout.family_size and not (layout.curve or layout.model.components)
    if not plain or layout.cycle.seasonal or any(None in row.values() for row in rows):
        return None
    threshold = layout.threshold if layout.model.family.peaks == "process" else None
    return id(layout.model), layout.bounds, tuple(layout.ranges), threshold


def _raw_columns(bases: Sequence[Basis], data: Data, each: int) -> Floats:
    """Before their transforms. `data` holds so many rows for each basis in turn."""
    alike: dict[str, list[int]] = defaultdict(list)
    for k, basis in enumerate(bases):
        alike[repr(basis.states)].append(k)
    columns = np.empty((len(bases) * each, len(bases[0].transform)))
    for members in alike.values():
        basis, own = (
            bases[members[0]],
            (np.array(members)[:, None] * each + np.arange(each)).ravel(),
        )
        some = {name: column[own] for name, column in data.items()}
        columns[own] = matrix.build(basis.formula, basis.states, some, len(own))
    return columns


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

    @staticmethod
    def of_layouts(layouts: Sequence[Layout], rows: Sequence[Sequence[At]]) -> "SteadyYears":
        """The layouts have one `steady_kind`, and each has the same number of rows."""
        first, shape = layouts[0], (len(layouts), len(rows[0]), -1)
        data = conditions.as_data(
            first, [row for own in rows for row in own], first.model.variables
        )
        columns = [
            _raw_columns([layout.bases[p] for layout in layouts], data, len(rows[0])).reshape(shape)
            @ np.array([layout.bases[p].transform for layout in layouts])
            for p in first.bases
        ]
        excess = first.model.family.peaks == "excess"
        return SteadyYears(
            replace(first, threshold=0.0) if excess else first,
            np.concatenate(columns, axis=2),
            np.array([[own.cycle.weights[0] * own.extremal_index] * shape[1] for own in layouts]),
            np.array([own.rate_variance for own in layouts]),
            np.array([own.threshold if excess else 0.0 for own in layouts]),
        )

    def single_rows(self) -> "SteadyYears":
        """One extreme in place of each year."""
        return replace(self, weights=np.ones_like(self.weights), rate_variances=np.zeros(1))

    def predictors(self, coefficients: Floats) -> Floats:
        """(fit, year, predictor)"""
        return np.einsum("fykp,fp->fyk", self.projections, coefficients)

    def parameters(self, coefficients: Floats) -> dict[Parameter, Floats]:
        """On the natural scale, each as (fit, year)."""
        (layout, year), predictors = self._constant, self.predictors(coefficients)
        theta = layout.theta(year.columns[0], predictors.reshape(-1, predictors.shape[2]))
        return {p: x.reshape(predictors.shape[:2]) for p, x in layout.natural(theta).items()}

    def levels(self, coefficients: Floats, targets: Floats) -> Floats:
        """As (fit, year, target)."""
        predictors, each = self.predictors(coefficients), targets / self.weights[..., None]
        flat = predictors.reshape(-1, predictors.shape[2])
        found = solve_levels(*self._constant, flat, each.reshape(len(flat), 1, -1))
        return found.reshape(each.shape) + self.origins[:, None, None]

    def rates(self, coefficients: Floats, values: Floats) -> Floats:
        """How often each of a fit's values (fit, value) is passed, as (fit, year, value)."""
        predictors = self.predictors(coefficients)
        excesses = np.repeat(values - self.origins[:, None], predictors.shape[1], axis=0)
        flat = predictors.reshape(-1, predictors.shape[2])
        found = passing_rates(*self._constant, flat, excesses[:, None])
        return found.reshape(*predictors.shape[:2], -1) * self.weights[..., None]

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
        onto, predictors = self.projections, self.predictors(coefficients)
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
