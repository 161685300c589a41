"""Predict from many stored fits at once. Those with steady years are solved together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from stormtail.numerics.arrays import Floats, finite_or_none
from stormtail.prediction.conditions import Asked
from stormtail.prediction.estimates import Estimates
from stormtail.prediction.level_intervals import negative_level
from stormtail.prediction.levels import return_periods, yearly_rates
from stormtail.prediction.predict import (
    Conditions,
    Figures,
    Predictor,
    described,
    exceedance_rows,
    predict,
    row_hazards,
)
from stormtail.prediction.spans import whole_years
from stormtail.prediction.steady import SteadyYears, steady_kind
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import PredictionSpec
from stormtail.schema.results import Prediction

Answer = TypeVar("Answer")


class Question(NamedTuple):
    predictor: Predictor
    at: Sequence[Asked] | None
    values: Sequence[float] | Floats


class Rarity(NamedTuple):
    """For one year of one fit, with NaN where a figure is undefined."""

    levels: Floats
    rates: Floats
    """How often each value is passed."""
    conditions: Conditions


class _Group(NamedTuple):
    questions: list[Question]
    given: list[Conditions]
    years: SteadyYears
    coefficients: Floats

    @property
    def values(self) -> Floats:
        """(fit, value), with NaN after each fit's last."""
        padded = np.full((len(self.questions), max(len(q.values) for q in self.questions)), np.nan)
        for row, question in zip(padded, self.questions, strict=True):
            row[: len(question.values)] = question.values
        return padded


def _answer(
    questions: Sequence[Question],
    alike: Callable[[Predictor], Hashable],
    together: Callable[[_Group], list[Answer]],
    alone: Callable[[Question], Answer],
) -> list[Answer | StormtailError]:
    """`alike` gives what else the fits of a group must share, or None for one that must go alone."""
    groups: dict[Hashable, dict[int, Conditions]] = defaultdict(dict)
    for k, (predictor, at, _) in enumerate(questions):
        with suppress(StormtailError):
            given = Conditions.of(predictor.layout, at)
            if (kind := steady_kind(predictor.layout, given.yearly_rows)) and alike(predictor):
                groups[kind, alike(predictor), len(given.rows)][k] = given
    found: dict[int, Answer | StormtailError] = {}
    for members in groups.values():
        own, every = [questions[k] for k in members], list(members.values())
        with suppress(StormtailError):  # each then finds its own error
            years = SteadyYears.of_layouts(
                [q.predictor.layout for q in own], [c.rows for c in every]
            )
            group = _Group(own, every, years, np.array([q.predictor.coefficients for q in own]))
            found.update(zip(members, together(group), strict=True))
    for k in range(len(questions)) - found.keys():
        try:
            found[k] = alone(questions[k])
        except StormtailError as error:
            found[k] = error
    return [found[k] for k in range(len(questions))]


@np.errstate(all="ignore")
def rarities(
    questions: Sequence[Question], periods: Sequence[float]
) -> list[Rarity | StormtailError]:
    """Each question has one row in `at`. Periods have the definition of each fit."""

    def together(group: _Group) -> list[Rarity]:
        targets = yearly_rates(periods, group.questions[0].predictor.definition)
        levels = group.years.levels(group.coefficients, targets)[:, 0]
        rates = group.years.rates(group.coefficients, group.values)[:, 0]
        return [
            Rarity(levels[k], rates[k, : len(question.values)], group.given[k])
            for k, question in enumerate(group.questions)
        ]

    def alone(question: Question) -> Rarity:
        predictor, layout = question.predictor, question.predictor.layout
        given = Conditions.of(layout, question.at)
        year, definition = whole_years(layout, given.yearly_rows), predictor.definition
        levels = predictor.levels(year, yearly_rates(periods, definition))
        return Rarity(
            levels[0], predictor.rates(year, np.asarray(question.values), definition)[0], given
        )

    return _answer(questions, lambda fit: None if fit.draws else fit.definition, together, alone)


@np.errstate(all="ignore")
def predict_many(
    questions: Sequence[Question], spec: PredictionSpec
) -> list[Prediction | StormtailError]:
    """As `predict` would for each, but with the values of its own question."""

    def alike(fit: Predictor) -> Hashable:
        symmetric = (
            fit.replicates is None
            and fit.with_rate is None
            and not (fit.profile or fit.site_errors)
        )
        return (fit.definition, fit.interval.level) if symmetric else None

    def together(group: _Group) -> list[Prediction]:
        return [
            described(question.predictor, spec, list(question.values), given, figures)
            for question, given, figures in zip(*group[:2], _figures(group, spec), strict=True)
        ]

    def alone(question: Question) -> Prediction:
        return predict(question.predictor, spec.model_copy(update={"values": question.values}))

    return _answer(questions, alike, together, alone)


def _figures(group: _Group, spec: PredictionSpec) -> list[Figures]:
    fits, years, own = [q.predictor for q in group.questions], group.years, group.coefficients
    layout, level, rows = years.layout, spec.level or fits[0].interval.level, years.single_rows()
    definition = spec.return_period_definition or fits[0].definition
    covariances = np.array([fit.covariance for fit in fits])
    levels = quantiles = exceedances = [None] * len(fits)
    notices = {}
    if spec.return_periods:
        found = years.symmetric(
            own, covariances, yearly_rates(spec.return_periods, definition), level
        )
        levels = found.rows()
        for k in np.flatnonzero(((found.values < 0) | (found.lower < 0)).any(axis=(1, 2))).tolist():
            one = Estimates(*(part[k] for part in found))
            notices[k] = negative_level(layout, one) * fits[k].non_negative
    if spec.probabilities:
        hazards = row_hazards(layout, spec.probabilities)
        quantiles = rows.symmetric(own, covariances, hazards, level).rows()
    if (values := group.values).size:
        hazards = rows.rates(own, values)
        rates = hazards * years.weights[..., None]
        exceedances = exceedance_rows(layout, hazards, rates, return_periods(rates, definition))
    natural = years.parameters(own)
    parameters = [
        [dict(zip(natural, row, strict=True)) for row in by_row]
        for by_row in finite_or_none(np.stack(list(natural.values()), axis=-1))
    ]
    return [
        Figures(levels[k], quantiles[k], exceedances[k], parameters[k], notices.get(k, []))
        for k in range(len(fits))
    ]
