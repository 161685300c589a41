"""Plots of one model in several climates."""

import numpy as np

from stormtail.data.series.iso import parse_times
from stormtail.plots import canvas as common
from stormtail.plots.canvas import BAND, BLUE, INK, RED, Canvas, Row, chosen, colour, numbers
from stormtail.schema.plot import PlotOptions
from stormtail.schema.wording import percent

_ENDS = ("lower", "upper")


def fan(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    curves: dict[str, list[Row]] = {}
    for row in entry["ensemble"]:
        name = (
            f"{row['period']:g}-year level" if row["period"] else f"{row['probability']:g} quantile"
        )
        curves.setdefault(name, []).append(row)
    if not curves:
        raise common.nothing_to_draw("ask for `probabilities` or `return_periods`.")
    alone = entry["scenarios"][0] if len(entry["scenarios"]) == 1 else None
    for k, (name, rows) in enumerate(list(curves.items())[:9]):
        x = parse_times([str(row["time"]).zfill(4) for row in rows], "standard").decimal_year
        for low, high in (("min", "max"), ("lower_quartile", "upper_quartile")):
            axes.fill_between(x, numbers(rows, low), numbers(rows, high), color=colour(k), **BAND)
        if alone:
            asked = rows[0]["period"], rows[0]["probability"]
            own = [
                r
                for r in alone["quantiles"] + alone["return_levels"]
                if (r["period"], r["probability"]) == asked
            ]
            axes.fill_between(
                x, numbers(own, "lower"), numbers(own, "upper"), color=colour(k), **BAND
            )
        label = name + ", with its interval shaded" * bool(alone)
        axes.plot(
            x, numbers(rows, "median"), color=colour(k), label=label, marker="." * (len(x) < 15)
        )
    if (life := entry["design_life"]) and life["level"]["median"] is not None:
        label = f"Level of the design life, with a risk of {percent(life['risk']['median'])}"
        axes.axhline(life["level"]["median"], color=INK, linestyle="--", linewidth=1, label=label)
        if alone and None not in (ends := [alone["design_life"][f"level_{e}"] for e in _ENDS]):
            for end, named in zip(ends, ("The interval of that level", None), strict=True):
                axes.axhline(end, color=INK, linestyle=":", linewidth=1, label=named)
    if (outside := numbers(rows, "extrapolated") > 0).any():
        rug = {"transform": axes.get_xaxis_transform(), "label": "Outside the fitted range"}
        axes.plot(x[outside], np.full(outside.sum(), 0.015), "|", color=RED, **rug)
    if np.ptp(x) > 3:
        axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    shading = "" if alone else ": median, quartiles and range of the scenarios"
    axes.set(
        title=f"Projection of {entry['name']}{shading}",
        xlabel="Year",
        ylabel=common.with_units("Value", entry["units"]),
    )
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)


def climates(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    axes, entry = common.panel(canvas), chosen(result, options)
    levels, _, lower, upper = np.array(entry["_curves"], dtype=float)
    for k, (name, shade) in enumerate((("Factual", RED), ("Counterfactual", BLUE))):
        axes.fill_between(entry["_periods"], lower[k], upper[k], color=shade, **BAND)
        axes.plot(entry["_periods"], levels[k], color=shade, label=name)
    axes.axhline(entry["value"], color=INK, linestyle="--", linewidth=1, label="The event")
    common.period_axis(axes)
    axes.set(
        title=f"{entry['name']} in two climates", ylabel=common.with_units("Level", entry["units"])
    )
    axes.legend()
