"""Plots of how a fit's parameters move with the calendar and the covariates."""

from typing import NamedTuple

import numpy as np

from stormtail.fitting.fitted import Fitted
from stormtail.models.design.basis import Basis
from stormtail.models.design.design import Design
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Column, Floats
from stormtail.plots import canvas as common
from stormtail.plots.canvas import BAND, BLUE, INK, Axes, Canvas
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.prediction import conditions
from stormtail.prediction.spans import single_rows
from stormtail.schema.names import PARAMETERS, Quantity
from stormtail.schema.plot import PlotOptions
from stormtail.schema.results import At

_Z = 1.959964
Curve = tuple[Floats, Floats]
"""A parameter along some rows, and its gradients in the coefficients."""


class _Part(NamedTuple):
    basis: Basis
    coefficients: slice
    link: str


def _parts(layout: Layout) -> dict[Quantity, _Part]:
    """All that has a formula and coefficients."""
    parts: dict[Quantity, _Part] = {
        p: _Part(basis, layout.slices[PARAMETERS.index(p)], layout.model.links[p])
        for p, basis in layout.bases.items()
    }
    return parts | {"rate": _Part(layout.rate, layout.occurrence, "log")} if layout.rate else parts


def moving_parameters(layout: Layout) -> list[Quantity]:
    """Those that follow the calendar."""
    parts = _parts(layout).items()
    return [p for p, part in parts if {*part.basis.formula.variables} & {*layout.dated}]


def _middles(design: Design) -> dict[str, Column]:
    return {name: np.sort(x)[len(x) // 2 :][:1] for name, x in design.data.items()}


def _natural(fitted: Fitted, rows: list[At], parameter: Quantity) -> Curve:
    layout, part = fitted.design.layout, _parts(fitted.design.layout)[parameter]
    columns = single_rows(layout, conditions.resolve(layout, rows)).columns[:, 0, : layout.size]
    own = np.zeros(layout.size)
    own[part.coefficients] = 1
    linear = columns * own @ fitted.predictor.coefficients
    if part.link == "identity":
        return linear, columns * own
    return np.exp(linear), np.exp(linear)[:, None] * columns * own


def _draw(axes: Axes, fitted: Fitted, x: Floats, curve: Curve, shade: str, label: str = "") -> None:
    values, gradients = curve
    half = _Z * np.sqrt((gradients @ fitted.predictor.covariance * gradients).sum(axis=1))
    axes.fill_between(x, values - half, values + half, color=shade, **BAND)
    axes.plot(x, values, color=shade, label=label)


def _label(fit: FitWithSeries, parameter: Quantity, suffix: str = "") -> str:
    """Only some parameters are in the data's units."""
    family = fit.fitted.design.layout.model.family
    own = parameter not in ("shape", "rate") and not family.log_base
    own |= parameter == "location" and family.links.get("location") == "log"
    return fit.label(parameter.capitalize() + suffix) if own else parameter.capitalize() + suffix


def parameters(canvas: Canvas, fit: FitWithSeries, options: PlotOptions) -> None:
    """Each parameter through the first and last year, or along the years, with its change."""
    fitted, layout, base = fit.fitted, fit.fitted.design.layout, fit.at(options)
    if not (moving := moving_parameters(layout)):
        raise common.nothing_to_draw("the model does not follow the calendar.")
    # A curve needs one value of each covariate, so those that are averaged take their medians.
    base |= {n: x.tolist()[0] for n, x in _middles(fitted.design).items() if base.get(n, 0) is None}
    years = fitted.design.rows.variable("year")
    first, last = int(years.min()), int(years.max())
    changes = last > first and bool({"year", "decimal_year"} & set(layout.dated))
    grid = common.panels(canvas, len(moving) * (1 + changes), 1 + changes, 2.8)
    seasonal, days = layout.cycle.seasonal, np.linspace(1, 365, 92)
    x = days if seasonal else np.linspace(first, last, 100)

    # The days of one common year serve for both, lest a leap day shift the months between them.
    dates = conditions.resolve(layout, [{"day_of_year": day} for day in days.tolist()])

    def curve(parameter: Quantity, year: int, later: float = 0.0) -> Curve:
        asked = [date | {"year": year} for date in dates]
        asked = asked if seasonal else [{"year": min(y + later, 9999)} for y in x.tolist()]
        return _natural(fitted, [conditions.moved(base, row) for row in asked], parameter)

    for k, parameter in enumerate(moving):
        axes, early = grid[k * (1 + changes)], curve(parameter, first)
        late = curve(parameter, last, 0.1)
        _draw(axes, fitted, x, early, BLUE, str(first))
        axes.set(
            title=f"{parameter.capitalize()}, with its 95% band", ylabel=_label(fit, parameter)
        )
        if changes and seasonal:
            _draw(axes, fitted, x, late, common.RED, str(last))
            axes.legend()
        if changes:
            decades = (last - first if seasonal else 0.1) / 10
            change = (late[0] - early[0]) / decades, (late[1] - early[1]) / decades
            _draw(grid[2 * k + 1], fitted, x, change, BLUE)
            grid[2 * k + 1].axhline(0, color=INK, linewidth=0.8)
            grid[2 * k + 1].set(title="Change a decade", ylabel=_label(fit, parameter, " change"))
    for axes in grid:
        axes.set_xlabel("Month" if seasonal else "Year")
        if seasonal:
            common.month_axis(axes)


def curved_variables(layout: Layout) -> list[tuple[Quantity, str]]:
    """Each numeric variable of each parameter, but for those of factors."""
    factors = {
        node.text
        for basis, _, _ in _parts(layout).values()
        for atom in basis.formula.atoms
        if "levels" in basis.states[atom.label]
        for node in atom.variables
    }
    named = ((p, n) for p, part in _parts(layout).items() for n in part.basis.formula.variables)
    return [(p, name) for p, name in named if name in layout.ranges and name not in factors][:12]


def terms(canvas: Canvas, fit: FitWithSeries, _: PlotOptions) -> None:
    """The effect of each variable on the link scale, with the others at their medians."""
    fitted, design = fit.fitted, fit.fitted.design
    layout = design.layout
    if not (shown := curved_variables(layout)):
        raise common.nothing_to_draw("the model has no numeric covariate.")
    middles = _middles(design)
    for axes, (parameter, name) in zip(common.panels(canvas, len(shown)), shown, strict=True):
        x, seen = np.linspace(*layout.ranges[name], 120), design.data[name]
        rug = np.quantile(seen, np.linspace(0, 1, min(len(seen), 200)))
        size = len(x) + len(rug)
        data = {n: np.repeat(middle, size) for n, middle in middles.items()} | {name: np.r_[x, rug]}
        columns, own = layout.columns(data, size), _parts(layout)[parameter]
        part = own.coefficients
        centred = np.zeros((len(x), layout.size))
        centred[:, part] = (columns[: len(x)] - columns[len(x) :].mean(axis=0))[:, part]
        _draw(axes, fitted, x, (centred @ fitted.predictor.coefficients, centred), BLUE)
        axes.plot(rug, 0 * rug + 0.02, "|", color=INK, transform=axes.get_xaxis_transform())
        link = "log " if own.link == "log" else ""
        axes.set(
            title=f"{name}, with its 95% band", xlabel=name, ylabel=f"Effect on {link}{parameter}"
        )
