"""Profile likelihood, for any smooth function of the coefficients.

Whatever minimises the negative log-likelihood plus a spring that pulls a quantity towards an aim
lies on that quantity's profile, and the spring's tension is the profile's slope. So Newton's method
walks the coefficients, the aim is moved until the deviance is the one wanted, and no parameter has
to be solved for. Each lane is one series, quantity and signed root of the deviance.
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
class Summit:
    """Fitted series, each at its maximum."""

    likelihood: Likelihood
    responses: Floats
    coefficients: Floats
    covariances: Floats
    penalties: Floats

    def __getitem__(self, part: slice) -> "Summit":
        own = self.responses, self.coefficients, self.covariances, self.penalties
        return Summit(self.likelihood, *(x[part] for x in own))


class _Place(NamedTuple):
    """A point of each lane, in coordinates in which the covariance is the identity."""

    x: Floats
    height: Floats
    gradient: Floats
    hessian: Floats
    reading: Floats
    """asinh of the quantity's signed distance from its estimate, in standard errors."""
    slope: Floats
    curvature: Floats


class _Lanes:
    def __init__(self, summit: Summit, quantity: Quantity, grid: tuple[Ints, Ints, Floats]) -> None:
        self.summit, self.quantity = summit, quantity
        self.series, self.which, roots = grid
        self.sides, self.depths = np.sign(roots), np.abs(roots)
        count, size = summit.coefficients.shape
        self.rate_variance = summit.likelihood.design.layout.rate_variance
        variances, axes = np.linalg.eigh(_correlations(summit.covariances))
        errors = np.sqrt(np.diagonal(summit.covariances, axis1=1, axis2=2))
        frames = np.zeros((count, size + 1, size + bool(self.rate_variance)))
        frames[:, :size, :size] = errors[..., None] * axes * np.sqrt(np.abs(variances))[:, None]
        frames[:, size, size:] = np.sqrt(self.rate_variance)
        self.frames = frames[self.series]
        self.origins = np.column_stack([summit.coefficients, np.zeros(count)])[self.series]
        self.estimates, gradients = quantity(self.origins, self.which)
        self.errors = np.linalg.norm((gradients[:, None] @ self.frames)[:, 0], axis=1)

    def place(self, lanes: Ints, x: Floats) -> _Place:
        frames, series, size = self.frames[lanes], self.series[lanes], x.shape[1]
        points = self.origins[lanes] + (frames @ x[..., None])[..., 0]
        summit, own = self.summit, frames[:, :-1]
        responses = summit.responses[series] if len(summit.responses) > 1 else summit.responses
        height, gradient, hessian = summit.likelihood.derivatives(
            responses, points[:, :-1], summit.penalties[series]
        )
        gradient, hessian = (gradient[:, None] @ own)[:, 0], own.transpose(0, 2, 1) @ hessian @ own
        if variance := self.rate_variance:
            excess = np.expm1(points[:, -1])
            height += (excess - points[:, -1]) / variance
            gradient[:, -1], hessian[:, -1, -1] = excess / np.sqrt(variance), 1 + excess
        nudges = np.concatenate([np.zeros_like(frames[..., :1]), 1e-4 * frames], axis=2)
        around = (points[..., None] + nudges).transpose(0, 2, 1).reshape(-1, points.shape[1])
        values, gradients = self.quantity(around, np.repeat(self.which[lanes], size + 1))
        unit = (self.sides / self.errors)[lanes, None]
        distances = (values.reshape(len(lanes), -1) - self.estimates[lanes, None]) * unit
        stretch = unit / np.hypot(1, distances)
        slopes = gradients.reshape(len(lanes), size + 1, -1) @ frames * stretch[..., None]
        bends = np.nan_to_num(slopes[:, 1:] - slopes[:, :1]) / 1e-4
        curvature = (bends + bends.transpose(0, 2, 1)) / 2
        reading = np.arcsinh(distances[:, 0])
        return _Place(x, height, gradient, hessian, reading, slopes[:, 0], curvature)


def _correlations(covariances: Floats) -> Floats:
    errors = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    return covariances / errors[:, :, None] / errors[:, None]


def _newton(at: _Place, aim: Floats, give: Floats) -> tuple[Floats, Floats]:
    """The step and its squared decrement, for a spring of stiffness 1/give."""
    tension = (aim - at.reading) / give
    gradient = at.gradient - tension[:, None] * at.slope
    hessian = at.hessian - tension[:, None, None] * at.curvature
    hessian += at.slope[:, :, None] * at.slope[:, None] / give[:, None, None]
    sizes, axes = np.linalg.eigh(np.nan_to_num(hessian, posinf=0.0, neginf=0.0))
    along = (gradient[:, None] @ axes)[:, 0]
    lengths = -along / np.maximum(np.abs(sizes), 1e-8)
    return (axes @ lengths[..., None])[..., 0], -(along * lengths).sum(axis=1)


@np.errstate(all="ignore")
def _walk(lanes: _Lanes) -> Floats:
    count = len(lanes.series)
    active, readings = np.arange(count), np.full(count, np.nan)
    at = lanes.place(active, np.zeros((count, lanes.frames.shape[2])))
    floor, give = at.height.copy(), np.full(count, 0.25)
    aim, length = np.arcsinh(lanes.depths) + give * lanes.depths, np.ones(count)
    keep = np.isfinite(at.height + at.reading + at.slope.sum(axis=1))
    for _ in range(_MAX_STEPS):
        active, at = active[keep], _Place(*(part[keep] for part in at))
        aim, give, length = aim[keep], give[keep], length[keep]
        if not len(active):
            break
        depth, decrement = lanes.depths[active], _newton(at, aim, give)[1]
        tension = (aim - at.reading) / give
        root = np.sqrt(2 * np.maximum(at.height - floor[active], 0.0))
        pace = np.where(tension > 0, root / tension, np.nan)
        # A lane that cannot move is against the edge of the shape's range, and as low as it gets.
        stuck = length < 1e-4
        settled = (decrement < 0.02 * np.abs(root - depth) ** 1.5 + 1e-7) & (pace > 0)
        move = np.clip((depth - root) * pace, -at.reading / 2, 1.0)
        done = settled & (np.abs(root - depth) < 1e-3) & (decrement < 1e-6)
        readings[active[done]] = (at.reading + move)[done]
        give = np.where(settled, 0.25 * np.minimum(pace, 1.0) ** 2, give)
        aim = np.where(settled, at.reading + move + give * (root + move / pace) / pace, aim)
        step, decrement = _newton(at, aim, give)
        reach = length * np.minimum(1.0, 2.0 / np.sqrt(decrement))
        trial = lanes.place(active, at.x + reach[:, None] * step)
        before, after = (p.height + (p.reading - aim) ** 2 / give / 2 for p in (at, trial))
        rounding = 1e-13 * np.abs(before)
        better = (after <= before + rounding) & np.isfinite(trial.slope.sum(axis=1))
        for old, new in zip(at, trial, strict=True):
            old[better] = new[better]
        length = np.where(better, np.minimum(2 * length, 1.0), length / 4)
        keep = ~done & ~stuck & (at.reading < _FAR)
    return lanes.estimates + lanes.sides * lanes.errors * np.sinh(readings)


def profile(summit: Summit, quantity: Quantity, count: int, roots: Floats) -> Floats:
    """Where the signed root of the deviance takes each of `roots`, as (series, quantity, root).

    NaN where the likelihood never falls so far.
    """
    shape = len(summit.coefficients), count, len(roots)
    series, which, root = (index.ravel() for index in np.indices(shape))
    size = summit.coefficients.shape[1] + 1
    occurrence = summit.likelihood.occurrence
    rows = summit.responses.shape[1] + (len(occurrence.exposure) if occurrence else 0)
    step = max(_CELLS // (rows + 10 * size * size), 1)
    found: list[Floats] = [np.empty(0)]
    for start in range(0, len(series), step):
        part = slice(start, start + step)
        with np.errstate(all="ignore"):
            lanes = _Lanes(summit, quantity, (series[part], which[part], roots[root[part]]))
        found.append(_walk(lanes))
    return np.concatenate(found).reshape(shape)


def level_profile(summit: Summit, span: Spans, targets: Floats, roots: Floats) -> Floats:
    """`profile` for the levels of one span, as (series, target, root)."""
    layout, own = summit.likelihood.design.layout, summit.coefficients
    few = thinned(layout, span, own[0], targets)
    if few is not span and len(own) > 1:  # each series thins the span in its own way
        each = (summit[k : k + 1] for k in range(len(own)))
        return np.concatenate([level_profile(one, span, targets, roots) for one in each])
    found = profile(summit, level_quantities(summit.likelihood, few, targets), len(targets), roots)
    if few is not span:
        exact, rough = (solve_levels(layout, s, own, targets)[:, 0, :, None] for s in (span, few))
        found += exact - rough
    # With zeros, a level that runs down stops at 0.
    return np.where(np.isnan(found) & (roots < 0), 0.0, found) if layout.has_zeros else found
