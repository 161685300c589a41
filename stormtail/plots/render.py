"""Draw a plot into PNG or SVG. No other module loads Matplotlib."""

import io
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends import backend_agg, backend_svg  # noqa: F401 (loaded before any fork)
from matplotlib.figure import Figure

from stormtail.plots.canvas import COLOURS, INK, Plot, Shown
from stormtail.schema.plot import PlotOptions

_STYLE: Any = {
    "text.parse_math": False,  # users' text stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "stormtail",
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#66727e",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "figure.titleweight": "bold",
    "grid.color": "#e4e8ec",
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.6,
    "agg.path.chunksize": 10_000,
}


def render(plot: Plot[Shown], shown: Shown, options: PlotOptions, extension: str) -> bytes:
    with mpl.rc_context(_STYLE), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as of a letter that the font lacks
        figure, picture = Figure(layout="constrained"), io.BytesIO()
        plot(figure, shown, options)
        undated = {"Date": None, "Creator": None} if extension == "svg" else None
        figure.savefig(picture, format=extension, dpi=140, metadata=undated)
    return picture.getvalue()
