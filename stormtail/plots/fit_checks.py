"""Plots that check a fit against its data."""

import numpy as np
from scipy.special import betaincinv

from stormtail.diagnostics.observed import log_probabilities, positions
from stormtail.diagnostics.points import Points, density_curve
from stormtail.models.design.observation import row_distributions
from stormtail.plots.canvas import (
    BAND,
    BLUE,
    DOTS,
    GREY,
    INK,
    Axes,
    Canvas,
    colour,
    nothing_to_draw,
    panels,
    period_axis,
)
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.prediction import conditions
from stormtail.prediction.spans import single_rows
from stormtail.schema.errors import blaming
from stormtail.schema.plot import PlotOptions


def _scatter(axes: Axes, points: Points, slope: float) -> None:
    x, y, lower, upper = np.array(
        [points.expected, points.observed, points.lower, points.upper], float
    )
    axes.fill_between(x, lower, upper, color=BLUE, label="95% band", **BAND)
    axes.plot(x, slope * x, color=BLUE, linewidth=1)
    axes.plot(x, y, color=INK, label="Observed", **DOTS)
    axes.legend(loc="upper left")


def pp(axes: Axes, fit: FitWithSeries, _: PlotOptions) -> None:
    _scatter(axes, fit.diagnostics.pp, 1)
    axes.set(title="Probabilities (P–P)", xlabel="By rank", ylabel="By the model")


def qq(axes: Axes, fit: FitWithSeries, _: PlotOptions) -> None:
    scale = fit.diagnostics.qq_scale
    _scatter(axes, fit.diagnostics.qq, 1)
    label = fit.label("{}") if scale == "data" else f"{{}} ({scale.capitalize()} scale)"
    names = [label.replace("{}", name, 1) for name in ("Model", "Observed")]
    axes.set(title="Quantiles (Q–Q)", xlabel=names[0], ylabel=names[1])


def worm(axes: Axes, fit: FitWithSeries, _: PlotOptions) -> None:
    _scatter(axes, fit.diagnostics.worm, 0)
    axes.set(title="Worm plot", xlabel="Normal quantile", ylabel="Residual less its quantile")


def density(axes: Axes, fit: FitWithSeries, options: PlotOptions) -> None:
    fitted, found = fit.fitted, fit.diagnostics.density
    if options.date:
        layout, base = fitted.design.layout, fit.at(options)
        with blaming("date"):
            rows = conditions.resolve(
                layout, [conditions.moved(base, {"time": d}) for d in options.date]
            )
        columns = single_rows(layout, rows).columns[:, :2_000]
        for k, date in enumerate(options.date):
            own = row_distributions(layout, columns[k], fitted.predictor.coefficients)
            axes.plot(*density_curve(fitted, own), color=colour(k), label=date)
    else:
        bars, middles = found.histogram, np.convolve(found.edges, [0.5, 0.5], "valid")
        axes.stairs(bars.observed, found.edges, fill=True, color=GREY, alpha=0.4, label="Observed")
        axes.vlines(middles, bars.lower, bars.upper, BLUE, alpha=0.45, label="95% range of a bar")
        axes.plot(found.values, np.array(found.density, float), color=BLUE, label="Model")
    axes.set(title="Density", xlabel=fit.label("Value"), ylabel="Density", ylim=(0, None))
    axes.legend()


def residuals(canvas: Canvas, fit: FitWithSeries, options: PlotOptions) -> None:
    scores, times = np.array(fit.diagnostics.residuals, float), fit.fitted.observed.times
    if censoring := fit.fitted.design.rows.censored:  # an open end says little of its residual
        scores[~censoring.two_sided] = np.nan
    in_time, spread, normal, detrended = panels(canvas, 4)
    x = np.arange(1, len(scores) + 1) if times is None else times.decimal_year
    in_time.plot(x, scores, color=INK, rasterized=len(x) > 2000, **DOTS | {"markersize": 2.5})
    in_time.axhspan(-1.96, 1.96, color=BLUE, **BAND)
    in_time.set(title="Quantile residuals", xlabel="Year" if times else "Row", ylabel="Residual")
    grid = np.linspace(-4, 4, 161)
    spread.hist(scores[np.isfinite(scores)], "sturges", density=True, color=GREY, alpha=0.4)
    spread.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color=BLUE)
    spread.set(title="Against the standard normal", xlabel="Residual", ylabel="Density")
    points = fit.diagnostics.worm
    quantiles = np.array(points.expected, float)
    others = np.array([points.observed, points.lower, points.upper], float) + quantiles
    _scatter(normal, Points(points.expected, *others.tolist()), 1)
    normal.set(title="Normal Q–Q", xlabel="Normal quantile", ylabel="Residual")
    worm(detrended, fit, options)


def record_check(axes: Axes, fit: FitWithSeries, _: PlotOptions) -> None:
    """How rare the model thinks each year's extreme, against how rare its rank makes it."""
    fitted, check = fit.fitted, fit.fitted.result.record_check
    if check is None:
        raise nothing_to_draw("the check needs ten dated years, and a fit made since version 0.1.")
    passes = fitted.observed.yearly_passes
    passes = np.sort(-log_probabilities(fitted.of_heads()) if passes is None else passes)
    ranks, by_rank = np.arange(1, len(passes) + 1), 1 / positions(len(passes))
    band = 1 / betaincinv(ranks, ranks[::-1], np.array([[0.025], [0.975]]))
    axes.fill_between(by_rank, *band, color=BLUE, label="95% band", **BAND)
    axes.plot(by_rank, by_rank, color=BLUE, linewidth=1)
    seen = np.isfinite(passes)
    by_model = -1 / np.expm1(-passes[seen].clip(1e-6))
    axes.plot(by_rank[seen], by_model, color=INK, label="Each year's extreme", **DOTS)
    period_axis(axes)
    checked = (
        "its values above 0, as if it had no zeros"
        if fitted.result.zero_probability
        else "its record"
    )
    axes.set(
        title=f"The model against {checked} (p = {check.p_value:.2g})",
        xlabel="Return period by rank (years)",
        ylabel="Return period by the model (years)",
        yscale="log",
    )
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.legend(loc="upper left")
