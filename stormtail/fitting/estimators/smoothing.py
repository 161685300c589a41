"""Set the penalties of smoothing splines, by turns with the fit that they depend on.

A spline's penalty is diagonal and counts in units of one row's mean information, so that a given
stiffness means the same degrees of freedom in any family and any units.
"""

import math
from typing import NamedTuple

import numpy as np

from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.estimators.search import search
from stormtail.fitting.optimiser.newton import derivatives
from stormtail.fitting.optimiser.problem import COEFFICIENTS, CONVERGED, Solution
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import compiled_part

_MAX_TURNS, _PATIENT_TURNS = 60, 25
_SETTLED = 0.01
"""In degrees of freedom."""


class Smoothed(NamedTuple):
    solution: Solution
    starts: Ints
    penalties: Floats
    """(series, coefficient)"""
    freedoms: Floats
    """(series, spline): what each adds to a straight line."""


class _Splines(NamedTuple):
    """Those of a layout, as arrays that compiled code can take."""

    places: Ints
    """For each: where its predictor's coefficients start and stop, and then its own curves."""
    roughness: Floats
    """Of each coefficient."""
    freedoms: Floats
    """NaN where the data are to choose."""
    stiffness: Floats

    @staticmethod
    def of(layout: Layout) -> "_Splines":
        smooths, roughness = layout.smooths, np.zeros(layout.family_size)
        for smooth in smooths:
            roughness[smooth.columns] = smooth.roughness
        places = [
            (*layout.bounds[s.predictor : s.predictor + 2], s.columns.start, s.columns.stop)
            for s in smooths
        ]
        freedoms = [np.nan if s.freedom is None else s.freedom for s in smooths]
        stiffness = [s.stiffness for s in smooths]
        return _Splines(np.array(places), roughness, np.array(freedoms), np.array(stiffness))

    def penalties(self, stiffness: Floats) -> Floats:
        penalties = np.zeros((len(stiffness), len(self.roughness)))
        for k, (_, _, first, last) in enumerate(self.places.tolist()):
            penalties[:, first:last] = stiffness[:, k, None]
        return penalties * self.roughness


@np.errstate(all="ignore")
def search_smoothly(likelihood: Likelihood, responses: Floats) -> Smoothed:
    """A penalty is set from the fit, and the fit from the penalty, until both have settled."""
    splines, problem = _Splines.of(likelihood.design.layout), likelihood.problem
    stiffness = _information_guess(likelihood, responses) * splines.stiffness
    solution, starts = search(likelihood, responses, penalties=splines.penalties(stiffness))
    freedoms = splines.freedoms + np.zeros_like(stiffness)
    changes = np.full(len(responses), np.inf)
    active: Ints = solution.converged.nonzero()[0]
    for turn in range(_MAX_TURNS):
        if not len(active):
            break
        hessians = derivatives(
            problem, responses[active], likelihood.weights, solution.coefficients[active]
        )[2]
        state = solution.table, stiffness, freedoms, changes
        active = _take_turn(splines[:], problem.constant, hessians, active, turn, state)
        if len(active):
            penalties = splines.penalties(stiffness[active])
            again, _ = search(
                likelihood, responses[active], None, solution.coefficients[active], penalties
            )
            solution.table[active] = again.table
            active = active[again.converged]
    return Smoothed(solution, starts, splines.penalties(stiffness), freedoms)


def _information_guess(likelihood: Likelihood, responses: Floats) -> Floats:
    """As for a normal distribution, in all rows together."""
    layout, size = likelihood.design.layout, likelihood.design.rows.size
    mean = responses[:, :size].sum(axis=1) / size
    variance = ((responses[:, :size] - mean[:, None]) ** 2).sum(axis=1) / size
    guesses = np.empty((len(mean), 3))
    guesses[:, 0] = (mean**2 if layout.link_changes[0] else 1.0) / variance
    guesses[:, 1] = 2 / variance if layout.link_changes[1] else 2.0
    guesses[:, 2] = variance if layout.model.family.log_base else 1.0
    return size * guesses.take([s.predictor for s in layout.smooths], axis=1)


@compiled
def _take_turn(
    fields: tuple[Ints, Floats, Floats, Floats],
    constant: Floats,
    hessians: Floats,
    active: Ints,
    turn: int,
    state: tuple[Floats, Floats, Floats, Floats],
) -> Ints:
    """Update the state of the active series in place, and give those that are to be fitted again."""
    splines, (table, stiffness, freedoms, changes) = _Splines(*fields), state
    wanted, moving, count = np.empty(len(splines.places)), np.empty_like(active), 0
    for place in range(len(active)):
        s, change, patience = active[place], 0.0, 0
        for k in range(len(wanted)):
            information = _information(hessians[place], constant, splines.places[k])
            if math.isnan(splines.freedoms[k]):
                patience = _PATIENT_TURNS
                wanted[k], freedoms[s, k] = _schall(
                    splines, k, table[s], stiffness[s, k], information
                )
            else:
                wanted[k] = information * splines.stiffness[k]
            step = _freedom(splines, k, wanted[k] / information)
            change = max(change, abs(step - _freedom(splines, k, stiffness[s, k] / information)))
        # Penalties swing where splines let the scale collapse onto a row, and that is no maximum.
        if change > max(0.9 * changes[s], 0.1) and turn > patience:
            table[s, CONVERGED] = 0.0
        elif change > _SETTLED and turn < _MAX_TURNS - 1:
            for k in range(len(wanted)):
                stiffness[s, k] = wanted[k]
            moving[count], count = s, count + 1
        changes[s] = change
    return moving[:count]


@compiled_part
def _information(hessian: Floats, constant: Floats, place: Ints) -> float:
    """In the level of a spline's predictor or, without an intercept, in its first coefficient."""
    length = total = 0.0
    for j in range(place[0], place[1]):
        length += constant[j] ** 2
        for m in range(place[0], place[1]):
            total += constant[j] * hessian[j, m] * constant[m]
    return abs(total if length >= 0.5 else hessian[place[0], place[0]])


@compiled_part
def _freedom(splines: _Splines, k: int, stiffness: float) -> float:
    total = 0.0
    for j in range(splines.places[k, 2], splines.places[k, 3]):
        total += 1 / (1 + stiffness * splines.roughness[j])
    return total


@compiled_part
def _schall(
    splines: _Splines, k: int, solution: Floats, stiffness: float, information: float
) -> tuple[float, float]:
    """The stiffness that maximises the marginal likelihood, and the spline's present freedom."""
    first, last, size = splines.places[k, 2], splines.places[k, 3], len(splines.roughness)
    freedom, wiggle = float(last - first), 0.0
    for j in range(first, last):
        freedom -= stiffness * splines.roughness[j] * solution[COEFFICIENTS + size + j * size + j]
        wiggle += splines.roughness[j] * solution[COEFFICIENTS + j] ** 2
    freedom, stiffest = max(freedom, 0.0), 1e3 * information / splines.roughness[first]
    update = freedom / wiggle if freedom / wiggle > 0 else stiffest
    return min(max(update, stiffness / 20), stiffest), freedom
