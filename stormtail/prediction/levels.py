"""Levels that are passed at a given rate, and their derivatives in the coefficients.

Return levels, quantiles and design levels all solve Λ(z) = target.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stormtail.models.design.layout import Layout
from stormtail.models.design.tail_distribution import TailDistribution
from stormtail.numerics.arrays import Floats
from stormtail.prediction.hazards import Hazards
from stormtail.prediction.spans import Spans
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import Definition

_STEP = 1e-5
_MAX_CELLS = 500_000
_THINNED_SLOTS = 1_000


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


def default_definition(tail: TailDistribution) -> Definition:
    return "recurrence" if tail.family.peaks == "excess" else "annual"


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


@np.errstate(all="ignore")
def passing_rates(layout: Layout, spans: Spans, coefficients: Floats, values: Floats) -> Floats:
    """Λ at values that broadcast to (fit, span, target)."""
    return _in_parts(lambda h, own: (h.rates(own),), Hazards(layout, spans, coefficients), values)[
        0
    ]


@np.errstate(all="ignore")
def solve_levels(
    layout: Layout, spans: Spans, coefficients: Floats, targets: Floats, short: float = np.nan
) -> Floats:
    """The levels alone, for targets that broadcast to (fit, span, target).

    Any that falls short of the threshold is given as `short`.
    """

    def part(hazards: Hazards, own: Floats) -> tuple[Floats]:
        return (hazards.levels(hazards.solve(own)[0], own, short),)

    return _in_parts(part, Hazards(layout, spans, coefficients), targets)[0]


@np.errstate(all="ignore")
def levels(layout: Layout, spans: Spans, coefficients: Floats, targets: Floats) -> Levels:
    return Levels(*_in_parts(_with_gradients, Hazards(layout, spans, coefficients), targets))


def _slope(move: Callable[[float], Floats]) -> Floats:
    return (move(_STEP) - move(-_STEP)) / (2 * _STEP)


def _with_gradients(hazards: Hazards, targets: Floats) -> Levels:
    """A span's level moves by the mean of its slots' own moves, weighted by their densities there.

    Differences of quantiles, unlike those of probabilities, stay accurate beside an end point.
    """
    layout, spans, tail = hazards.layout, hazards.spans, hazards.tail
    theta, weights = hazards.theta, hazards.weights
    response, log_within = hazards.solve(targets)
    own, each = tail.hazard(log_within), hazards.of_slots(log_within)
    pull = own
    if layout.has_zeros or spans.one_draw:
        pull = _slope(lambda h: hazards.of_slots(tail.from_hazard(own * (1 + h))))
    by_hazard = _slope(lambda h: tail.reach(tail.from_hazard(own * (1 - h)), *theta[1:]))
    density = np.where((own > 0) & np.isfinite(by_hazard * pull), weights * pull / by_hazard, 0.0)
    total = density.sum(axis=-1, keepdims=True)
    shares = density / total if weights.shape[-1] > 1 else np.ones_like(density)

    def move(k: int) -> Floats | float:
        def moved(h: float) -> Floats:
            return tail.reach(log_within, *theta[1:k], theta[k] + h, *theta[k + 1 :])

        return _slope(moved) if k else 1.0

    gradients = np.zeros((*response.shape, layout.size))
    for k, part in enumerate(layout.slices):
        if part.stop > part.start:
            pulls = np.where(shares > 0, shares * move(k) * layout.slope(k, theta[k]), 0.0)
            gradients[..., part] = pulls @ spans.columns[..., part]
    if layout.has_zeros or (layout.rate and spans.yearly):
        p, part = hazards.zero_probabilities, layout.occurrence
        by_odds = _slope(lambda h: hazards.of_slots(log_within, p + h * p * (1 - p)))
        pulls = np.where(weights > 0, weights * (each if layout.rate else by_odds), 0.0)
        gradients[..., part] = pulls / total @ spans.columns[..., part]
    variances, by_rate = spans.variances[:, None], targets / total[..., 0]
    rate_variances = np.where(variances > 0, (each / total) ** 2 * variances, 0.0).sum(axis=-1)
    if layout.extremal_variance and spans.yearly:
        rate_variances += by_rate**2 * layout.extremal_variance

    values, moves = hazards.levels(response, targets), ~hazards.at_zero(targets)
    stretch = tail.value_slope(values) + 0 * values
    return Levels(
        values,
        np.where(moves[..., None], gradients * stretch[..., None], 0.0),
        np.where(moves, rate_variances * stretch**2, 0.0),
        np.where(moves, by_rate * stretch, 0.0),
    )


@np.errstate(all="ignore")
def thinned(layout: Layout, span: Spans, coefficients: Floats, targets: Floats) -> Spans:
    """A long span as a thousand of its slots, for work that solves it many times over.

    Slots are taken at even steps of their part in these levels, and weighted to stand for the rest.
    """
    if span.weights.size <= 2 * _THINNED_SLOTS:
        return span
    hazards, weights = Hazards(layout, span, coefficients[None]), span.weights[0]
    parts = (hazards.weights * hazards.of_slots(hazards.solve(targets[None, None])[1]))[0, 0]
    parts = np.nan_to_num(parts / parts.sum(axis=1, keepdims=True))
    importance = parts.sum(axis=0) / max(len(parts), 1) + 0.25 * weights / weights.sum()
    order = np.argsort(np.nan_to_num(importance / weights))
    running = np.cumsum(importance[order])
    step = running[-1] / _THINNED_SLOTS
    taken = order[np.searchsorted(running, (np.arange(_THINNED_SLOTS) + 0.5) * step)]
    factors = step / importance[taken]
    return replace(
        span,
        columns=span.columns[:, taken],
        weights=span.weights[:, taken] * factors,
        variances=span.variances[:, taken] * factors,
    )


def _in_parts(
    work: Callable[[Hazards, Floats], tuple[Floats, ...]], whole: Hazards, asked: Floats
) -> list[Floats]:
    """Work through fits and spans a few at a time, so that memory stays small."""
    spans, coefficients = whole.spans, whole.coefficients
    shape = np.broadcast_shapes(asked.shape, (len(coefficients), len(spans), 1))
    (fits, count, targets), every = shape, np.broadcast_to(asked, shape)
    each = max(targets, 1) * spans.weights.shape[1]
    span_step = max(min(_MAX_CELLS // each, count), 1)
    fit_step = max(_MAX_CELLS // (each * span_step), 1)

    def part(own: slice, some: slice) -> tuple[Floats, ...]:
        return work(Hazards(whole.layout, spans[some], coefficients[own]), every[own, some])

    grid = [
        [part(slice(f, f + fit_step), slice(s, s + span_step)) for s in range(0, count, span_step)]
        for f in range(0, fits, fit_step)
    ]
    return [
        np.concatenate([np.concatenate([cell[k] for cell in row], axis=1) for row in grid])
        for k in range(len(grid[0][0]))
    ]
