"""Levels that are passed at a given rate, and their derivatives in the coefficients.

Each slot of a span adds its hazard, so a level z is passed Λ(z) = Σ weightᵢ · hazardᵢ(z) times on
average. Return levels, quantiles and design levels all solve Λ(z) = target. Arrays here run over
(fit, span, target, slot).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stormtail.arrays import Floats, Mask
from stormtail.design.law import Law, Theta
from stormtail.design.layout import Layout
from stormtail.errors import StormtailError
from stormtail.numerics.roots import find_roots
from stormtail.prediction.spans import Spans
from stormtail.spec.fit import Definition

_STEP = 1e-5
_MAX_CELLS = 500_000


class Levels(NamedTuple):
    """As (fit, span, target), in the data's units. NaN where a level is undefined."""

    values: Floats
    gradients: Floats
    """With one more axis, for the coefficients."""
    rate_variances: Floats
    """What the error of an estimated rate of peaks adds."""
    by_rate: Floats
    """The derivative in the logarithm of that rate."""

    @np.errstate(all="ignore")
    def standard_errors(self, covariances: Floats, with_rate: Floats | None = None) -> Floats:
        """`with_rate` is, for each fit, the covariance of the log of the rate of peaks with each
        coefficient and then with itself. Without it, peaks count as independent."""
        spread = (self.gradients @ covariances[:, None] * self.gradients).sum(axis=-1)
        if with_rate is None:
            return np.sqrt(spread + self.rate_variances)
        by_rate = np.where(self.rate_variances > 0, self.by_rate, 0.0)
        shared = (self.gradients * with_rate[:, None, None, :-1]).sum(axis=-1)
        return np.sqrt(spread + by_rate * (2 * shared + by_rate * with_rate[:, None, None, -1]))


def default_definition(law: Law) -> Definition:
    return "recurrence" if law.family.peaks == "excess" else "annual"


def yearly_rates(periods: Sequence[float], definition: Definition) -> Floats:
    """How often, in an average year, the level of each return period is passed."""
    years = np.maximum(np.array(periods, dtype=float), 1e-300)
    if definition == "recurrence":
        return 1 / years
    if (years <= 1).any():
        raise StormtailError(
            "invalid_request",
            "An annual return period must be over 1 year, since 1/T is a probability. For levels "
            'passed more often, set "return_period_definition": "recurrence".',
        ).within("return_periods")
    return -np.log1p(-1 / years)


@np.errstate(divide="ignore", over="ignore")
def return_periods(rates: Floats, definition: Definition) -> Floats:
    return 1 / (rates if definition == "recurrence" else -np.expm1(-rates))


def slot_theta(layout: Layout, spans: Spans, coefficients: Floats) -> Theta:
    return tuple(predictor[:, :, None] for predictor in layout.theta(spans.columns, coefficients))


def _rates(law: Law, response: Floats, theta: Theta, weights: Floats) -> Floats:
    hazards = law.hazard(law.log_within(response[..., None], theta))
    return np.where(weights > 0, weights * hazards, 0.0).sum(axis=-1)


@np.errstate(all="ignore")
def passing_rates(layout: Layout, spans: Spans, coefficients: Floats, values: Floats) -> Floats:
    """Λ at values that broadcast to (fit, span, target)."""
    law = layout.model.law

    def part(fits: slice, some: slice) -> tuple[Floats]:
        theta = slot_theta(layout, spans[some], coefficients[fits])
        return (_rates(law, response[fits, some], theta, spans.weights[some, None]),)

    shape = np.broadcast_shapes(values.shape, (len(coefficients), len(spans), 1))
    response = np.broadcast_to(law.response(values), shape)
    return np.where(_short_of_threshold(layout, values), np.nan, _in_parts(part, spans, shape)[0])


def _short_of_threshold(layout: Layout, values: Floats) -> Mask | bool:
    """A threshold model says nothing of lesser values."""
    if layout.threshold is None:
        return False
    return layout.model.law.sign * (values - layout.threshold) < 0


def _solve(law: Law, theta: Theta, weights: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """The response at each target, and the log probability of staying within it in each slot."""
    even = law.from_hazard(targets[..., None] / weights.sum(axis=-1, keepdims=True))
    alike = theta[0] + law.reach(even, *theta[1:])
    if weights.shape[-1] == 1:
        return alike[..., 0], even
    # Were every slot like the mildest or the wildest, the level would be theirs.
    response = find_roots(
        lambda z: np.log(_rates(law, z, theta, weights) / targets),
        alike.min(axis=-1),
        alike.max(axis=-1),
    )
    return response, law.log_within(response[..., None], theta)


@np.errstate(all="ignore")
def solve_levels(layout: Layout, spans: Spans, coefficients: Floats, targets: Floats) -> Floats:
    """The levels alone, for targets that broadcast to (fit, span, target)."""
    law = layout.model.law

    def part(fits: slice, some: slice) -> tuple[Floats]:
        theta = slot_theta(layout, spans[some], coefficients[fits])
        return (law.value(_solve(law, theta, spans.weights[some, None], every[fits, some])[0]),)

    shape = np.broadcast_shapes(targets.shape, (len(coefficients), len(spans), 1))
    every = np.broadcast_to(targets, shape)
    values = _in_parts(part, spans, shape)[0]
    return np.where(_short_of_threshold(layout, values), np.nan, values)


@np.errstate(all="ignore")
def levels(layout: Layout, spans: Spans, coefficients: Floats, targets: Floats) -> Levels:
    shape = np.broadcast_shapes(targets.shape, (len(coefficients), len(spans), 1))
    every = np.broadcast_to(targets, shape)

    def part(fits: slice, some: slice) -> Levels:
        return _with_gradients(layout, spans[some], coefficients[fits], every[fits, some])

    return Levels(*_in_parts(part, spans, shape))


def _with_gradients(layout: Layout, spans: Spans, coefficients: Floats, targets: Floats) -> Levels:
    """A span's level moves by the mean of its slots' own moves, weighted by their densities there.

    Differences of quantiles, unlike those of probabilities, stay accurate beside an end point.
    """
    law, weights = layout.model.law, spans.weights[:, None]
    theta = slot_theta(layout, spans, coefficients)
    response, log_within = _solve(law, theta, weights, targets)
    hazards = law.hazard(log_within)

    def slope(move: Callable[[float], Floats]) -> Floats:
        return (move(_STEP) - move(-_STEP)) / (2 * _STEP)

    by_hazard = slope(lambda h: law.reach(law.from_hazard(hazards * (1 - h)), *theta[1:]))
    density = np.where((hazards > 0) & np.isfinite(by_hazard), weights * hazards / by_hazard, 0.0)
    total = density.sum(axis=-1, keepdims=True)
    shares = density / total if weights.shape[-1] > 1 else np.ones_like(density)

    def move(k: int) -> Floats | float:
        def moved(h: float) -> Floats:
            return law.reach(log_within, *theta[1:k], theta[k] + h, *theta[k + 1 :])

        return slope(moved) if k else 1.0

    gradients = np.empty((*response.shape, layout.size))
    for k, part in enumerate(layout.slices):
        if part.stop > part.start:
            pulls = np.where(shares > 0, shares * move(k) * layout.slope(k, theta[k]), 0.0)
            gradients[..., part] = pulls @ spans.columns[..., part]
    variances = spans.variances[:, None]
    rate_variances = np.where(variances > 0, (hazards / total) ** 2 * variances, 0.0).sum(axis=-1)

    values = law.value(response)
    values = np.where(_short_of_threshold(layout, values), np.nan, values)
    stretch = law.value_slope(values) + 0 * values
    by_rate = targets / total[..., 0] * stretch
    return Levels(values, gradients * stretch[..., None], rate_variances * stretch**2, by_rate)


def _in_parts(
    part: Callable[[slice, slice], tuple[Floats, ...]], spans: Spans, shape: tuple[int, ...]
) -> list[Floats]:
    """Work through fits and spans a few at a time, so that memory stays small."""
    fits, count, targets = shape
    each = max(targets, 1) * spans.weights.shape[1]
    span_step = max(min(_MAX_CELLS // each, count), 1)
    fit_step = max(_MAX_CELLS // (each * span_step), 1)
    grid = [
        [part(slice(f, f + fit_step), slice(s, s + span_step)) for s in range(0, count, span_step)]
        for f in range(0, fits, fit_step)
    ]
    return [
        np.concatenate([np.concatenate([cell[k] for cell in row], axis=1) for row in grid])
        for k in range(len(grid[0][0]))
    ]
