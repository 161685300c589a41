"""A record with intervals and thresholds, drawn as flood hydrologists expect it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from stormtail.data.series.censoring import Censoring
from stormtail.diagnostics.plotting_positions import sizes
from stormtail.numerics.arrays import Floats
from stormtail.plots.canvas import BAND, BLUE, DOTS, GREY, INK, RED, Axes, colour
from stormtail.prediction.estimates import Estimates

_PERCENTS = (99.5, 98, 90, 75, 50, 20, 10, 4, 2, 1, 0.2, 0.05, 0.01, 0.001)
_PERIODS = (2, 5, 10, 25, 100, 500, 2_000, 10_000)
_HISTORIC, _THRESHOLD = RED, colour(1)


def draw_peaks(axes: Axes, x: Floats, record: Censoring) -> None:
    """Each year that was given a value or an interval, where its `x` is known."""
    size, shown = sizes(record), np.isfinite(x) & ~record.implied
    exact = shown & (record.lower == record.upper)
    exact &= (size > 0) | (axes.get_yscale() != "log")
    marks: list[tuple[Any, Floats, str, dict[str, Any]]] = [
        (exact & ~record.historic & ~record.low, size, "Gauged peak", {}),
        (
            exact & record.historic & ~record.low,
            size,
            "Historic peak",
            {"marker": "D", "color": _HISTORIC},
        ),
        (exact & record.low, size, "Low flood", {"markerfacecolor": "white"}),
        (
            shown & np.isinf(record.lower),
            record.upper,
            "Under this",
            {"marker": "v", "color": GREY},
        ),
        (
            shown & np.isinf(record.upper),
            record.lower,
            "Above this",
            {"marker": "^", "color": _HISTORIC},
        ),
    ]
    for rows, y, label, style in marks:
        if rows.any():
            axes.plot(
                x[rows], y[rows], label=label, **DOTS | {"color": INK, "markersize": 4} | style
            )
    bars = shown & (record.lower < record.upper) & np.isfinite(record.upper - record.lower)
    if bars.any():
        ends = np.abs([size[bars] - record.lower[bars], record.upper[bars] - size[bars]])
        axes.errorbar(
            x[bars],
            size[bars],
            ends,
            fmt="none",
            ecolor=_HISTORIC,
            capsize=3,
            label="Flood known as a range",
        )
    if record.low.any():
        zeros = int(np.count_nonzero(record.upper == 0))
        label = f"Low floods' threshold, {record.floor:,.6g}" + f" ({zeros} zeros)" * bool(zeros)
        axes.axhline(record.floor, color=INK, linestyle=":", linewidth=1, label=label)


def _flow_axis(axes: Axes, record: Censoring, label: str) -> None:
    """Logarithmic, unless some value is negative."""
    if sizes(record).min() >= 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.yaxis.set_minor_formatter("")
        axes.grid(which="minor", axis="y", linewidth=0.4)
    axes.set_ylabel(label)


def _more_ticks(axes: Axes) -> None:
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log" and high / low < 3e3:
        steps = (1, 2, 5) if high / low > 6 else np.arange(1, 10, 0.5 if high / low < 2.5 else 1)
        powers = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 1)
        axes.set_yticks([t for e in powers for s in steps if low <= (t := s * 10.0**e) <= high])


def frequency(
    axes: Axes,
    record: Censoring,
    positions: Floats,
    levels: Callable[[Floats], Estimates],
    labels: tuple[str, str, str],
) -> None:
    """On normal probability paper. `levels` takes the chances that a year exceeds them.

    `labels` are those of the curve, its band, and the values.
    """
    x = -ndtri(positions)
    grid = np.linspace(np.nanmin([*x, -2.3]) - 0.1, np.nanmax([*x, 2.9]) + 0.1, 40)
    curve = levels(ndtr(-grid))
    _flow_axis(axes, record, labels[2])
    axes.plot(grid, curve.values, color=BLUE, label=labels[0])
    draw_peaks(axes, x, record)
    thresholds = np.unique(record.perceived_from[record.implied])
    if len(thresholds := thresholds[np.isfinite(thresholds)]):
        style: dict[str, Any] = {"colors": _THRESHOLD, "linestyles": "--", "linewidth": 0.9}
        axes.hlines(thresholds, grid[0], grid[-1], label="Perception threshold", **style)
    # The curve means nothing among the low floods, and its band there would dwarf the rest.
    seen = sizes(record)[np.isfinite(x)]
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log":
        low = max(low, seen[seen > 0].min(initial=high) / 2)
        high = max(high, min(np.nanmax([*curve.upper, high]), 2.5 * high))
        axes.set_ylim(low, high)
    axes.fill_between(grid, curve.lower, curve.upper, color=BLUE, label=labels[1], **BAND)
    percents = [p for p in _PERCENTS if grid[0] <= -ndtri(p / 100) <= grid[-1]]
    axes.set_xticks(-ndtri(np.array(percents) / 100), [f"{p:g}" for p in percents])
    axes.set(xlim=grid[[0, -1]], xlabel="Annual exceedance probability (%)")
    above, periods = axes.secondary_xaxis("top"), [t for t in _PERIODS if -ndtri(1 / t) <= grid[-1]]
    above.set_xticks(-ndtri(1 / np.array(periods)), [f"{t:,}" for t in periods])
    above.set_xlabel("Return period (years)")
    _more_ticks(axes)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, columnspacing=1)


def record_in_time(axes: Axes, years: Floats, record: Censoring, label: str) -> None:
    """The peaks by year, over the ranges in which none would have been measured."""
    _flow_axis(axes, record, label)
    draw_peaks(axes, years, record)
    thresholds = np.array([record.perceived_from, record.perceived_to])
    if (known := np.isfinite(thresholds)).any():
        axes.update_datalim(
            [(years[0], thresholds[known].min()), (years[-1], thresholds[known].max())]
        )
        axes.autoscale_view()
    low, high = axes.get_ylim()
    named = "Would not have been measured"
    for first, last in record.periods(years):
        span = years[first] - 0.5, years[last] + 0.5
        for threshold, edge in zip(thresholds[:, first], (low, high), strict=True):
            if np.isfinite(threshold):
                axes.fill_between(span, edge, threshold, color=_THRESHOLD, label=named, **BAND)
                axes.plot(span, [threshold] * 2, color=_THRESHOLD, linewidth=1)
                named = ""
    axes.set(ylim=(low, high), xlabel="Year")
    _more_ticks(axes)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, columnspacing=1)
