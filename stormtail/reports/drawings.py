"""Choose a plot by name and gather what it shows, for the service and the notebook alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from stormtail.analyses.core.analysis import Analysis
from stormtail.analyses.core.results import Json
from stormtail.plots.canvas import Plot
from stormtail.plots.fit import FIT_PLOTS
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.plots.maps import MapTable, draw_map
from stormtail.reports.batch_rows import level_columns
from stormtail.reports.sheet import Sheet
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.plot import PlotOptions

Named = TypeVar("Named")


class Drawing(NamedTuple):
    plot: Plot[Any]
    shown: Any
    options: PlotOptions


class AnalysisSource(NamedTuple):
    """A finished analysis, wherever it is kept."""

    analysis: Analysis[Any]
    result: Callable[[], Json]
    """All of it, with what is kept for plots."""
    table: Callable[[str], Sheet]
    axes: Sequence[str]


def pick(plots: Mapping[str, Named], name: str) -> Named:
    if (plot := plots.get(name.replace("-", "_"))) is None:
        raise StormtailError("not_found", f"There is no plot {quote(name)}. {suggest(name, plots)}")
    return plot


def of_fit(fit: FitWithSeries, name: str, options: PlotOptions) -> Drawing:
    if (plot := pick(FIT_PLOTS, name)) is not FIT_PLOTS["return_levels"]:
        fit.fitted.require_record()
    return Drawing(plot, fit, options)


def _map(sheet: Sheet, default: str | None, options: PlotOptions) -> Drawing:
    rows = [row for page in sheet.pages for row in page]
    return Drawing(draw_map, MapTable(rows, list(sheet.columns), default, sheet.units), options)


def of_batch(sheet: Sheet, name: str, options: PlotOptions) -> Drawing:
    pick({"map": draw_map}, name)
    return _map(sheet, ["n", *level_columns(sheet.columns)][-1], options)


def analysis_plots(analysis: Analysis[Any], result: Json, axes: Sequence[str] | None) -> list[str]:
    """Those that have something to show."""
    names = [name for name in analysis.plots if name != "map" and analysis.can_draw(name, result)]
    return names + ["map"] * bool(axes and (analysis.mapped or "map" in analysis.plots))


def of_analysis(source: AnalysisSource, name: str, options: PlotOptions) -> Drawing:
    analysis = source.analysis
    plots: dict[str, Any] = {"map": draw_map, **analysis.plots}
    plot, other_table = pick(plots, name), options.table and options.table not in analysis.own_maps
    if plot is not draw_map and not (name == "map" and (options.value or other_table)):
        return Drawing(plot, source.result(), options)
    if (options.value or analysis.mapped or "").replace(".", "_") == analysis.mapped:
        options = options.model_copy(
            update={"significant": options.significant or analysis.stippled}
        )
    return _map(source.table(options.table or analysis.mapped_table), analysis.mapped, options)
