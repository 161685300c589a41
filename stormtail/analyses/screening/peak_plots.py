"""Plots of thresholds, and of how their exceedances cluster."""

import numpy as np

from stormtail.plots import canvas as common
from stormtail.plots.canvas import BLUE, INK, RED, Canvas, Row, chosen, colour, numbers
from stormtail.schema.plot import PlotOptions


def stability(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    entry = chosen(result, options)
    rows, units = sorted(entry["thresholds"], key=lambda row: row["threshold"]), entry["units"]
    x, grid = numbers(rows, "threshold"), common.panels(canvas, 6, height=2.6)
    shown = {
        "mean_excess": ("Mean excess", units),
        "shape": ("Shape", None),
        "modified_scale": ("Modified scale", units),
        "return_level": (f"{entry['return_period']:g}-year level", units),
        "rate": ("Rate", "Peaks a year"),
    }
    for axes, (key, (title, unit)) in zip(grid, shown.items(), strict=False):
        common.band(axes, x, [row.get(key) for row in rows], "estimate", marker=".")
        axes.set(title=title, ylabel=unit)
    grid[5].plot(x, numbers(rows, "p_value"), color=INK, marker=".", linewidth=0.8)
    grid[5].set(title="Anderson–Darling test", ylabel="p-value", ylim=(-0.03, 1.03))
    suggested = entry["suggested"]["threshold"]
    for axes in grid:
        axes.set_xlabel(common.with_units("Threshold", units))
        if suggested is not None:
            axes.axvline(suggested, color=RED, linestyle="--", linewidth=1)
    canvas.suptitle(
        entry["name"] + ("" if suggested is None else f" (dashed: the suggested {suggested:.4g})")
    )


def theta(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, first = common.panel(canvas), chosen(result, options)
    observed = [first] if options.series else [e for e in result["series"] if not e["error"]][:60]
    place = {entry["name"]: k for k, entry in enumerate(observed)}
    groups = {
        m["model"]: [e for e in result["comparisons"] if e["model"] == m["model"]]
        for m in result["models"][:8]
    }
    canvas.set_size_inches(7.5, 1.8 + len(observed) * (0.2 + 0.08 * len(groups)))
    for k, (label, entries) in enumerate([("Observed", observed), *groups.items()]):
        own = [e for e in entries if not e["error"] and (e["name"] in place or len(entries) == 1)]
        y = np.array([place.get(e["name"], 0) for e in own]) + 0.7 * (k - len(groups) / 2) / (
            len(groups) + 1
        )
        shade = colour(k - 1) if k else INK
        axes.hlines(y, numbers(own, "lower"), numbers(own, "upper"), shade, linewidth=1.2)
        axes.plot(numbers(own, "theta"), y, color=shade, label=label, **common.DOTS)
    axes.set_yticks(range(len(observed)), [entry["name"] for entry in observed])
    axes.set(
        title="Extremal index, with its interval",
        xlabel="θ (1: no clustering)",
        xlim=(0, 1.02),
        ylim=(len(observed) - 0.4, -0.6),
    )
    if groups:
        canvas.legend(loc="outside lower center", ncols=5)


def cluster_sizes(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    axes.bar(np.arange(len(entry["cluster_sizes"])) + 1, entry["cluster_sizes"], color=BLUE)
    axes.locator_params(integer=True)
    label = "Exceedances in a cluster" + " (the last bar: 20 or more)" * (
        len(entry["cluster_sizes"]) == 20
    )
    axes.set(title=f"Clusters of {entry['name']}", xlabel=label, ylabel="Clusters")
