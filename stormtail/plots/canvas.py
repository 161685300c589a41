"""What the plots have in common: colours, panels and axes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.plot import PlotOptions

Canvas = Any
"""A Matplotlib figure."""
Axes = Any
Row = dict[str, Any]
Shown = TypeVar("Shown")
Plot = Callable[[Canvas, Shown, PlotOptions], None]

INK, BLUE, RED, GREY = "#1b2733", "#1465a8", "#c8402f", "#8a96a3"
COLOURS = (BLUE, "#e08a1e", "#2a9168", RED, "#7d5ba6", "#8c6d46", "#d16ba5", "#3bb0c9", GREY)
BAND: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}
DOTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3.5}


def panels(
    canvas: Canvas, count: int, columns: int = 2, height: float = 3.3, **shared: Any
) -> list[Axes]:
    columns = min(columns, count)
    rows = -(-count // columns)
    canvas.set_size_inches(7.5 if columns == 1 else 10.5, 4.6 if count == 1 else height * rows)
    grid = list(canvas.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def panel(canvas: Canvas) -> Axes:
    return panels(canvas, 1)[0]


def with_units(label: str, units: str | None) -> str:
    return f"{label} ({units})" if units else label


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def numbers(rows: Iterable[Any], *path: str) -> Any:
    """A column of rows, with NaN for null."""
    items = list(rows)
    for key in path:
        items = [item.get(key) if item else None for item in items]
    return np.array(items, dtype=float)


def band(axes: Axes, x: Any, rows: Sequence[Any], key: str, shade: str = BLUE, **line: Any) -> None:
    """A line through `key`, in the band from `lower` to `upper`."""
    axes.fill_between(x, numbers(rows, "lower"), numbers(rows, "upper"), color=shade, **BAND)
    axes.plot(x, numbers(rows, key), color=shade, **line)


def period_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1, 2, 5) if high / low < 2e4 else (1,)
    ticks = [t for e in range(-3, 13) for s in steps if low <= (t := s * 10.0**e) <= high]
    axes.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.set_xlabel("Return period (years)")


def month_axis(axes: Axes) -> None:
    """For an axis in days of the year."""
    axes.set_xticks(np.arange(12) * 30.44 + 16, list("JFMAMJJASOND"))
    axes.set_xlim(1, 366)


def nothing_to_draw(reason: str) -> StormtailError:
    return StormtailError("conflict", f"There is nothing to draw: {reason}")


def chosen(result: Row, options: PlotOptions) -> Row:
    """The series that was asked for, or the first that succeeded."""
    by_name = {entry["name"]: entry for entry in reversed(result["series"]) if not entry["error"]}
    if not by_name:
        raise nothing_to_draw("every series failed.")
    if options.series is None:
        return next(entry for entry in result["series"] if not entry["error"])
    if options.series not in by_name:
        hint = suggest(options.series, list(by_name)[-2000:])
        raise StormtailError("not_found", f"No series {quote(options.series)} succeeded. {hint}")
    return by_name[options.series]


def envelope(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A long line as its lowest and highest values, a few thousand times along."""
    if len(x) <= 6_000:
        return x, y
    starts = np.linspace(0, len(x), 2_000, endpoint=False).astype(int)
    ends = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), ends.ravel()
