"""Thresholds that follow a formula, by quantile regression on all observed rows."""

from collections.abc import Sequence

import numpy as np

from stormtail.data.sample.draw import draw
from stormtail.data.sample.sample import Sample, complete_rows
from stormtail.data.sample.threshold import ThresholdCurve
from stormtail.data.sample.yearly import yearly_samples
from stormtail.data.series.observed_time import ObservedTime
from stormtail.data.series.series import Series
from stormtail.models.design import matrix
from stormtail.models.design.basis import orthonormalise
from stormtail.models.design.model import THRESHOLD_FIELD, parse_unpenalised
from stormtail.models.design.record import data_of
from stormtail.numerics.arrays import Floats
from stormtail.numerics.quantile_regression import quantile_regression
from stormtail.schema.errors import StormtailError, blaming
from stormtail.schema.limits import require_within
from stormtail.schema.sample import AnySample, Quantile


def draw_samples(
    members: Sequence[Series | StormtailError], spec: AnySample | None, lower: bool
) -> list[Sample | StormtailError]:
    """Each series succeeds or fails alone."""

    def attempt(series: Series | StormtailError) -> Sample | StormtailError:
        try:
            return (
                series if isinstance(series, StormtailError) else draw_sample(series, spec, lower)
            )
        except StormtailError as error:
            return error

    yearly = yearly_samples(members) if spec is None and len(members) > 1 else {}
    return [yearly.get(k) or attempt(series) for k, series in enumerate(members)]


def draw_sample(series: Series, spec: AnySample | None, lower: bool = False) -> Sample:
    """The extremes of a series, whatever its threshold."""
    return draw(series, spec, lower, fit_threshold)


def threshold_variables(spec: AnySample | Quantile | float | None) -> tuple[str, ...]:
    text = None if spec is None or isinstance(spec, int | float) else spec.formula
    formula = parse_unpenalised(text, THRESHOLD_FIELD)
    return formula.variables if formula else ()


def fit_threshold(
    series: Series, observed: ObservedTime, spec: Quantile
) -> tuple[ThresholdCurve, Floats]:
    """The curve, and its value at each row of the series, or NaN where it has none."""
    formula = parse_unpenalised(spec.formula, THRESHOLD_FIELD)
    assert formula is not None
    complete = complete_rows(observed.rows, formula.variables)
    rows, positions = observed.rows.keep(complete), observed.positions[complete]
    data, values = data_of(rows, formula.variables), series.values[positions]
    with blaming(THRESHOLD_FIELD):
        _require_rows(values, 1)
        states = matrix.learn(formula, data, rows.size)
        width = matrix.width(formula, states)
        require_within("threshold_coefficients", width, "Its coefficients", "Use fewer terms.")
        require_within("design_cells", rows.size * width, "Rows × coefficients", "Use fewer terms.")
        _require_rows(values, width)
        columns = matrix.build(formula, states, data, rows.size)
        basis = orthonormalise(formula, states, columns)
        columns = columns @ basis.transform
        found = _regress(columns, values, observed.row_years()[complete], spec.quantile)
    fitted, thresholds = columns @ found, np.full(series.rows.size, np.nan)
    # The curve passes through some rows, and rounding must not make peaks of them.
    thresholds[positions] = np.where(np.abs(values - fitted) < 1e-7 * values.std(), values, fitted)
    coefficients = tuple((basis.transform @ found).tolist())
    return ThresholdCurve(formula.text, states, basis.names, coefficients), thresholds


def _require_rows(values: Floats, width: int) -> None:
    if len(values) < (needed := 10 * width):
        detail = (
            f"{len(values):,} rows have a value and every variable, and the formula needs "
            f"{needed:,}. Send a longer record, or use fewer terms."
        )
        raise StormtailError("too_few_values", detail)
    if np.abs(values).max() > 1e100:
        raise StormtailError("outside_support", "The values pass 1e100. Change their units.")


def _regress(columns: Floats, values: Floats, weights: Floats, quantile: float) -> Floats:
    try:
        return quantile_regression(columns, values, weights, quantile)
    except ArithmeticError:
        detail = "The quantile regression found no solution. Use fewer terms, or a fixed threshold."
        raise StormtailError("no_maximum", detail) from None
