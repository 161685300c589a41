"""Judge models of any sample by how well they foretell the series' annual maxima."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stormtail.data.sample.draw import draw
from stormtail.data.sample.partition import partition_of
from stormtail.data.sample.sample import Sample, without_gaps
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.stated import Stated
from stormtail.diagnostics.observed import positions
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.pipeline import as_modelled, sample_for
from stormtail.fitting.plan import Plan
from stormtail.fitting.solve import solve
from stormtail.models.design.design import build_design
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction import conditions
from stormtail.prediction.levels import solve_levels
from stormtail.prediction.spans import Spans, pooled, whole_years
from stormtail.schema.errors import StormtailError
from stormtail.schema.sample import Blocks, InBlocks, Largest

SCORED = 1 - 1 / np.array([2.0, 5.0, 10.0, 20.0, 50.0])
"""The annual probabilities at which quantiles are scored."""


@dataclass(frozen=True, eq=False)
class AnnualMaxima:
    sample: Sample
    year_of_rows: Ints
    """For each row of the series, the number of its year."""

    @property
    def years(self) -> Ints:
        return self.year_of_rows[self.sample.positions]


def annual_maxima(
    series: Series, plans: Sequence[Plan], variables: tuple[str, ...]
) -> AnnualMaxima:
    """Years are as the first model with yearly blocks has them."""
    rows, samples = series.rows, [plan.spec.sample for plan in plans]
    paced = rows.times is not None or rows.per_year is not None
    yearly = (
        s
        for s in samples
        if isinstance(s, InBlocks) and s.block == "year" and not (s.size and paced)
    )
    months = next((s.months for s in samples if s and s.months), None)
    if len({frozenset((s and s.months) or range(1, 13)) for s in samples}) > 1:
        raise StormtailError(
            "too_few_values", "Models of different `months` describe different values."
        )
    if len(windows := {s and s.window for s in samples}) > 1:
        raise StormtailError(
            "too_few_values", "Models with different windows describe different values."
        )
    usual = Blocks(months=months) if paced else Blocks(size=1)
    spec = next(yearly, usual.model_copy(update={"window": windows.pop()}))
    if series.history and draw(series, samples[0], plans[0].model.tail.lower).rows.censored:
        raise StormtailError("too_few_values", "Some values are known only by their bounds.")
    whole = None if spec.window or isinstance(spec, Largest) else draw(series, None)
    if whole and whole.observed.record == "events" and rows.times is None:
        raise StormtailError("too_few_values", "Undated events cannot be sorted into years.")
    sample = whole if whole and whole.one_a_year else draw(series, spec, plans[0].model.tail.lower)
    rows_are_maxima, sample = sample is whole, without_gaps(sample.of_heads(), variables)
    if sample.rows.size < 5:
        raise StormtailError("too_few_values", "The series has under 5 whole years.")
    if rows_are_maxima:
        return AnnualMaxima(sample, np.arange(sample.series.rows.size))
    cut, years = partition_of(sample.observed, spec), np.full(sample.series.rows.size, -1)
    years[cut.members] = cut.block_of
    return AnnualMaxima(sample, years)


def _years(layout: Layout, rows: Rows) -> Spans:
    return whole_years(layout, conditions.yearly_rows(layout, rows), most_slots=1_000)


def _levels(layout: Layout, coefficients: Floats, years: Spans, probabilities: Floats) -> Floats:
    """A threshold model puts a year without a peak at its threshold."""
    found = solve_levels(layout, years, coefficients[None], -np.log(probabilities))[0]
    sign = layout.model.tail.sign
    highest = sign * (sign * layout.thresholds(years.columns)).max(axis=1, keepdims=True)
    return np.where(np.isnan(found), highest, found)


def relative_rmse(fitted: Fitted, maxima: AnnualMaxima) -> float:
    layout, seen = fitted.design.layout, np.sort(maxima.sample.values)
    seen = seen[::-1] if layout.model.tail.lower else seen
    rows = maxima.sample.rows if layout.model.variables else maxima.sample.rows.take(np.arange(1))
    average = pooled(_years(layout, rows), np.full(rows.size, 1 / rows.size))
    levels = _levels(layout, fitted.predictor.coefficients, average, positions(len(seen)))[0]
    return float(np.sqrt(np.mean((levels / seen - 1) ** 2)))


def _without(maxima: AnnualMaxima, held: Ints) -> Series:
    """The series less some years, which must not pass for years without an event."""
    series, observed = maxima.sample.series, maxima.sample.observed
    values = np.where(np.isin(maxima.year_of_rows, maxima.years[held]), np.nan, series.values)
    if observed.record != "events" and series.rows.stated.years is None:
        return replace(series, values=values)
    stated = Stated(record=observed.record, years=max(observed.years - len(held), 1e-3))
    return replace(series, values=values, rows=replace(series.rows, stated=stated))


def quantile_score(
    plan: Plan, maxima: AnnualMaxima, variables: tuple[str, ...], folds: int
) -> float:
    """The mean pinball loss on years that the model did not see; NaN if a fold cannot be fitted."""
    years, losses = maxima.years, []
    if (taken := plan.spec.sample) and taken.window:  # the series of `maxima` has had it applied
        plain = {"sample": taken.model_copy(update={"window": None})}
        plan = replace(plan, spec=plan.spec.model_copy(update=plain))
    for fold in range(min(folds, len(years))):
        held = np.arange(fold, len(years), folds)
        sample = as_modelled(sample_for(_without(maxima, held), plan, variables), plan)
        if isinstance(sample, StormtailError):
            return np.nan
        try:
            design = build_design(plan.model, sample)
            estimator, found, _ = solve(plan, design, [sample], sample.values[None])
            design = estimator.design
            unseen = _years(design.layout, maxima.sample.rows.take(held))
        except StormtailError:
            return np.nan
        if not found.converged[0]:
            return np.nan
        misses = maxima.sample.values[held, None] - _levels(
            design.layout, found.coefficients[0], unseen, SCORED
        )
        misses = -misses if plan.model.tail.lower else misses
        losses.append(misses * (SCORED - (misses < 0)))
    return float(np.concatenate(losses).mean())


def akaike_weights(criteria: Floats) -> Floats:
    """NaN where a criterion is."""
    shares = np.exp((np.fmin.reduce(criteria) - criteria) / 2)
    return shares / np.nansum(shares)
