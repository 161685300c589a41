"""Fit a bootstrap's resamples. Leaving out those that are hard to fit would narrow the interval."""

import numpy as np

from stormtail.fitting.estimators.estimator import Estimator
from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.estimators.occurrence import Occurrence
from stormtail.fitting.estimators.prior import slid_problem
from stormtail.fitting.estimators.search import search
from stormtail.fitting.intervals.resamples import Resample
from stormtail.models.design.layout import STRAIGHT
from stormtail.numerics.arrays import Floats

_NEAR_LIMIT, _INSIDE_LIMIT = 0.05, 0.01


def refit(
    estimator: Estimator, drawn: Resample, near: Floats, penalty: Floats, rng: np.random.Generator
) -> Floats:
    """All coefficients of each resample, or NaN."""
    likelihood, size = estimator.likelihood, estimator.design.layout.family_size
    if estimator.method == "lmoments" or estimator.design.layout.model.components:
        found = estimator.replicate(drawn.responses, drawn.weights, near, penalty)
    elif estimator.prior:
        found = _under_slid_priors(likelihood, drawn, near[:size], penalty[:size], rng)
    else:
        found = _within_shape_limits(likelihood, drawn, near[:size], penalty[:size])
    if likelihood.occurrence is None or drawn.occurrences is None:
        return found
    return np.hstack([found, _occurrences(likelihood.occurrence, *drawn.occurrences)])


def _occurrences(occurrence: Occurrence, totals: Floats, exposure: Floats) -> Floats:
    if occurrence.binomial:  # half a zero keeps the log odds finite
        totals = np.clip(totals, 0.5, exposure - 0.5)
    return occurrence.maximise(np.tile(occurrence.estimate, (len(totals), 1)), totals, exposure)


def _under_slid_priors(
    likelihood: Likelihood, drawn: Resample, near: Floats, penalty: Floats, rng: np.random.Generator
) -> Floats:
    found = []
    for k in range(max(len(drawn.responses), len(drawn.weights))):
        y, weights = (x[k % len(x)] for x in (drawn.responses, drawn.weights))
        own = y[None].copy(), weights[None].copy(), near[None], penalty[None]
        solution, _ = search(likelihood, *own, slid_problem(likelihood, rng))
        found.append(solution.coefficients[0] if solution.converged[0] else np.nan * near)
    return np.array(found)


def _within_shape_limits(
    likelihood: Likelihood, drawn: Resample, near: Floats, penalty: Floats
) -> Floats:
    """A constant shape that runs to a limit is held just inside it."""
    design, layout = likelihood.design, likelihood.design.layout
    solution, _ = search(likelihood, drawn.responses, drawn.weights, near[None], penalty[None])
    found = np.where(solution.converged[:, None], solution.coefficients, np.nan)
    basis = layout.bases.get("shape")
    if basis is None or basis.formula.terms or layout.link_changes[2] != STRAIGHT:
        return found
    for limit, inwards in zip(layout.model.family.shape_range, (1, -1), strict=True):
        at_limit = inwards * (solution.coefficients[:, -1] - limit) < _NEAR_LIMIT
        if not len(rows := np.flatnonzero(at_limit & ~solution.converged)):
            continue
        shape = limit + inwards * _INSIDE_LIMIT
        held = Likelihood(design.with_fixed_shape(shape), None, likelihood.copies)
        ys, weights = (x[rows % len(x)] for x in (drawn.responses, drawn.weights))
        again, _ = search(held, ys, weights, solution.coefficients[rows, :-1], penalty[None, :-1])
        whole = np.column_stack([again.coefficients, np.full(len(rows), shape)])
        found[rows] = np.where(again.converged[:, None], whole, np.nan)
    return found
