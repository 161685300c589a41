"""Set the penalties of smoothing splines, by turns with the fit that they depend on.

A spline's penalty is diagonal and counts in units of one row's mean information, so that a given
stiffness means the same degrees of freedom in any family and any units.
"""

from typing import NamedTuple

import numpy as np

from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.estimators.search import search
from stormtail.fitting.optimiser.newton import derivatives
from stormtail.fitting.optimiser.problem import CONVERGED, Solution
from stormtail.models.design.layout import Smooth
from stormtail.numerics.arrays import Floats, Ints

_MAX_TURNS = 60
_SETTLED = 0.01
"""In degrees of freedom."""


class Smoothed(NamedTuple):
    solution: Solution
    starts: Ints
    penalties: Floats
    """(series, coefficient)"""
    freedoms: Floats
    """(series, spline): what each adds to a straight line."""


@np.errstate(all="ignore")
def search_smoothly(likelihood: Likelihood, responses: Floats) -> Smoothed:
    layout, count = likelihood.design.layout, len(responses)
    smooths = layout.smooths
    stiffness = _information_guess(likelihood, responses) * [s.stiffness for s in smooths]
    penalties = _penalties(smooths, stiffness, layout.family_size)
    solution, starts = search(likelihood, responses, penalties=penalties)
    freedoms = np.tile([s.freedom or np.nan for s in smooths], (count, 1))
    active = np.flatnonzero(solution.converged)
    before, patient = np.full(count, np.inf), any(s.freedom is None for s in smooths)
    for turn in range(_MAX_TURNS):
        if not len(active):
            break
        some = Solution(solution.table[active], solution.size)
        wanted, freedoms[active], change = _next_stiffness(
            likelihood, responses[active], some, stiffness[active]
        )
        # Penalties swing where splines let the scale collapse onto a row, and that is no maximum.
        swinging = (change > 0.9 * before[active]) & (change > 0.1) & (turn > 25 * patient)
        solution.table[active[swinging], CONVERGED], before[active] = 0.0, change
        moving = (change > _SETTLED) & ~swinging & (turn < _MAX_TURNS - 1)
        active, wanted = active[moving], wanted[moving]
        if len(active):
            stiffness[active] = wanted
            penalties[active] = _penalties(smooths, wanted, layout.family_size)
            again, _ = search(
                likelihood, responses[active], None, some.coefficients[moving], penalties[active]
            )
            solution.table[active] = again.table
            active = active[again.converged]
    return Smoothed(solution, starts, penalties, freedoms)


def _penalties(smooths: tuple[Smooth, ...], stiffness: Floats, size: int) -> Floats:
    penalties = np.zeros((len(stiffness), size))
    for k, smooth in enumerate(smooths):
        penalties[:, smooth.columns] = stiffness[:, k, None] * smooth.roughness
    return penalties


def _information_guess(likelihood: Likelihood, responses: Floats) -> Floats:
    """As for a normal distribution, in all rows together."""
    layout, size = likelihood.design.layout, likelihood.design.rows.size
    variance, mean = responses[:, :size].var(axis=1), responses[:, :size].mean(axis=1)
    location = (mean**2 if layout.link_changes[0] else 1.0) / variance
    scale = 2 / variance if layout.link_changes[1] else np.full(len(mean), 2.0)
    shape = variance if layout.model.family.log_base else np.ones_like(mean)
    return size * np.column_stack([(location, scale, shape)[s.predictor] for s in layout.smooths])


def _next_stiffness(
    likelihood: Likelihood, responses: Floats, solution: Solution, stiffness: Floats
) -> tuple[Floats, Floats, Floats]:
    """The stiffnesses to try next, the present freedoms, and how far those would move."""
    layout, coefficients = likelihood.design.layout, solution.coefficients
    hessians = derivatives(likelihood.problem, responses, likelihood.weights, coefficients)[2]
    variances = np.diagonal(solution.covariance, axis1=1, axis2=2)
    wanted, freedoms, change = np.empty((3, *stiffness.shape))
    for k, smooth in enumerate(layout.smooths):
        part, now = layout.slices[smooth.predictor], stiffness[:, k]
        constant = likelihood.problem.constant[part]
        if constant @ constant < 0.5:  # the formula has no intercept
            constant = np.eye(len(constant))[0]
        information = np.abs(hessians[:, part, part] @ constant @ constant)
        if smooth.freedom is None:
            # Schall's update, which maximises the marginal likelihood.
            shrunk = now * (variances[:, smooth.columns] @ smooth.roughness)
            freedoms[:, k] = np.maximum(len(smooth.roughness) - shrunk, 0.0)
            update = freedoms[:, k] / (coefficients[:, smooth.columns] ** 2 @ smooth.roughness)
            stiffest = 1e3 * information / smooth.roughness[0]
            wanted[:, k] = np.clip(np.where(update > 0, update, stiffest), now / 20, stiffest)
        else:
            freedoms[:, k], wanted[:, k] = smooth.freedom, information * smooth.stiffness
        change[:, k] = np.abs(
            smooth.freedom_at(wanted[:, k] / information) - smooth.freedom_at(now / information)
        )
    return wanted, freedoms, change.max(axis=1)
