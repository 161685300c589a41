"""Plots of a Bayesian fit's draws."""

import numpy as np

from stormtail.plots.canvas import BLUE, INK, RED, Canvas, colour, panels
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.schema.plot import PlotOptions

_MOST_PANELS = 12


def traces(canvas: Canvas, fit: FitWithSeries, _: PlotOptions) -> None:
    named = list(fit.fitted.named_draws().items())[:_MOST_PANELS]
    r_hats = {f"{c.parameter}_{c.term}": c.r_hat for c in fit.fitted.result.coefficients}
    for axes, (name, draws) in zip(panels(canvas, len(named), height=2.4), named, strict=True):
        for k, chain in enumerate(draws):
            axes.plot(chain, color=colour(k), linewidth=0.4, alpha=0.7, rasterized=True)
        mixing = f" (R-hat {r_hat:.3f})" if (r_hat := r_hats.get(name)) else ""
        axes.set(title=name + mixing, xlabel="Stored draw, with a colour for each chain")


def densities(canvas: Canvas, fit: FitWithSeries, _: PlotOptions) -> None:
    named, result = list(fit.fitted.named_draws().items())[:_MOST_PANELS], fit.fitted.result
    assert result.posterior is not None
    normal = (p for p in result.posterior.priors if p.distribution == "normal")
    priors = {
        f"{p.parameter}_{p.term or 'Intercept'}": p
        for p in normal
        if p.term or result.parameters["shape"] is not None
    }
    share = (1 - result.interval.level) / 2
    for axes, (name, draws) in zip(panels(canvas, len(named), height=2.6), named, strict=True):
        first, lower, median, upper, last = np.quantile(
            draws, [0.001, share, 0.5, 1 - share, 0.999]
        )
        axes.hist(
            draws.ravel(),
            40,
            (first, last),
            density=True,
            color=BLUE,
            alpha=0.45,
            label="Posterior",
        )
        axes.axvline(median, color=INK, linewidth=1, label="Median")
        axes.plot(
            [lower, upper],
            [0, 0],
            color=INK,
            linewidth=5,
            label=f"{result.interval.level:.0%} interval",
        )
        if prior := priors.get(name):
            x = np.linspace(first, last, 200)
            z = (x - prior.mean) / prior.standard_deviation
            density = np.exp(-(z**2) / 2) / (prior.standard_deviation * np.sqrt(2 * np.pi))
            axes.plot(x, density, color=RED, label="Prior")
        axes.set(title=name, ylabel="Density")
        axes.legend(fontsize="small")
