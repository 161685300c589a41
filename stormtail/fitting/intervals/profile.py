"""Profile likelihood, for any smooth function of the coefficients.

Whatever minimises the negative log-likelihood plus a quadratic penalty on a quantity's distance
from a target lies on that quantity's profile, and the penalty's Lagrange multiplier is the
profile's slope. So Newton's method moves the coefficients, the target is moved until the deviance
is the one wanted, and no parameter has to be solved for. A path is the search for one series,
quantity and signed root of the deviance.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction.levels import levels, solve_levels, thinned
from stormtail.prediction.spans import Spans

_MAX_STEPS = 300
_FAR = 20.0
"""As asinh of standard errors: a side that passes 10⁸ of them is unbounded."""
_CELLS = 2_000_000

Quantity = Callable[[Floats, Ints], tuple[Floats, Floats]]
"""Values and gradients at points, each of which names its quantity by number. A point is the
coefficients, and then the log of the rate of peaks over the observed one."""


def coefficient_quantities(transform: Floats) -> Quantity:
    gradients = np.column_stack([transform, np.zeros(len(transform))])
    return lambda points, which: ((points * gradients[which]).sum(axis=1), gradients[which])


def level_quantities(likelihood: Likelihood, span: Spans, targets: Floats) -> Quantity:
    def quantity(points: Floats, which: Ints) -> tuple[Floats, Floats]:
        rates = targets[which] * np.exp(-points[:, -1])
        found = levels(likelihood.design.layout, span, points[:, :-1], rates[:, None, None])
        gradients = np.column_stack([found.gradients[:, 0, 0], found.by_rate[:, 0, 0]])
        return found.values[:, 0, 0], gradients

    return quantity


@dataclass(frozen=True, eq=False)
class Optimum:
    """Fitted series, each at its maximum."""

    likelihood: Likelihood
    responses: Floats
    coefficients: Floats
    covariances: Floats
    penalties: Floats

    def __getitem__(self, part: slice) -> "Optimum":
        own = self.responses, self.coefficients, self.covariances, self.penalties
        return Optimum(self.likelihood, *(x[part] for x in own))


class _Point(NamedTuple):
    """A point of each path, in coordinates in which the covariance is the identity."""

    x: Floats
    loss: Floats
    gradient: Floats
    hessian: Floats
    distance: Floats
    """asinh of the quantity's signed distance from its estimate, in standard errors."""
    slope: Floats
    curvature: Floats


class _Paths:
    def __init__(
        self, optimum: Optimum, quantity: Quantity, grid: tuple[Ints, Ints, Floats]
    ) -> None:
        self.optimum, self.quantity = optimum, quantity
        self.series, self.which, roots = grid
        self.sides, self.depths = np.sign(roots), np.abs(roots)
        count, size = optimum.coefficients.shape
        self.rate_variance = optimum.likelihood.design.layout.rate_variance
        variances, axes = np.linalg.eigh(_correlations(optimum.covariances))
        errors = np.sqrt(np.diagonal(optimum.covariances, axis1=1, axis2=2))
        frames = np.zeros((count, size + 1, size + bool(self.rate_variance)))
        frames[:, :size, :size] = errors[..., None] * axes * np.sqrt(np.abs(variances))[:, None]
        frames[:, size, size:] = np.sqrt(self.rate_variance)
        self.frames = frames[self.series]
        self.origins = np.column_stack([optimum.coefficients, np.zeros(count)])[self.series]
        self.estimates, gradients = quantity(self.origins, self.which)
        self.errors = np.linalg.norm((gradients[:, None] @ self.frames)[:, 0], axis=1)

    def evaluate(self, paths: Ints, x: Floats) -> _Point:
        frames, series, size = self.frames[paths], self.series[paths], x.shape[1]
        points = self.origins[paths] + (frames @ x[..., None])[..., 0]
        optimum, own = self.optimum, frames[:, :-1]
        responses = optimum.responses[series] if len(optimum.responses) > 1 else optimum.responses
        loss, gradient, hessian = optimum.likelihood.derivatives(
            responses, points[:, :-1], optimum.penalties[series]
        )
        gradient, hessian = (gradient[:, None] @ own)[:, 0], own.transpose(0, 2, 1) @ hessian @ own
        if variance := self.rate_variance:
            excess = np.expm1(points[:, -1])
            loss += (excess - points[:, -1]) / variance
            gradient[:, -1], hessian[:, -1, -1] = excess / np.sqrt(variance), 1 + excess
        offsets = np.concatenate([np.zeros_like(frames[..., :1]), 1e-4 * frames], axis=2)
        around = (points[..., None] + offsets).transpose(0, 2, 1).reshape(-1, points.shape[1])
        values, gradients = self.quantity(around, np.repeat(self.which[paths], size + 1))
        unit = (self.sides / self.errors)[paths, None]
        distances = (values.reshape(len(paths), -1) - self.estimates[paths, None]) * unit
        stretch = unit / np.hypot(1, distances)
        slopes = gradients.reshape(len(paths), size + 1, -1) @ frames * stretch[..., None]
        link_changes = np.nan_to_num(slopes[:, 1:] - slopes[:, :1]) / 1e-4
        curvature = (link_changes + link_changes.transpose(0, 2, 1)) / 2
        distance = np.arcsinh(distances[:, 0])
        return _Point(x, loss, gradient, hessian, distance, slopes[:, 0], curvature)


def _correlations(covariances: Floats) -> Floats:
    errors = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    return covariances / errors[:, :, None] / errors[:, None]


def _newton(at: _Point, target: Floats, softness: Floats) -> tuple[Floats, Floats]:
    """The step and its squared decrement, for a penalty of weight 1/softness."""
    multiplier = (target - at.distance) / softness
    gradient = at.gradient - multiplier[:, None] * at.slope
    hessian = at.hessian - multiplier[:, None, None] * at.curvature
    hessian += at.slope[:, :, None] * at.slope[:, None] / softness[:, None, None]
    sizes, axes = np.linalg.eigh(np.nan_to_num(hessian, posinf=0.0, neginf=0.0))
    along = (gradient[:, None] @ axes)[:, 0]
    lengths = -along / np.maximum(np.abs(sizes), 1e-8)
    return (axes @ lengths[..., None])[..., 0], -(along * lengths).sum(axis=1)


@np.errstate(all="ignore")
def _follow(paths: _Paths) -> Floats:
    count = len(paths.series)
    active, ends = np.arange(count), np.full(count, np.nan)
    at = paths.evaluate(active, np.zeros((count, paths.frames.shape[2])))
    least_loss, softness = at.loss.copy(), np.full(count, 0.25)
    target, length = np.arcsinh(paths.depths) + softness * paths.depths, np.ones(count)
    keep = np.isfinite(at.loss + at.distance + at.slope.sum(axis=1))
    for _ in range(_MAX_STEPS):
        active, at = active[keep], _Point(*(part[keep] for part in at))
        target, softness, length = target[keep], softness[keep], length[keep]
        if not len(active):
            break
        depth, decrement = paths.depths[active], _newton(at, target, softness)[1]
        multiplier = (target - at.distance) / softness
        root = np.sqrt(2 * np.maximum(at.loss - least_loss[active], 0.0))
        run_per_root = np.where(multiplier > 0, root / multiplier, np.nan)
        # A path that cannot move is against the edge of the shape's range, and as low as it gets.
        stuck = length < 1e-4
        settled = (decrement < 0.02 * np.abs(root - depth) ** 1.5 + 1e-7) & (run_per_root > 0)
        move = np.clip((depth - root) * run_per_root, -at.distance / 2, 1.0)
        done = settled & (np.abs(root - depth) < 1e-3) & (decrement < 1e-6)
        ends[active[done]] = (at.distance + move)[done]
        softness = np.where(settled, 0.25 * np.minimum(run_per_root, 1.0) ** 2, softness)
        target = np.where(
            settled,
            at.distance + move + softness * (root + move / run_per_root) / run_per_root,
            target,
        )
        step, decrement = _newton(at, target, softness)
        reach = length * np.minimum(1.0, 2.0 / np.sqrt(decrement))
        trial = paths.evaluate(active, at.x + reach[:, None] * step)
        before, after = (p.loss + (p.distance - target) ** 2 / softness / 2 for p in (at, trial))
        rounding = 1e-13 * np.abs(before)
        better = (after <= before + rounding) & np.isfinite(trial.slope.sum(axis=1))
        for old, new in zip(at, trial, strict=True):
            old[better] = new[better]
        length = np.where(better, np.minimum(2 * length, 1.0), length / 4)
        keep = ~done & ~stuck & (at.distance < _FAR)
    return paths.estimates + paths.sides * paths.errors * np.sinh(ends)


def profile(optimum: Optimum, quantity: Quantity, count: int, roots: Floats) -> Floats:
    """Where the signed root of the deviance takes each of `roots`, as (series, quantity, root).

    NaN where the likelihood never falls so far.
    """
    shape = len(optimum.coefficients), count, len(roots)
    series, which, root = (index.ravel() for index in np.indices(shape))
    size = optimum.coefficients.shape[1] + 1
    occurrence = optimum.likelihood.occurrence
    rows = optimum.responses.shape[1] + (len(occurrence.exposure) if occurrence else 0)
    step = max(_CELLS // (rows + 10 * size * size), 1)
    found: list[Floats] = [np.empty(0)]
    for start in range(0, len(series), step):
        part = slice(start, start + step)
        with np.errstate(all="ignore"):
            paths = _Paths(optimum, quantity, (series[part], which[part], roots[root[part]]))
        found.append(_follow(paths))
    return np.concatenate(found).reshape(shape)


def level_profile(optimum: Optimum, span: Spans, targets: Floats, roots: Floats) -> Floats:
    """`profile` for the levels of one span, as (series, target, root)."""
    layout, own = optimum.likelihood.design.layout, optimum.coefficients
    few = thinned(layout, span, own[0], targets)
    if few is not span and len(own) > 1:  # each series thins the span in its own way
        each = (optimum[k : k + 1] for k in range(len(own)))
        return np.concatenate([level_profile(one, span, targets, roots) for one in each])
    found = profile(
        optimum, level_quantities(optimum.likelihood, few, targets), len(targets), roots
    )
    if few is not span:
        exact, rough = (solve_levels(layout, s, own, targets)[:, 0, :, None] for s in (span, few))
        found += exact - rough
    # With zeros, a level that runs down stops at 0.
    return np.where(np.isnan(found) & (roots < 0), 0.0, found) if layout.has_zeros else found
