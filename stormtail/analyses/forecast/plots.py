"""Plots of a forecast against its stations' levels."""

import numpy as np

from stormtail.analyses.core.results import succeeded
from stormtail.plots import canvas as common
from stormtail.plots.canvas import BAND, BLUE, GREY, INK, Axes, Canvas, Row, chosen, numbers
from stormtail.plots.maps import place_axes
from stormtail.schema.errors import listing
from stormtail.schema.plot import PlotOptions

_MOST_ROWS = 40
_ALERTS = ("#e3b505", "#e0761e", "#c8202f", "#7d2a96")


def _shades(entry: Row) -> dict[float, str]:
    """From yellow for the shortest period to purple."""
    periods = sorted({threshold["period"] for threshold in entry["thresholds"]})
    last = max(len(periods), len(_ALERTS)) - 1
    return {t: _ALERTS[round(k * (len(_ALERTS) - 1) / last)] for k, t in enumerate(periods)}


def _time_axis(axes: Axes, times: list[str], places: list[float]) -> None:
    every = -(-len(times) // 7)
    axes.set_xticks(places[::every], [time[:16].replace("T", "\n") for time in times[::every]])
    axes.tick_params(axis="x", labelsize=8)


def fan(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    rarest_first = sorted(result["series"], key=lambda own: -(own.get("alert") or 0))
    axes, entry = common.panel(canvas), chosen({"series": rarest_first}, options)
    times = [str(step["time"]) for step in entry["steps"]]
    x = [float(np.datetime64(time[:19], "s").astype(int)) for time in times]
    least, lower, upper, most = np.array(entry["_fan"], dtype=float)
    axes.fill_between(x, least, most, color=BLUE, label="All members", **BAND)
    axes.fill_between(x, lower, upper, color=BLUE, label="Middle half", **BAND | {"alpha": 0.4})
    axes.plot(x, numbers(entry["steps"], "median"), color=INK, marker=".", label="Median")
    for threshold, share in zip(entry["thresholds"], entry["peak"]["probabilities"], strict=True):
        if threshold["level"] is not None:
            label, shade = (
                f"{threshold['period']:g}-year: {share:.0%}",
                _shades(entry)[threshold["period"]],
            )
            axes.axhline(threshold["level"], color=shade, linestyle="--", label=label)
    _time_axis(axes, times, x)
    alert = f"a {entry['alert']:g}-year alert" if entry["alert"] else "no alert"
    axes.set(
        title=f"{entry['name']}: {alert}", ylabel=common.with_units("Forecast", entry["units"])
    )
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3)


def probabilities(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    periods = [threshold["period"] for threshold in chosen(result, options)["thresholds"]]
    if (period := options.period or min(periods)) not in periods:
        raise common.nothing_to_draw(f"`period` must be one of {listing(periods)}.")
    k, every = periods.index(period), succeeded(result["series"])
    entries = sorted(every, key=lambda entry: -(entry["peak"]["probabilities"][k] or 0))[
        :_MOST_ROWS
    ]
    times = sorted({str(step["time"]) for entry in entries for step in entry["steps"]})
    places, grid = (
        {time: n for n, time in enumerate(times)},
        np.full((len(entries), len(times)), np.nan),
    )
    for row, entry in zip(grid, entries, strict=True):
        steps = entry["steps"]
        row[[places[str(step["time"])] for step in steps]] = [
            step["probabilities"][k] for step in steps
        ]
    axes = common.panel(canvas)
    canvas.set_size_inches(8.5, 2.2 + 0.2 * len(entries))
    axes.set_facecolor(GREY)
    axes.grid(visible=False)
    cells = axes.imshow(grid, cmap="YlOrRd", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    axes.set_yticks(range(len(entries)), [entry["name"][:30] for entry in entries], fontsize=8)
    _time_axis(axes, times, list(places.values()))
    canvas.colorbar(cells, label="Share of members")
    shown = f", at the {len(entries)} likeliest stations" if len(entries) < len(every) else ""
    axes.set_title(f"Beyond the {period:g}-year level{shown}")


def alerts(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    geographic = any("lon" in entry for entry in result["series"])
    names = ("lon", "lat") if geographic else ("x", "y")
    if not (entries := [entry for entry in result["series"] if names[0] in entry]):
        raise common.nothing_to_draw("no station has coordinates. Send the job with `stations`.")
    x, y = (numbers(entries, name) for name in names)
    failed, alert = np.array([bool(entry["error"]) for entry in entries]), numbers(entries, "alert")
    kinds = [
        ("No answer", failed, INK, "x"),
        ("No alert", ~failed & np.isnan(alert), "#c9d1d9", "o"),
    ]
    for period, shade in _shades(chosen(result, options)).items():
        kinds.append((f"{period:g}-year", alert == period, shade, "o"))
    canvas.set_size_inches(8, 6)
    axes, size = canvas.subplots(), min(130, 22_000 / len(x))
    for label, own, shade, marker in kinds[not failed.any() :]:
        axes.scatter(x[own], y[own], size, shade, marker=marker, label=f"{label} ({own.sum():,})")
    for handle in axes.legend(loc="upper left", bbox_to_anchor=(1, 1)).legend_handles:
        handle.set_sizes([45])
    place_axes(axes, y, geographic)
    axes.set_title(f"Alerts, where at least {result['trigger']:.0%} of the members pass a level")
