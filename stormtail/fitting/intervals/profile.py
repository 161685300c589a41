"""Profile likelihood intervals, for coefficients and for levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.intervals.quantities import Quantities, span_levels, steady_levels
from stormtail.fitting.optimiser import profile_step as steps
from stormtail.fitting.optimiser.profile_step import Derivatives, Fits, Paths
from stormtail.models.design.stack import DesignStack
from stormtail.numerics.arrays import Floats, Ints, block_diagonal
from stormtail.prediction.estimates import Estimates
from stormtail.prediction.levels import solve_levels, thinned
from stormtail.prediction.spans import Spans
from stormtail.prediction.steady import SteadyYears

_MAX_STEPS = 300
_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Optimum:
    """Fitted series, each at its maximum."""

    likelihood: Likelihood
    responses: Floats
    coefficients: Floats
    covariances: Floats
    penalties: Floats

    def __getitem__(self, part: slice) -> "Optimum":
        """Of series that share their rows."""
        own = self.responses, self.coefficients, self.covariances, self.penalties
        return Optimum(self.likelihood, *(x[part] for x in own))

    @cached_property
    def _frames(self) -> Floats:
        errors = np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2))
        correlations = self.covariances / errors[:, :, None] / errors[:, None]
        variances, axes = np.linalg.eigh(np.nan_to_num(correlations))
        return errors[..., None] * axes * np.sqrt(np.abs(variances))[:, None]

    @cached_property
    def _least(self) -> Floats:
        return self.likelihood.derivatives(self.responses, self.coefficients, self.penalties)[0]

    def fits(self, with_rate: bool) -> Fits:
        design, origins, frames = self.likelihood.design, self.coefficients, self._frames
        variances = np.full(len(origins), design.layout.rate_variance)
        if with_rate:
            if isinstance(design, DesignStack):
                variances = np.array([own.cycle.relative_variance for own in design.conditions])
            variances = np.maximum(variances, 1e-12)
            origins = np.pad(origins, ((0, 0), (0, 1)))
            frames = block_diagonal(frames, np.sqrt(variances)[:, None, None])
        arrays = self.responses, self.likelihood.weights, self.penalties, origins, frames
        return Fits(*(np.array(x, order="C") for x in (*arrays, self._least, variances)))


def roots_of(level: float) -> Floats:
    """The signed roots of the deviance at the two ends of an interval."""
    return ndtri((1 + level) / 2) * np.array([-1.0, 1.0])


@np.errstate(all="ignore")
def profile(
    optimum: Optimum, quantities: Quantities, roots: Floats, warm: Floats | None = None
) -> tuple[Floats, Floats]:
    """Where the signed root of the deviance takes each of `roots`, as (series, quantity, root).

    NaN where the likelihood never falls so far. Also gives how far each end lay from the first
    guess, which as `warm` mends the guess for a like quantity.
    """
    fits, projections = optimum.fits(quantities.with_rate), quantities.projections
    if quantities.with_rate:
        projections = np.pad(projections, ((0, 0), (0, 0), (0, 1), (0, 1)))
        projections[..., -1, -1] = 1.0
    shape, size = (len(fits.origins), projections.shape[1], len(roots)), fits.origins.shape[1]
    series, which, root = (index.ravel() for index in np.indices(shape))
    occurrence, ends = optimum.likelihood.occurrence, np.empty(len(series))
    misses = np.zeros((len(series), size)) if warm is None else warm.copy()
    most = max(_CELLS // (10 * size * size + (len(occurrence.exposure) if occurrence else 0)), 1)
    for part in (slice(start, start + most) for start in range(0, len(series), most)):
        onto = projections[series[part] % len(projections), which[part]]
        own = series[part], which[part], roots[root[part]]
        ends[part], misses[part] = _follow(optimum, fits, quantities, onto, own, misses[part])
    return ends.reshape(shape), misses


def _follow(
    optimum: Optimum,
    fits: Fits,
    quantities: Quantities,
    onto: Floats,
    own: tuple[Ints, Ints, Floats],
    warm: Floats,
) -> tuple[Floats, Floats]:
    series, which, roots = own
    maps, centres = onto @ fits.frames[series], np.einsum("nap,np->na", onto, fits.origins[series])
    errors = np.sqrt(np.einsum("nap,nap->na", maps, maps))
    estimates, gradients, _ = quantities.derivatives(centres, errors, series, which)
    slopes = np.einsum("na,nap->np", gradients, maps)
    error, state = np.linalg.norm(slopes, axis=1), np.zeros((len(series), steps.STATE_SIZE))
    state[:, steps.DEPTH], state[:, steps.ESTIMATE] = np.abs(roots), estimates
    state[:, steps.UNIT], state[:, steps.END] = np.sign(roots) / error, np.nan
    state[:, [steps.SOFTNESS, steps.LENGTH, steps.REACH]] = 0.25, 1.0, 1.0
    state[:, steps.TARGET] = np.arcsinh(np.abs(roots)) + 0.25 * np.abs(roots)
    guess = slopes * (roots / error)[:, None]
    paths = Paths(series.copy(), state, np.zeros_like(guess), guess + warm, maps)
    active = np.flatnonzero(np.isfinite(estimates + guess.sum(axis=1)))
    for number in range(_MAX_STEPS):
        if not len(active):
            break
        lengths = state[active, steps.LENGTH] * state[active, steps.REACH]
        xs = paths.x[active] + lengths[:, None] * paths.step[active]
        arguments = centres[active] + np.einsum("nap,np->na", maps[active], xs)
        found = quantities.derivatives(arguments, errors[active], series[active], which[active])
        trials = xs, found, _of_occurrence(optimum.likelihood, fits, series[active], xs)
        active = active[
            steps.advance(optimum.likelihood.problem, fits, paths, active, trials, number)
        ]
    ends = estimates + np.sinh(state[:, steps.END]) / state[:, steps.UNIT]
    return ends, np.where(np.isnan(ends)[:, None], 0.0, paths.x - guess)


def _of_occurrence(likelihood: Likelihood, fits: Fits, series: Ints, xs: Floats) -> Derivatives:
    if likelihood.occurrence is None:
        return np.zeros(len(xs)), np.empty((len(xs), 0)), np.empty((len(xs), 0, 0))
    points = fits.origins[series] + np.einsum("njp,np->nj", fits.frames[series], xs)
    return likelihood.occurrence.derivatives(points[:, likelihood.design.layout.occurrence])


def level_profile(
    optimum: Optimum, years: Spans | SteadyYears, targets: Floats, roots: Floats
) -> Floats:
    """`profile` for levels, as (series, span, target, root)."""
    layout = optimum.likelihood.design.layout
    if isinstance(years, Spans):
        if (steady := SteadyYears.of_spans(layout, years)) is None:
            spans = (years[k : k + 1] for k in range(len(years)))
            return np.hstack([_of_span(optimum, span, targets, roots) for span in spans])
        years = steady
    each = [steady_levels(years, target) for target in targets.tolist()]
    return _in_turn(optimum, each, years.columns.shape[1], roots)


def _in_turn(optimum: Optimum, each: list[Quantities], spans: int, roots: Floats) -> Floats:
    """Each level starts from what the one before it found."""
    ends, warm = np.empty((len(optimum.coefficients), spans, len(each), len(roots))), None
    for k, quantities in enumerate(each):
        ends[:, :, k], warm = profile(optimum, quantities, roots, warm)
    return ends


def _of_span(optimum: Optimum, span: Spans, targets: Floats, roots: Floats) -> Floats:
    layout, own = optimum.likelihood.design.layout, optimum.coefficients
    few = thinned(layout, span, own[0], targets)
    if few is not span and len(own) > 1:  # each series thins the span in its own way
        singles = (optimum[k : k + 1] for k in range(len(own)))
        return np.concatenate([_of_span(one, span, targets, roots) for one in singles])
    each = [span_levels(layout, few, target) for target in targets.tolist()]
    found = _in_turn(optimum, each, 1, roots)
    if few is not span:
        exact, rough = (solve_levels(layout, s, own, targets)[..., None] for s in (span, few))
        found += exact - rough
    # With zeros, a level that runs down stops at 0.
    return np.where(np.isnan(found) & (roots < 0), 0.0, found) if layout.has_zeros else found


def profiled_levels(
    optimum: Optimum, years: Spans | SteadyYears, targets: Floats, plain: Estimates, level: float
) -> Estimates:
    """`plain` with the ends of its intervals replaced."""
    ends = level_profile(optimum, years, targets, roots_of(level))
    if optimum.likelihood.design.layout.has_zeros:  # a level of 0 has no slope to follow
        ends[..., 1] = np.where(plain.values == 0, plain.upper, ends[..., 1])
    return plain._replace(lower=ends[..., 0], upper=ends[..., 1])
