"""The plots of Bulletin 17C."""

import numpy as np

from stormtail.data.series.censoring import Censoring
from stormtail.diagnostics.plotting_positions import exceedance_probabilities
from stormtail.plots import floods
from stormtail.plots.canvas import Canvas, Row, chosen, panel, with_units
from stormtail.prediction.moment_limits import MomentErrors
from stormtail.schema.plot import PlotOptions


def frequency(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    entry, axes = chosen(result, options), panel(canvas)
    drawn, level = entry["_drawn"], entry["interval_level"]
    errors, peaks = MomentErrors.read(drawn["errors"]), Censoring.read(drawn["record"])
    floods.frequency(
        axes,
        peaks,
        exceedance_probabilities(peaks, drawn["a"]),
        lambda chances: errors.levels(np.log1p(-chances), level),
        (
            f"Log-Pearson III, skew {entry['skew']:.3f}",
            f"{level * 100:g}% limits",
            with_units("Peak flow", entry["units"]),
        ),
    )
    axes.set_title(f"Flood frequency: {entry['name']}")


def record(canvas: Canvas, result: Row, options: PlotOptions) -> None:
    entry, axes = chosen(result, options), panel(canvas)
    years = np.array(entry["_drawn"]["years"] or range(1, entry["n"] + 1), float)
    peaks = Censoring.read(entry["_drawn"]["record"])
    floods.record_in_time(axes, years, peaks, with_units("Peak flow", entry["units"]))
    axes.set_title(f"The record and its thresholds: {entry['name']}")
