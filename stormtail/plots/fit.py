"""The plots of a fit, by name."""

from stormtail.fitting.fitted import Fitted
from stormtail.plots import fit_checks, fit_levels, fit_posterior, fit_terms
from stormtail.plots.canvas import Canvas, Plot, panel, panels
from stormtail.plots.fit_with_series import Draw, FitWithSeries
from stormtail.schema.plot import PlotOptions


def _alone(draw: Draw) -> Plot[FitWithSeries]:
    return lambda canvas, fit, options: draw(panel(canvas), fit, options)


def _summary(canvas: Canvas, fit: FitWithSeries, options: PlotOptions) -> None:
    four = (fit_checks.pp, fit_checks.qq, fit_levels.return_levels, fit_checks.density)
    for axes, draw in zip(panels(canvas, 4, height=3.9), four, strict=True):
        draw(axes, fit, options)


FIT_PLOTS: dict[str, Plot[FitWithSeries]] = {
    "return_levels": _alone(fit_levels.return_levels),
    "frequency": _alone(fit_levels.frequency),
    "record": _alone(fit_levels.record),
    "series": _alone(fit_levels.series),
    "summary": _summary,
    "pp": _alone(fit_checks.pp),
    "qq": _alone(fit_checks.qq),
    "worm": _alone(fit_checks.worm),
    "density": _alone(fit_checks.density),
    "record_check": _alone(fit_checks.record_check),
    "residuals": fit_checks.residuals,
    "profile": _alone(fit_levels.profile),
    "parameters": fit_terms.parameters,
    "terms": fit_terms.terms,
    "traces": fit_posterior.traces,
    "posterior": fit_posterior.densities,
}


def plots_of(fitted: Fitted) -> list[str]:
    """Those that have something to show for this fit."""
    layout = fitted.design.layout
    if not fitted.design.rows.size:
        return ["return_levels"]
    if layout.outline:  # its rows are those of many places
        return ["return_levels", "summary", "pp", "qq", "worm", "density", "residuals"]
    suits = {
        **dict.fromkeys(("traces", "posterior"), fitted.result.posterior is not None),
        "frequency": fit_levels.has_frequency_plot(fitted),
        "record": fitted.design.censoring is not None,
        "profile": fitted.estimator.has_profile,
        "record_check": fitted.result.record_check is not None,
        "parameters": bool(fit_terms.moving_parameters(layout)),
        "terms": bool(fit_terms.curved_variables(layout)),
    }
    return [name for name in FIT_PLOTS if suits.get(name, True)]
