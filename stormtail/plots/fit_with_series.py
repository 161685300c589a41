"""A fit, with what its plots share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from stormtail.data.series.series import Series
from stormtail.diagnostics.points import Diagnostics, diagnose
from stormtail.fitting.fitted import Fitted
from stormtail.plots.canvas import Axes, with_units
from stormtail.prediction import conditions
from stormtail.schema.plot import PlotOptions, pairs
from stormtail.schema.results import At


@dataclass(frozen=True, eq=False)
class FitWithSeries:
    fitted: Fitted
    series: Series | None = None
    """All that the extremes were taken from, if it is still at hand."""

    @property
    def plotting_position(self) -> float:
        own = self.fitted.predictor.moment_errors
        return own.plotting_position if own else 0.0

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.fitted)

    def label(self, text: str) -> str:
        return with_units(text, self.fitted.result.units)

    def at(self, options: PlotOptions) -> At:
        """The conditions of the fit's first return level, with any that were asked for."""
        layout, levels = self.fitted.design.layout, self.fitted.result.return_levels
        own = levels[0].at if levels else conditions.default_row(layout)
        asked = pairs(options.at, {"time", *layout.model.variables} - layout.ranges.keys())
        conditions.require_known([asked], layout.model.variables)
        return conditions.moved(own, conditions.as_asked(layout, [asked])[0])


Draw = Callable[[Axes, FitWithSeries, PlotOptions], None]
