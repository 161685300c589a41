"""Draw a plot as a figure, PNG or SVG. No other module loads Matplotlib."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends import backend_agg, backend_svg  # noqa: F401 (loaded before any fork)
from matplotlib.figure import Figure
from matplotlib.image import imread

from stormtail.plots.canvas import COLOURS, INK, Axes, Canvas, Plot, Shown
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


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as of a letter that the font lacks
        yield


class NotebookFigure(Figure):
    """It shows itself in a notebook, though pyplot does not know of it."""

    def draw(self, renderer: Any) -> None:
        with _styled():  # ticks are made only now
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=100)
        return picture.getvalue()


class _InAxes:
    """A canvas that is only the room of one of the user's own axes."""

    def __init__(self, axes: Axes) -> None:
        self._axes, self._figure = axes, axes.figure

    def __getattr__(self, name: str) -> Any:
        return getattr(self._figure, name)

    def set_size_inches(self, *_: float) -> None:
        """The figure is the user's."""

    def subplots(self, rows: int = 1, columns: int = 1, squeeze: bool = True, **shared: Any) -> Any:
        if rows * columns == 1:
            return self._axes if squeeze else np.array([[self._axes]])
        sizes = {
            name: shared.pop(name) for name in ("width_ratios", "height_ratios") if name in shared
        }
        grid = self._axes.get_subplotspec().subgridspec(rows, columns, **sizes)
        self._axes.remove()
        return grid.subplots(squeeze=squeeze, **shared)


def figure_of(plot: Plot[Shown], shown: Shown, options: PlotOptions, axes: Axes = None) -> Figure:
    """A new figure, or else that of `axes`, whose place a plot of several panels takes."""
    with _styled():
        figure = (
            NotebookFigure(layout="constrained") if axes is None else axes.get_figure(root=True)
        )
        plot(figure if axes is None else _InAxes(axes), shown, options)
    return figure


def render(plot: Plot[Shown], shown: Shown, options: PlotOptions, extension: str) -> bytes:
    figure, picture = figure_of(plot, shown, options), io.BytesIO()
    undated = {"Date": None, "Creator": None} if extension == "svg" else None
    with _styled():
        figure.savefig(picture, format=extension, dpi=140, metadata=undated)
    return picture.getvalue()


def show_png(canvas: Canvas, picture: bytes, _: PlotOptions) -> None:
    """A plot that a service has drawn."""
    pixels = imread(io.BytesIO(picture))
    canvas.set_size_inches(pixels.shape[1] / 140, pixels.shape[0] / 140)
    axes = canvas.subplots()
    axes.imshow(pixels)
    axes.set_axis_off()
