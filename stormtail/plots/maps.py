"""A map of one column of any table that has coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stormtail.numerics.arrays import Floats, Mask
from stormtail.plots.canvas import (
    GREY,
    INK,
    Axes,
    Canvas,
    colour,
    nothing_to_draw,
    numbers,
    with_units,
)
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.plot import PlotOptions, pairs

Rows = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class MapTable:
    rows: Rows
    columns: Sequence[str]
    default: str | None
    units: Mapping[str, str]


def _known(name: str, table: MapTable) -> str:
    if (name := name if name in table.columns else name.replace(".", "_")) not in table.columns:
        detail = f"The table has no column {quote(name)}. {suggest(name, table.columns)}"
        raise StormtailError("invalid_request", detail)
    return name


def _stippled(rows: Rows, value: str, table: MapTable, asked: str | None) -> tuple[Mask, str]:
    """By default the field significance of the same test, or two standard errors of a slope."""
    flags = [c for c in table.columns if c.endswith("field_significant")]
    own = [c for c in flags if value.startswith(c.removesuffix("field_significant"))]
    if name := (_known(asked, table) if asked else next(iter(own), None)):
        if name.endswith("p_value"):
            return numbers(rows, name) < 0.05, f"{name} < 0.05"
        return np.array([row.get(name) is True for row in rows]), name
    if (
        f"{value}_se" in table.columns
        and not value.startswith("level")
        and "Intercept" not in value
    ):
        beyond = np.abs(numbers(rows, value)) > 1.96 * numbers(rows, f"{value}_se")
        return beyond, "differs from 0 at the 5% level"
    return np.zeros(len(rows), bool), ""


def draw_map(canvas: Canvas, table: MapTable, options: PlotOptions) -> None:
    names = ("lon", "lat") if "lon" in table.columns else ("x", "y")
    texts = {name for row in table.rows for name, value in row.items() if isinstance(value, str)}
    wanted = {_known(name, table): value for name, value in pairs(options.where, texts).items()}
    rows = [r for r in table.rows if all(_text(r.get(n)) == _text(v) for n, v in wanted.items())]
    if not rows:
        raise nothing_to_draw("no row meets `where`.")
    rows = [row for row in rows if row.get(names[0]) is not None]
    if not rows:
        raise nothing_to_draw("no row has coordinates. Send the job with `stations`.")
    periods = {row["period"] for row in rows if row.get("period") is not None}
    if len(periods) > 1:  # the rarest level is what a map is wanted for
        rows = [row for row in rows if row.get("period") == max(periods)]
    first = {(row.get("name"), row[names[0]], row[names[1]]): row for row in reversed(rows)}
    note = " (the first row of each place; choose with `where`)" if len(first) < len(rows) else ""
    note = f", {max(periods):g} years{note}" if len(periods) > 1 else note
    rows, value = list(first.values()), _known(options.value or table.default or "", table)
    x, y = numbers(rows, names[0]), numbers(rows, names[1])
    if names[0] == "lon":  # cut the globe where it parts the fewest places
        x = min((x + 180) % 360 - 180, x % 360, key=lambda lon: round(float(np.ptp(lon)), 6))
    canvas.set_size_inches(8, 6)
    axes, cells = canvas.subplots(), [row.get(value) for row in rows]
    if value == "label" or any(isinstance(cell, str | bool) for cell in cells):
        _classes(axes, x, y, cells)
    else:
        shades = paint(axes, x, y, np.array(cells, dtype=float))
        canvas.colorbar(shades, label=with_units(value, table.units.get(value)), shrink=0.8)
    marked, meaning = _stippled(rows, value, table, options.significant)
    if meaning:
        axes.scatter(x[marked], y[marked], min(9, 6_000 / len(x)), INK, linewidths=0)
        note += f"\nDots: {meaning}"
    place_axes(axes, y, names[0] == "lon")
    axes.set_title(value + "".join(f", {item}" for item in options.where) + note)


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value).lower()


def place_axes(axes: Axes, y: Floats, geographic: bool) -> None:
    labels = ("Longitude (°)", "Latitude (°)") if geographic else ("x", "y")
    stretch = 1 / max(np.cos(np.radians(y.mean())), 0.1) if geographic else 1.0
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.set_aspect(stretch, adjustable="datalim")


def _dot_size(count: int) -> float:
    return min(130, 22_000 / count)


def _classes(axes: Axes, x: Floats, y: Floats, cells: list[Any]) -> None:
    texts = np.array(["none" if cell is None else str(cell) for cell in cells])
    for k, name in enumerate(sorted(set(texts.tolist()), key=lambda text: (len(text), text))[:40]):
        own = texts == name
        shade, marker = GREY if name == "none" else colour(k), "osD^v"[k // 9]
        label = f"{name} ({own.sum():,})"
        axes.scatter(
            x[own], y[own], _dot_size(len(x)), shade, marker=marker, label=label, linewidths=0
        )
    legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    for handle in legend.legend_handles:
        handle.set_sizes([45])


def paint(axes: Axes, x: Floats, y: Floats, values: Floats) -> Any:
    """Cells where the places fill much of a grid, and else dots."""
    if not np.isfinite(values).any():
        raise nothing_to_draw("the column has no number.")
    low, high = np.nanquantile(values, [0.005, 0.995] if len(x) > 200 else [0, 1])
    scale: dict[str, Any] = {"cmap": "viridis", "vmin": low, "vmax": high}
    if low < 0 < high:
        scale = {"cmap": "RdBu_r", "vmin": -max(high, -low), "vmax": max(high, -low)}
    (xs, across), (ys, up) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    if min(len(xs), len(ys)) > 3 and len(xs) * len(ys) <= 4 * len(x):
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[up, across] = values
        return axes.pcolormesh(xs, ys, grid, shading="nearest", rasterized=True, **scale)
    lacking, rim = np.isnan(values), 0.4 * (len(x) < 1_000)
    axes.scatter(x[lacking], y[lacking], _dot_size(len(x)) / 4, GREY, marker="x")
    return axes.scatter(x, y, _dot_size(len(x)), values, edgecolors=GREY, linewidths=rim, **scale)
