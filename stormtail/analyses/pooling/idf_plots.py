"""Intensity against duration, on logarithmic axes."""

import numpy as np

from stormtail.analyses.core.results import Json
from stormtail.models.families.gev import quantile
from stormtail.plots.canvas import DOTS, GREY, Canvas, chosen, colour, numbers, panel
from stormtail.schema.plot import PlotOptions

_TICKS = {
    1 / 60: "1 min",
    1 / 12: "5 min",
    1 / 6: "10 min",
    0.5: "30 min",
    1: "1 h",
    3: "3 h",
    6: "6 h",
    12: "12 h",
}
_TICKS |= {24 * days: f"{days} d" for days in (1, 2, 5, 10, 30, 90)}


@np.errstate(all="ignore")
def curves(canvas: Canvas, result: Json, options: PlotOptions) -> None:
    entry, axes = chosen(result, options), panel(canvas)
    own, every = entry["parameters"], numbers(entry["_maxima"] + entry["fits"], "hours")
    hours = np.geomspace(every.min(), every.max(), 80)
    scales = own["scale"] / (hours + own["offset"]) ** own["exponent"]
    for k, seen in enumerate(entry["_maxima"]):
        intensities = np.array(seen["depths"]) / seen["hours"]
        label = None if k else "Annual maxima"
        axes.plot(
            0 * intensities + seen["hours"],
            intensities,
            color=GREY,
            alpha=0.5,
            label=label,
            **DOTS | {"marker": "_", "markersize": 9},
        )
    for k, period in enumerate(sorted({row["period"] for row in entry["curves"]}, reverse=True)):
        standard = own["location"] + quantile(
            np.log1p(-1 / period), np.zeros(1), np.array([own["shape"]])
        )
        axes.plot(hours, scales * standard, color=colour(k), label=f"{period:g} years")
        rows = [row for row in entry["curves"] if row["period"] == period]
        at = numbers(rows, "hours")
        axes.vlines(
            at * 1.03 ** (k + 1),
            numbers(rows, "lower") / at,
            numbers(rows, "upper") / at,
            colour(k),
        )
    axes.set(
        xscale="log",
        yscale="log",
        title=f"Intensity, duration and frequency at {entry['name']}",
        xlabel="Duration",
    )
    axes.set_ylabel(f"Intensity ({entry['units'] or 'depth'} an hour)")
    ticks = [tick for tick in _TICKS if hours[0] / 1.01 <= tick <= hours[-1] * 1.01]
    if len(ticks) > 1:
        axes.set_xticks(ticks, [_TICKS[tick] for tick in ticks])
        axes.set_xticks([], minor=True)
    else:
        axes.set_xlabel("Duration (hours)")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(title=f"Bars: {entry['interval']['level']:.0%} intervals")
