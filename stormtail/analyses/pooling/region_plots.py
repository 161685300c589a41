"""The L-moment ratio diagram, and the growth curve."""

import numpy as np

from stormtail.analyses.core.results import Json, succeeded
from stormtail.analyses.pooling import growth
from stormtail.analyses.pooling.levels import level_rows_of
from stormtail.analyses.pooling.region import FittedRegion, growth_bounds
from stormtail.diagnostics.observed import positions
from stormtail.models.families.growth import GROWTH_FAMILIES
from stormtail.plots.canvas import (
    BLUE,
    DOTS,
    GREY,
    INK,
    RED,
    Canvas,
    band,
    chosen,
    colour,
    numbers,
    panel,
    period_axis,
)
from stormtail.schema.plot import PlotOptions

_PERIODS = (1 + np.geomspace(0.05, 999, 12)).tolist()


def band_of(region: FittedRegion, level: float) -> list[Json]:
    curve = region.described["distribution"], region.theta, region.curves
    steepness = np.quantile(region.steepness[0], (np.arange(10) + 0.5) / 10)
    return [
        {**row}
        for row in level_rows_of(_PERIODS, growth_bounds(*curve, steepness, _PERIODS, level).rows())
    ]


def _region(result: Json, options: PlotOptions) -> tuple[Json, list[Json], str]:
    """With its members' entries, and how to name it."""
    region, owner = result["region"], ""
    if region is None:
        entry = chosen({"series": result["series"] + result["ungauged"]}, options)
        region, owner = entry["region"], f" around {entry['name']}"
    names = set(region["members"])
    members = [entry for entry in succeeded(result["series"]) if entry["name"] in names]
    return region, members, f"{region['sites']:,} sites{owner}"


@np.errstate(all="ignore")
def ratio_diagram(canvas: Canvas, result: Json, options: PlotOptions) -> None:
    (region, members, name), axes = _region(result, options), panel(canvas)
    x, y = numbers(members, "l_skewness"), numbers(members, "l_kurtosis")
    skews = np.linspace(max(min(x.min(), 0) - 0.03, -0.9), min(max(x.max(), 0.4) + 0.03, 0.8), 60)
    for k, family in enumerate(GROWTH_FAMILIES):
        kurtoses = growth.curve_ratios(
            family, growth.growth_curves(family, np.full_like(skews, 0.2), skews)
        )[:, 2]
        axes.plot(
            skews,
            kurtoses,
            color=colour(k),
            linewidth=2.5 if family == region["distribution"] else 1,
            label=family,
        )
    odd = np.array([entry["discordant"] for entry in members])
    axes.plot(x[~odd], y[~odd], color=GREY, label="Sites", **DOTS)
    if odd.any():
        axes.plot(
            x[odd],
            y[odd],
            color=RED,
            label="Discordant sites",
            **DOTS | {"marker": "x", "markersize": 7},
        )
    axes.plot(
        region["l_skewness"],
        region["l_kurtosis"],
        color=INK,
        label="Region",
        **DOTS | {"marker": "P", "markersize": 11},
    )
    axes.set(title=f"L-moment ratios of {name}", xlabel="L-skewness", ylabel="L-kurtosis")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


@np.errstate(all="ignore")
def growth_curve(canvas: Canvas, result: Json, options: PlotOptions) -> None:
    (region, members, name), axes = _region(result, options), panel(canvas)
    periods = np.concatenate([1 / (1 - positions(entry["n"])) for entry in members])
    scaled = np.concatenate([np.sort(entry["_values"]) / entry["index"] for entry in members])
    dots = DOTS | {"markersize": 2, "alpha": 0.5, "rasterized": True}
    axes.plot(periods, scaled, color=GREY, label="Each site's maxima over its mean", **dots)
    rows, own = (
        result["_band"] or sorted(region["growth_curve"], key=lambda row: row["period"]),
        region["parameters"],
    )
    grid = 1 + np.geomspace(0.02, 999, 60)
    theta = np.array([own["location"], np.log(own["scale"]), own["shape"]])
    band(axes, numbers(rows, "period"), rows, "level", linestyle="")
    curve = growth.quantiles(region["distribution"], theta, np.log1p(-1 / grid))
    axes.plot(grid, curve, color=BLUE, label=f"{region['distribution']}, with its bounds")
    period_axis(axes)
    axes.set(title=f"Growth curve of {name}", ylabel="Level over the mean annual maximum")
    axes.legend(loc="upper left")
