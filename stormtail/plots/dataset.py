"""A first look at one column of a table."""

import numpy as np

from stormtail.data.series.observed_time import observed_time
from stormtail.data.series.series import Rows, Series
from stormtail.data.tables.dataset import Dataset
from stormtail.data.tables.select import value_column
from stormtail.plots import canvas as common
from stormtail.plots.canvas import BLUE, RED, Canvas
from stormtail.schema.plot import PlotOptions


def overview(canvas: Canvas, series: Series, _: PlotOptions) -> None:
    axes, times, values = common.panel(canvas), series.rows.times, series.values
    canvas.set_size_inches(10, 3.6)
    axes.set(title=series.name, xlabel="Year" if times else "Row", ylabel=series.units)
    if times is None or len(times) < 2:
        axes.plot(
            *common.envelope(np.arange(1.0, len(values) + 1), values), linewidth=0.8, marker="."
        )
        return
    order = np.argsort(times.utc, kind="stable")
    x, y, known = times.decimal_year[order], values[order], ~np.isnan(values[order])
    if np.mean(np.diff(x) == 0) > 0.3:
        some = np.random.default_rng(0).permutation(len(x))[:20_000]
        axes.plot(x[some], y[some], ".", color=BLUE, markersize=2, rasterized=True)
        axes.set_title(f"{series.name}: several series share these times")
        return
    if not known.any():
        return
    observed = observed_time(Series(y, series.rows.take(order)))
    x, y, step = x[known], y[known], 1 / observed.cadence.per_year
    if observed.record == "events":  # the time between events is no gap
        axes.plot(*common.envelope(x, y), ".", color=BLUE, markersize=3)
        axes.set_title(f"{series.name}: a list of events")
        return
    gaps = np.flatnonzero(np.diff(x) > 1.6 * step)
    line = common.envelope(np.insert(x, gaps + 1, x[gaps]), np.insert(y, gaps + 1, np.nan))
    axes.plot(*line, color=BLUE, linewidth=0.7, marker="." * (len(x) < 300))
    if len(gaps):
        lengths = x[gaps + 1] - x[gaps] - step
        spans = [(x[gaps[k]] + step / 2, lengths[k]) for k in np.argsort(-lengths)[:500]]
        label = f"{len(gaps):,} gaps: {lengths.sum() / (np.ptp(x) + step):.1%} of the record"
        axes.broken_barh(
            spans, (0, 0.025), color=RED, transform=axes.get_xaxis_transform(), label=label
        )
        axes.legend(loc="upper right")


def first_rows(dataset: Dataset, value: str | None) -> Series:
    """Of a column, by default the measurement. A huge table is cut short."""
    manifest = dataset.manifest
    numeric = [column.name for column in manifest.columns if column.type == "number"]
    column = value_column(
        manifest, value or manifest.declared.measurement or next(iter(numeric), "value")
    )
    table = dataset.read_rows([column], 0, min(manifest.bounds[-1], 3_000_000))
    return Series(
        table.fields[0].column(), Rows(len(table), table.times), column.name, column.units
    )
