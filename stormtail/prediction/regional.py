"""Bounds for the levels of a site in a region, from simulated errors (Hosking and Wallis 1997)."""

from dataclasses import dataclass

import numpy as np

from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats
from stormtail.prediction.estimates import Estimates, percentiles
from stormtail.prediction.levels import solve_levels
from stormtail.prediction.spans import Spans
from stormtail.schema.errors import Notice

OPEN_BOUND = Notice(
    "unbounded_interval",
    "A bound is null, since some simulated estimates of that level were not positive. Give the "
    "region more station-years, or the index a smaller error.",
)


@dataclass(frozen=True, eq=False)
class SiteErrors:
    index: float
    table: Floats
    """For each replicate: how much steeper the site's true growth curve is than the region's, and
    its estimated index over the true one."""


@np.errstate(all="ignore")
def ratio_bounds(levels: Floats, ratios: Floats, level: float) -> Estimates:
    """`ratios` are estimates over the truth, with the replicates along a first axis."""
    _, _, low, high = percentiles(levels, ratios, level)
    ends = [np.where(ratio > 0, levels / ratio, np.nan) for ratio in (high, low)]
    lower, upper = np.where(levels < 0, ends[::-1], ends)
    return Estimates(
        levels, np.abs(levels) * np.sqrt(((ratios - 1) ** 2).mean(axis=0)), lower, upper
    )


def site_ratios(growth: Floats, estimated: Floats, table: Floats) -> Floats:
    """As (replicate, target), from the growth curve and those that the replicates estimated."""
    steepness, indices = table.T[..., None]
    return indices * estimated / (1 + steepness * (growth - 1))


def regional_levels(
    layout: Layout, own: Floats, errors: SiteErrors, spans: Spans, targets: Floats, level: float
) -> Estimates:
    assert layout.growth_curves is not None
    found = solve_levels(layout, spans[:1], np.vstack([own, layout.growth_curves]), targets)[:, 0]
    ratios = site_ratios(found[0] / errors.index, found[1:], errors.table)
    return Estimates(*(np.tile(x, (len(spans), 1)) for x in ratio_bounds(found[0], ratios, level)))
