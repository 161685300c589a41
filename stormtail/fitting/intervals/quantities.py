"""What a profile likelihood can be taken of: smooth functions of a few linear combinations."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from stormtail.fitting.optimiser.profile_step import Derivatives
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction.levels import levels
from stormtail.prediction.spans import Spans
from stormtail.prediction.steady import SteadyYears

_STEP = 1e-3
"""Of differences, in standard errors."""


class Quantities(NamedTuple):
    projections: Floats
    """(series, quantity, argument, coefficient). All series may share one."""
    with_rate: bool
    """A last argument is the log of the rate of peaks over the observed one."""
    derivatives: Callable[[Floats, Floats, Ints, Ints], Derivatives]
    """At arguments (point, argument), given their standard errors and each series and quantity."""


def coefficient_quantities(transforms: Floats) -> Quantities:
    def derivatives(arguments: Floats, *_: Floats | Ints) -> Derivatives:
        count = len(arguments)
        return arguments[:, 0].copy(), np.ones((count, 1)), np.zeros((count, 1, 1))

    return Quantities(transforms[:, :, None], False, derivatives)


def steady_levels(years: SteadyYears, target: float) -> Quantities:
    """The level of each year, by differences in its predictors."""
    with_rate, size = bool(years.rate_variances.any()), years.projections.shape[2]
    axes = np.eye(size + with_rate)
    pairs = list(combinations(range(len(axes)), 2))
    stencil = np.vstack([0 * axes[0], axes, -axes, *(axes[a] + axes[b] for a, b in pairs)])

    def derivatives(arguments: Floats, errors: Floats, series: Ints, which: Ints) -> Derivatives:
        steps = _STEP * errors.T
        points = (arguments.T[:, None] + stencil.T[..., None] * steps[:, None]).reshape(
            len(axes), -1
        )
        targets = target * (np.exp(-points[-1]) if with_rate else np.ones(1))
        fits, own = np.tile(series, len(stencil)), np.tile(which, len(stencil))
        found = years.solve(points[:size].T, fits, own, targets).reshape(len(stencil), -1)
        up, down, both = np.split(found[1:] - found[0], [len(axes), 2 * len(axes)])
        hessians = np.empty((len(arguments), len(axes), len(axes)))
        for a, curvature in enumerate((up + down) / steps**2):
            hessians[:, a, a] = curvature
        for (a, b), change in zip(pairs, both, strict=True):
            hessians[:, a, b] = hessians[:, b, a] = (change - up[a] - up[b]) / (steps[a] * steps[b])
        return found[0], np.ascontiguousarray(((up - down) / (2 * steps)).T), hessians

    return Quantities(years.projections, with_rate, derivatives)


def span_levels(layout: Layout, span: Spans, target: float) -> Quantities:
    """The level of one span of any kind, by differences of its gradient."""
    with_rate = bool(layout.rate_variance and span.yearly)
    stencil = np.eye(layout.size + with_rate + 1)[:, 1:]

    def derivatives(arguments: Floats, errors: Floats, *_: Ints) -> Derivatives:
        steps, size = 0.1 * _STEP * errors, arguments.shape[1]
        points = (arguments[:, None] + stencil * steps[:, None]).reshape(-1, size)
        targets = target * (np.exp(-points[:, -1]) if with_rate else np.ones(1))
        found = levels(layout, span, points[:, : layout.size], targets[:, None, None])
        slopes = np.column_stack([found.gradients[:, 0, 0], found.by_rate[:, 0, 0]])[:, :size]
        slopes = slopes.reshape(len(arguments), size + 1, size)
        changes = (slopes[:, 1:] - slopes[:, :1]) / steps[..., None]
        values = found.values[:: size + 1, 0, 0].copy()
        return values, slopes[:, 0].copy(), (changes + changes.swapaxes(1, 2)) / 2

    return Quantities(np.eye(layout.size)[None, None], with_rate, derivatives)
