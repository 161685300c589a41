"""Plots of a fit's levels."""

import numpy as np
from scipy.special import ndtri

from stormtail.data.sample.largest import by_year, lists_years_events
from stormtail.data.sample.window import windowed
from stormtail.data.series.censoring import Censoring
from stormtail.data.series.order import in_order
from stormtail.data.series.series import Series
from stormtail.diagnostics.observed import empirical_rates, thinned
from stormtail.diagnostics.plotting_positions import exceedance_probabilities
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.intervals.profile import level_profile, roots_of
from stormtail.numerics.arrays import Floats
from stormtail.plots import canvas, floods
from stormtail.plots.canvas import BAND, BLUE, DOTS, GREY, INK, RED, Axes
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.prediction import conditions
from stormtail.prediction.estimates import Estimates
from stormtail.prediction.levels import return_periods, solve_levels, yearly_rates
from stormtail.prediction.spans import Spans, whole_years
from stormtail.schema.errors import blaming
from stormtail.schema.plot import PlotOptions
from stormtail.schema.results import At, SampleSummary
from stormtail.schema.sample import Window
from stormtail.schema.wording import describe_at


def _year_of(fitted: Fitted, at: At) -> Spans:
    return whole_years(fitted.design.layout, conditions.resolve(fitted.design.layout, [at]))


def _profiled(fitted: Fitted, year: Spans, rates: Floats, roots: Floats) -> Floats:
    return level_profile(fitted.optimum, year, rates, roots)[0, 0]


def return_levels(axes: Axes, fit: FitWithSeries, options: PlotOptions) -> None:
    fitted, at = fit.fitted, fit.at(options)
    predictor, interval, year = fitted.predictor, fitted.result.interval, _year_of(fitted, at)
    values, rates = empirical_rates(fitted, at)
    periods = return_periods(rates, predictor.definition)
    low_floods = fitted.design.censoring and fitted.design.censoring.low.any()
    shortest = max(
        0.0 if low_floods else periods.min(initial=2.0),
        1.05 if predictor.definition == "annual" else 0.2,
    )
    longest = max(
        200, 2 * periods.max(initial=0.0), *(level.period for level in fitted.result.return_levels)
    )
    offset = float(predictor.definition == "annual")
    grid = offset + np.geomspace(shortest - offset, longest - offset, 30)
    targets = yearly_rates(grid.tolist(), predictor.definition)
    levels, _, lower, upper = (x[0] for x in predictor.estimate(year, targets, interval.level))
    if interval.method == "profile" and fitted.estimator.has_profile:
        lower, upper = _profiled(fitted, year, targets, roots_of(interval.level)).T
    label = f"{interval.level * 100:g}% interval ({interval.method})"
    axes.fill_between(grid, lower, upper, color=BLUE, label=label, **BAND)
    axes.plot(grid, levels, color=BLUE, label=f"Fitted {fitted.result.distribution}")
    if draws := predictor.draws:
        predictive = draws.predictive_levels(year, targets[::2], predictor.definition)[0]
        axes.plot(grid[::2], predictive, color=RED, linestyle="--", label="Predictive level")
    seen = np.flatnonzero(periods >= shortest)
    seen = seen[thinned(len(seen))]
    moved = ", moved to these conditions" if fitted.design.layout.model.variables else ""
    if (record := _steady_record(fitted)) and record.matters:
        with np.errstate(divide="ignore"):
            x = return_periods(
                -np.log1p(-exceedance_probabilities(record, fit.plotting_position)),
                predictor.definition,
            )
        floods.draw_peaks(axes, np.where(x >= shortest, x, np.nan), record)
    elif len(seen):
        axes.plot(periods[seen], values[seen], color=INK, label=f"Observed{moved}", **DOTS)
    canvas.period_axis(axes)
    where = f" at {describe_at(at)}" if at else ""
    axes.set(title=f"Return levels{where}", ylabel=fit.label("Level"))
    axes.legend()


def _steady_record(fitted: Fitted) -> Censoring | None:
    """Of annual maxima whose distribution is the same in every year."""
    layout, rows = fitted.design.layout, fitted.design.rows
    steady = (
        not (layout.model.variables or layout.has_zeros or layout.outline) and rows.ranks is None
    )
    annual = abs(layout.extremes_a_year - 1) < 1e-3 and not layout.model.family.peaks
    if not (steady and annual and rows.size) or layout.model.tail.lower:
        return None
    return rows.censoring or Censoring.exactly(fitted.observed.values)


def has_frequency_plot(fitted: Fitted) -> bool:
    return _steady_record(fitted) is not None


def frequency(axes: Axes, fit: FitWithSeries, _: PlotOptions) -> None:
    fitted, interval = fit.fitted, fit.fitted.result.interval
    if (record := _steady_record(fitted)) is None:
        raise canvas.nothing_to_draw(
            "probability paper is for annual maxima without covariates. Use return_levels."
        )
    predictor = fitted.profiling if fitted.predictor.wants_profile else fitted.predictor

    def levels(chances: Floats) -> Estimates:
        found = predictor.estimate(_year_of(fitted, {}), -np.log1p(-chances), interval.level)
        return Estimates(*(x[0] for x in found))

    band = f"{interval.level * 100:g}% interval ({interval.method})"
    labels = f"Fitted {fitted.result.distribution}", band, fit.label("Annual maximum")
    floods.frequency(
        axes, record, exceedance_probabilities(record, fit.plotting_position), levels, labels
    )
    axes.set_title("Frequency curve")


def record(axes: Axes, fit: FitWithSeries, _: PlotOptions) -> None:
    rows, observed = fit.fitted.design.rows, fit.fitted.observed
    if rows.censoring is None:
        raise canvas.nothing_to_draw("the series has no intervals or thresholds. Use series.")
    years = observed.positions + 1.0 if rows.times is None else rows.times.decimal_year
    years = years if rows.years is None else rows.years.astype(float)
    floods.record_in_time(axes, years, rows.censoring, fit.label("Value"))
    axes.set(title="The record and its thresholds", xlabel="Year" if rows.times else "Row")


def profile(axes: Axes, fit: FitWithSeries, options: PlotOptions) -> None:
    fitted, level = fit.fitted, fit.fitted.result.interval.level
    if not fitted.estimator.has_profile:
        raise canvas.nothing_to_draw(
            "only a single series' maximum likelihood fit has a profile likelihood."
        )
    periods = (row.period for row in fitted.result.return_levels if row.level != 0)
    period = options.period or max(periods, default=2 if fitted.result.zero_probability else 100)
    year = _year_of(fitted, fit.at(options))
    with blaming("period"):
        rate, edge = yearly_rates([period], fitted.predictor.definition), ndtri((1 + level) / 2)
    roots = edge * np.r_[-15:0, 1:16] / 12
    best = fitted.predictor.estimate(year, rate, level).values[0, 0]
    if best == 0 and fitted.result.zero_probability:
        raise canvas.nothing_to_draw("that level lies among the zeros. Give a shorter `period`.")
    curve = _profiled(fitted, year, rate, roots)[0]
    axes.plot(np.insert(curve, 15, best), -(np.insert(roots, 15, 0) ** 2) / 2, color=BLUE)
    ends = " to ".join("unbounded" if np.isnan(x) else f"{x:.4g}" for x in curve[[3, -4]])
    axes.axhline(-(edge**2) / 2, color=RED, linewidth=1, label=f"{level * 100:g}% interval: {ends}")
    axes.plot(best, 0, color=INK, label=f"Estimate: {best:.4g}", **DOTS | {"markersize": 6})
    axes.set(title=f"Profile likelihood of the {period:g}-year level", xlabel=fit.label("Level"))
    axes.set_ylabel("Log-likelihood less its maximum")
    axes.legend()


def series(axes: Axes, fit: FitWithSeries, _: PlotOptions) -> None:
    fitted, layout = fit.fitted, fit.fitted.design.layout
    observed = fitted.observed.with_zeros or fitted.observed
    x = observed.positions + 1.0 if observed.times is None else observed.times.decimal_year
    if fit.series is not None and fitted.result.sample.method != "values":
        whole = _as_sampled(fit.series, fitted.result.sample)
        times = whole.rows.times
        every = np.arange(1.0, whole.rows.size + 1) if times is None else times.decimal_year
        axes.plot(
            *canvas.envelope(every, whole.values),
            color=GREY,
            linewidth=0.5,
            alpha=0.7,
            label="Series",
        )
    dots = DOTS | ({"markersize": 1.2, "rasterized": True} if len(x) > 2_000 else {})
    if censoring := (fitted.design.with_zeros or fitted.design.rows).censored:
        floods.draw_peaks(axes, x, censoring)
        if censoring.implied.any():
            unseen = np.where(censoring.implied, observed.values, np.nan)
            axes.plot(x, unseen, "_", color=GREY, markersize=3, label="Perception threshold")
    else:
        axes.plot(x, observed.values, color=INK, label="Extremes", **dots)
    if (threshold := fitted.result.sample.threshold) is not None:
        axes.axhline(threshold, color=INK, linestyle=":", linewidth=1, label="Threshold")
    elif layout.curve:
        thresholds = layout.thresholds(fitted.design.columns)
        axes.plot(x, thresholds, "_", color=canvas.colour(2), markersize=4, label="Threshold")
    rows, levels = _changing_levels(fitted, (2, 10, 100))
    for period, shade, line in zip(
        (2, 10, 100), (BLUE, canvas.colour(1), RED), levels.T, strict=True
    ):
        axes.plot(x[rows], line, color=shade, label=f"{period}-year level")
    axes.set(title="Extremes and their levels", xlabel="Year" if observed.times else "Row")
    axes.set_ylabel(fit.label("Value"))
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.14),
        ncols=4 if censoring else 6,
        columnspacing=1,
    )


def _as_sampled(series: Series, sample: SampleSummary) -> Series:
    if sample.method == "largest" and lists_years_events(series):
        return by_year(series)
    if (window := sample.window) and window.steps:
        return windowed(
            in_order(series), Window(duration=window.steps, statistic=window.statistic)
        )[0]
    return in_order(series)


def _changing_levels(fitted: Fitted, periods: tuple[int, ...]) -> tuple[np.ndarray, Floats]:
    """Some rows, and the levels of a year under the covariates of each."""
    design, layout = fitted.design, fitted.design.layout
    whole = design.with_zeros or design.rows
    rows = np.unique(np.linspace(0, whole.size - 1, 150).astype(int))
    years = whole_years(layout, conditions.yearly_rows(layout, whole.take(rows)), most_slots=2_000)
    rates = yearly_rates(periods, fitted.predictor.definition)
    return rows, solve_levels(layout, years, fitted.predictor.coefficients[None], rates)[0]
