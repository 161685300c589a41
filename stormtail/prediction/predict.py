"""Answer a prediction request from a stored fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats, finite_or_none
from stormtail.prediction import conditions
from stormtail.prediction.estimates import Estimates, Replicates
from stormtail.prediction.level_intervals import (
    UNBOUNDED,
    negative_level,
    replicated_levels,
    symmetric_levels,
)
from stormtail.prediction.levels import (
    default_definition,
    passing_rates,
    return_periods,
    solve_levels,
    yearly_rates,
)
from stormtail.prediction.moment_limits import MomentErrors
from stormtail.prediction.posterior import Draws
from stormtail.prediction.regional import OPEN_BOUND, SiteErrors, regional_levels
from stormtail.prediction.spans import Spans, single_rows, whole_years
from stormtail.schema.errors import Notice
from stormtail.schema.fit import Definition, PredictionSpec
from stormtail.schema.limits import LIMITS, require_within
from stormtail.schema.names import Parameter
from stormtail.schema.results import (
    At,
    Exceedance,
    Interval,
    ParametersAt,
    Prediction,
    QuantileAt,
    ReturnLevel,
)


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fitted model, without its data."""

    layout: Layout
    coefficients: Floats
    covariance: Floats
    definition: Definition
    interval: Interval
    replicates: Replicates | None = None
    with_rate: Floats | None = None
    """As `Levels.standard_errors` takes it, for one fit."""
    non_negative: bool = False
    """No value of the sample is negative, so a negative level deserves a warning."""
    profile: Callable[[Spans, Floats, Estimates, float], Estimates] | None = None
    """Gives symmetric intervals the ends of the profile. It needs the data and a kernel."""
    site_errors: SiteErrors | None = None
    """For a site of a region."""
    moment_errors: MomentErrors | None = None
    """For a fit by expected moments."""

    @property
    def draws(self) -> Draws | None:
        drawn = self.replicates
        return (
            Draws(self.layout, self.coefficients, drawn)
            if drawn is not None and drawn.posterior
            else None
        )

    def levels(self, spans: Spans, targets: Floats) -> Floats:
        """Those of `estimate`, without their intervals."""
        if self.draws:
            return self.estimate(spans, targets, self.interval.level).values
        return solve_levels(self.layout, spans, self.coefficients[None], targets)[0]

    def rates(self, spans: Spans, values: Floats, definition: Definition) -> Floats:
        """How often each span passes each value. Only a posterior's depend on the definition."""
        if draws := self.draws:
            return draws.rates(spans, values, definition)
        return passing_rates(self.layout, spans, self.coefficients[None], values)[0]

    @property
    def wants_profile(self) -> bool:
        return self.interval.method == "profile" and self.layout.format > 1 and self.layout.size > 0

    def estimate(self, spans: Spans, targets: Floats, level: float) -> Estimates:
        if errors := self.site_errors:
            return regional_levels(self.layout, self.coefficients, errors, spans, targets, level)
        if limits := self.moment_errors:
            found = limits.levels(-targets, level)
            return Estimates(*(np.tile(x, (len(spans), 1)) for x in found))
        if (drawn := self.replicates) is not None:
            return replicated_levels(self.layout, self.coefficients, drawn, spans, targets, level)
        with_rate = None if self.with_rate is None else self.with_rate[None]
        fits = self.coefficients[None], self.covariance[None], with_rate
        found = symmetric_levels(self.layout, fits, spans, targets, level)
        found = self.profile(spans, targets, found, level) if self.profile else found
        return Estimates(*(part[0] for part in found))

    def stored_interval(self, level: float) -> tuple[Interval, list[Notice]]:
        """How `estimate` makes its intervals."""
        if self.interval.method != "profile" or self.profile:
            own = self.interval
            return own if level == own.level else replace(own, level=level), []
        message = (
            "These intervals are symmetric, since too many were asked for to profile them all. "
            "Ask for fewer at once, or send the fit again with this `at`."
            if self.layout.format > 1
            else "These intervals are symmetric, since a profile needs a refit. For the fit's kind, "
            "send it again with this `at`; a bootstrap's replicates serve any later prediction."
        )
        return Interval("delta", level), [Notice("symmetric_interval", message)]


def require_modest(rows: Sequence[object] | None, *lists: Sequence[float]) -> None:
    amount = len(rows or [{}]) * max(sum(map(len, lists)), 1)
    require_within(
        "predictions", amount, "Rows of `at` × values asked for", "Ask in several parts."
    )


def return_level_rows(at: Sequence[At], periods: Sequence[float], rows: Any) -> list[ReturnLevel]:
    """`rows` are as `Estimates.rows` gives them, each with any predictive level at its end."""
    return [
        ReturnLevel(period, row, level, error, lower, upper, conditions.averaged_in(row), *more)
        for row, by_period in zip(at, rows, strict=True)
        for period, (level, error, lower, upper, *more) in zip(periods, by_period, strict=True)
    ]


def undefined_level(layout: Layout) -> Notice:
    cause = "the formulas give an impossible parameter or an overflow at those covariates"
    if layout.threshold is not None:
        cause = f"it falls short of the threshold ({layout.threshold:g}), or {cause}"
    elif layout.curve:
        cause = f"it falls short of the year's highest threshold, or {cause}"
    return Notice("undefined_level", f"A figure is null because {cause}.")


class Conditions(NamedTuple):
    """The rows of a request: as they are shown, and with all the variables that follow from them."""

    asked: list[At]
    at: list[At]
    yearly_at: list[At]
    rows: list[At]
    yearly_rows: list[At]

    @staticmethod
    def of(layout: Layout, wanted: Sequence[conditions.Asked] | None) -> "Conditions":
        asked = conditions.as_asked(layout, wanted or ())
        at = asked or [layout.last_row]
        yearly_at = asked or [layout.last_row | dict.fromkeys(layout.sub_annual)]
        rows = conditions.resolve(layout, at)
        yearly_rows = rows if yearly_at == at else conditions.resolve(layout, yearly_at)
        return Conditions(asked, at, yearly_at, rows, yearly_rows)


class Figures(NamedTuple):
    """The numbers of a prediction, by row of `at`, with None where one is undefined."""

    levels: Any
    """As `Estimates.rows` gives them, like the quantiles."""
    quantiles: Any
    exceedances: Any
    """For each value: the probability for one row, that for the year, and the return period."""
    parameters: list[dict[Parameter, float | None]]
    notices: list[Notice]
    varies_in_year: bool = False


def predict(predictor: Predictor, spec: PredictionSpec) -> Prediction:
    require_modest(spec.at, spec.return_periods, spec.probabilities, spec.values)
    given = Conditions.of(predictor.layout, spec.at)
    return described(predictor, spec, spec.values, given, _figures(predictor, spec, given))


def _figures(predictor: Predictor, spec: PredictionSpec, given: Conditions) -> Figures:
    layout, level = predictor.layout, spec.level or predictor.interval.level
    definition = spec.return_period_definition or predictor.definition
    years = whole_years(layout, given.yearly_rows)
    levels, quantiles, exceedances, notices = None, None, None, []
    if spec.return_periods:
        found = predictor.estimate(
            years, targets := yearly_rates(spec.return_periods, definition), level
        )
        more = (
            [draws.predictive_levels(years, targets, definition)]
            if (draws := predictor.draws)
            else []
        )
        levels, notices = found.rows(*more), negative_level(layout, found) * predictor.non_negative
    if spec.probabilities:
        hazards = row_hazards(layout, spec.probabilities)
        quantiles = predictor.estimate(single_rows(layout, given.rows), hazards, level).rows()
    days = _days(layout, given.rows, years)
    if spec.values:
        own = days if given.rows == given.yearly_rows else _days(layout, given.yearly_rows, years)
        exceedances = _exceedances(predictor, years, own, spec.values, definition)
    parameters = [_parameters(predictor, day) for day in days]
    return Figures(levels, quantiles, exceedances, parameters, notices, any(d.yearly for d in days))


def described(
    predictor: Predictor,
    spec: PredictionSpec,
    values: Sequence[float],
    given: Conditions,
    found: Figures,
) -> Prediction:
    """The figures as a result, with its warnings."""
    layout = predictor.layout
    notices = conditions.extrapolation(layout, given.rows)
    if spec.return_periods or values:
        notices += conditions.covariate_notices(layout, given.asked)
    notices += found.notices
    return_levels, quantiles, exceedances = [], [], []
    if spec.return_periods:
        named = given.asked or [conditions.default_row(layout)]
        return_levels = return_level_rows(named, spec.return_periods, found.levels)
    if spec.probabilities:
        quantiles = [
            QuantileAt(probability, row, *figures)
            for row, by_probability in zip(given.at, found.quantiles, strict=True)
            for probability, figures in zip(spec.probabilities, by_probability, strict=True)
        ]
    if values:
        exceedances = [
            Exceedance(value, row, *three)
            for row, by_value in zip(given.yearly_at, found.exceedances, strict=True)
            for value, three in zip(values, by_value, strict=False)
        ]
    bounded = [(r.level, r.lower, r.upper) for r in return_levels]
    bounded += [(q.value, q.lower, q.upper) for q in quantiles]
    may_be_open = predictor.profile or predictor.site_errors
    if may_be_open and any(value is not None and None in ends for value, *ends in bounded):
        notices.append(UNBOUNDED if predictor.profile else OPEN_BOUND)
    figures = [row[0 if may_be_open else 2] for row in bounded]
    if None in figures + [e.annual_probability for e in exceedances]:
        notices.append(undefined_level(layout))
    if any(e.annual_probability == 0 for e in exceedances):
        message = "A value lies past the fitted distribution's end, so its return period is null."
        notices.append(Notice("beyond_end_point", f"{message} That end is uncertain too."))
    if found.varies_in_year:
        message = "Parameters and one row's probability change through the year, so some are null."
        notices.append(Notice("varies_in_year", f"{message} Give `time` in `at` for one date."))
    parameters = [
        ParametersAt(row, **own) for row, own in zip(given.at, found.parameters, strict=True)
    ]
    interval, caveats = predictor.stored_interval(spec.level or predictor.interval.level)
    notices += caveats if bounded else []
    definition = spec.return_period_definition or predictor.definition
    return Prediction(
        parameters, return_levels, quantiles, exceedances, definition, interval, notices
    )


def row_hazards(layout: Layout, probabilities: Sequence[float]) -> Floats:
    """The targets at which one row is at or below its level with these probabilities."""
    tail, below = layout.model.tail, np.array(probabilities)
    return tail.hazard(np.log1p(-below) if tail.lower else np.log(below))


def _days(layout: Layout, rows: Sequence[At], years: Spans) -> list[Spans]:
    """For each row, its own slot or, if it names no date, all those of its year."""
    dated = [i for i, row in enumerate(rows) if all(name in row for name in layout.model.variables)]
    own = single_rows(layout, [rows[i] for i in dated]) if dated else years
    place = {row: k for k, row in enumerate(dated)}
    days = [
        own[place[i] : place[i] + 1] if i in place else years[i : i + 1] for i in range(len(rows))
    ]
    return [
        replace(day, weights=np.ones((1, 1)), yearly=False) if day.weights.size == 1 else day
        for day in days
    ]


def _parameters(predictor: Predictor, day: Spans) -> dict[Parameter, float | None]:
    layout = predictor.layout
    natural = layout.natural(layout.theta(day.columns[0], predictor.coefficients[None]))
    if (draws := predictor.draws) and day.weights.size == 1:
        each = layout.natural(layout.theta(day.columns[0], draws.centre + draws.drawn.shifts))
        natural = {p: np.median(values, axis=0)[None] for p, values in each.items()}
    steady = {
        p: v[0, :1] for p, v in natural.items() if np.allclose(v, v[0, 0], rtol=1e-12, atol=0)
    }
    return {p: finite_or_none(value)[0] for p, value in steady.items()}


def _exceedances(
    predictor: Predictor,
    years: Spans,
    days: Sequence[Spans],
    values: Sequence[float],
    definition: Definition,
) -> Any:
    layout, asked = predictor.layout, np.array(values)
    rates = predictor.rates(years, asked, "annual")
    recurring = (
        predictor.rates(years, asked, definition)
        if predictor.draws and definition != "annual"
        else rates
    )
    hazards = np.full_like(rates, np.nan)
    of_row = default_definition(layout.model.tail)  # which averages one row's probability
    for i, day in enumerate(days):
        if not day.yearly:
            hazards[i] = predictor.rates(day, asked, of_row)[0]
    return exceedance_rows(layout, hazards, rates, return_periods(recurring, definition))


def exceedance_rows(layout: Layout, hazards: Floats, rates: Floats, periods: Floats) -> Any:
    """From the hazard of one row, the passes in a year, and the return periods."""
    one_row = -np.expm1(layout.model.tail.from_hazard(hazards))
    figures = np.stack([one_row, -np.expm1(-rates), periods], axis=-1)
    return finite_or_none(figures + 0.0)


def can_profile(predictor: Predictor, spec: PredictionSpec) -> bool:
    """Past the limit on profiles, a prediction keeps symmetric intervals and says so."""
    wanted = len(spec.at or [{}]) * (len(spec.return_periods) + len(spec.probabilities))
    return predictor.wants_profile and 0 < wanted <= LIMITS.profiles
