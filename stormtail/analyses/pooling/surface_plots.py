"""The map of a surface with its error, and its validation."""

import numpy as np

from stormtail.analyses.core.results import Json, succeeded
from stormtail.data.places import Places
from stormtail.plots.canvas import (
    BLUE,
    DOTS,
    GREY,
    INK,
    Canvas,
    nothing_to_draw,
    numbers,
    panel,
    panels,
    with_units,
)
from stormtail.plots.maps import paint, place_axes
from stormtail.schema.plot import PlotOptions


def _period(stations: list[Json], options: PlotOptions) -> tuple[int, float]:
    """The one that was asked for, or the longest, with its place among the levels."""
    periods = [row["period"] for row in stations[0]["return_levels"]]
    if (period := options.period or max(periods, default=0)) not in periods:
        raise nothing_to_draw(
            "the analysis has no level of that period. Give it in `return_periods`."
        )
    return periods.index(period), period


def level_map(canvas: Canvas, result: Json, options: PlotOptions) -> None:
    stations = succeeded(result["series"])
    if options.table == "points" and not result["points"]:
        raise nothing_to_draw("the analysis has no `points`. Send it with some.")
    rows = stations if options.table == "series" else result["points"] or stations
    (k, period), gauges = _period(stations, options), Places.of(stations)
    x, y = (numbers(rows, axis) for axis in gauges.axes)
    levels = [row["return_levels"][k] for row in rows]
    outside = np.array([rows is not stations and bool(row["warnings"]) for row in rows])
    titles = {"level": f"{period:g}-year level", "standard_error": "Its standard error"}
    for axes, (key, title) in zip(panels(canvas, 2, height=4.8), titles.items(), strict=True):
        canvas.colorbar(
            paint(axes, x, y, numbers(levels, key)),
            label=with_units(title, result["units"]),
            shrink=0.8,
        )
        if outside.any():
            axes.scatter(
                x[outside], y[outside], min(30, 8_000 / len(x)), "white", marker="x", linewidths=0.5
            )
        if rows is not stations:
            axes.plot(*gauges.coordinates.T, color=INK, **DOTS | {"markersize": 2.5})
        place_axes(axes, y, gauges.geographic)
        axes.set_title(title)
    if rows is not stations:
        canvas.supxlabel(
            "Black dots are stations. White crosses mark extrapolation.", fontsize="small"
        )


def validation(canvas: Canvas, result: Json, options: PlotOptions) -> None:
    if not result["validation"]:
        raise nothing_to_draw("the analysis was sent without `folds`.")
    stations, axes = succeeded(result["series"]), panel(canvas)
    k, period = _period(stations, options)
    x, y = (
        numbers([row[table][k] for row in stations], "level")
        for table in ("return_levels", "left_out")
    )
    axes.axline((x[0], x[0]), slope=1, color=GREY, linewidth=1)
    axes.plot(x, y, color=BLUE, **DOTS)
    share, units = result["validation"][k]["share_above"] or 0.0, result["units"]
    axes.set(
        title=f"{period:g}-year levels: {share:.1%} of left-out values pass them, against {1 / period:.1%}",
        xlabel=with_units("Level with the station", units),
        ylabel=with_units("Level without its fold", units),
    )
