"""Plots of a decomposed sea level."""

import numpy as np

from stormtail.plots import canvas as common
from stormtail.plots.canvas import BLUE, DOTS, GREY, INK, RED, Canvas, Row, chosen, colour, numbers
from stormtail.schema.plot import PlotOptions


def events(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    entry = chosen(result, options)
    for axes, event in zip(
        common.panels(canvas, len(entry["events"]), height=2.6, sharey=True),
        entry["events"],
        strict=True,
    ):
        around = {name: np.array(x, dtype=float) for name, x in event["_around"].items()}
        hours, mean = around["hours"], around["mean_level"]
        axes.plot(hours, around["tide"], color=BLUE, linewidth=0.9, alpha=0.6, label="Tide")
        axes.plot(hours, around["level"] - mean, color=INK, linewidth=1, label="Sea level")
        axes.plot(hours, around["residual"], color=RED, label="Residual")
        if "setup" in around:
            axes.plot(hours, around["setup"], color=colour(2), label="Wave set-up")
            axes.plot(
                hours,
                around["total_water_level"] - mean,
                color=colour(1),
                linewidth=1,
                label="Total water level",
            )
        axes.set(title=event["time"][:16].replace("T", " "), xlabel="Hours from the peak")
        axes.set_ylabel(common.with_units("Above mean level", entry["units"]))
    canvas.legend(*canvas.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)


def constituents(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    largest = entry["constituents"][:16]
    axes.bar([row["name"] for row in largest], numbers(largest, "amplitude"), color=BLUE)
    regime = f": {entry['regime'].replace('_', ', ')}" if entry["regime"] else ""
    axes.set(title=f"The tide of {entry['name']}{regime}", xlabel="Constituent")
    axes.set_ylabel(common.with_units("Amplitude", entry["units"]))


def mean_level(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    x, y, borrowed = (
        numbers(entry["mean_levels"], key) for key in ("year", "mean_level", "borrowed")
    )
    for flag, shade, label in ((0, INK, "Annual median"), (1, GREY, "A short year")):
        if (own := borrowed == flag).any():
            axes.plot(x[own], y[own], color=shade, label=label, **DOTS)
    if trend := entry["mean_level_trend"]:
        line = trend["estimate"] * x + np.median(y - trend["estimate"] * x)
        axes.plot(x, line, color=BLUE, label=f"{trend['estimate']:+.3g} a year")
    axes.set(
        title=f"Mean level of {entry['name']}",
        xlabel="Year",
        ylabel=common.with_units("Level", entry["units"]),
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend()
