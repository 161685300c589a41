"""Apply a model to the rows of a sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stormtail.arrays import Column, Floats, Ints, is_text
from stormtail.design import matrix
from stormtail.design.basis import Basis, orthonormalise
from stormtail.design.layout import Layout
from stormtail.design.matrix import Data
from stormtail.design.mixture import layout_type
from stormtail.design.model import Model
from stormtail.errors import StormtailError, count
from stormtail.families.family import Parameter
from stormtail.formula.terms import Formula
from stormtail.limits import require_within
from stormtail.results import At
from stormtail.sample.cycle import cycle_of
from stormtail.sample.sample import Sample, complete_rows
from stormtail.series.series import Rows, Series
from stormtail.series.times import WITHIN_YEAR

MIN_VALUES = 5


@dataclass(frozen=True, eq=False)
class Exposure:
    """The time for which a point process watched its threshold, by distinct conditions."""

    data: Data
    years: Floats
    labels: Ints | None = None
    """The year of each, where whole years are to be resampled."""


@dataclass(frozen=True, eq=False)
class Design:
    layout: Layout
    rows: Rows
    exposure: Exposure | None = None
    built: Sequence[Floats] = ()
    """The columns of each parameter, where they are at hand."""

    @cached_property
    def data(self) -> Data:
        return data_of(self.rows, self.layout.model.variables)

    @cached_property
    def columns(self) -> Floats:
        return (
            np.hstack(self.built) if self.built else self.layout.columns(self.data, self.rows.size)
        )


def data_of(rows: Rows, variables: tuple[str, ...]) -> dict[str, Column]:
    return {name: rows.variable(name) for name in variables}


def _learn(
    model: Model, data: Data, size: int, remember: matrix.Remember
) -> dict[Parameter, matrix.States]:
    states = {}
    for parameter, formula in model.formulas.items():
        try:
            states[parameter] = matrix.learn(formula, data, size, remember)
        except StormtailError as error:
            raise error.within(f"model.{parameter}") from None
    return states


def _require_cells(model: Model, states: dict[Parameter, matrix.States], rows: int) -> None:
    width = sum(matrix.width(formula, states[p]) for p, formula in model.formulas.items())
    require_within("coefficients", width, "The number of coefficients", "Simplify the model.")
    require_within(
        "design_cells", rows * width, "Rows × coefficients", "Take blocks or peaks, or fewer terms."
    )


def require_modest_design(model: Model, series: Series) -> None:
    """For a long series that is fitted as it is, without building anything."""
    rows = series.rows.keep(~np.isnan(series.values) & complete_rows(series.rows, model.variables))
    some = rows.take(np.random.default_rng(0).permutation(rows.size)[:20_000])
    try:
        states = _learn(model, data_of(some, model.variables), some.size, matrix.afresh)
    except ValueError:  # the fit will say so, if it is true of all rows
        return
    _require_cells(model, states, rows.size)


def build_design(model: Model, sample: Sample, by_year: bool = False) -> Design:
    rows = sample.rows
    _require_enough(sample, 3 * model.blend.size if model.components else 0)
    data = data_of(rows, model.variables)
    exposure = _exposure(model, sample, by_year) if model.family.peaks == "process" else None
    remember = _memory(rows)
    states, bases, built = _learn(model, data, rows.size, remember), {}, {}
    _require_enough(sample, sum(matrix.freedom(f, states[p]) for p, f in model.formulas.items()))
    _require_cells(model, states, rows.size + (len(exposure.years) if exposure else 0))
    try:
        for parameter, formula in model.formulas.items():
            bases[parameter], built[parameter] = _orthonormal(
                formula, states[parameter], data, rows.size, remember
            )
    except StormtailError as error:
        raise error.within(f"model.{parameter}") from None
    dated = tuple(name for name in model.variables if rows.is_calendar(name))
    cycle = cycle_of(sample, any(name in WITHIN_YEAR for name in dated), model.family.peaks)
    spanned = data | (data_of(sample.watched, dated) if sample.watched else {})
    ranges = {n: (float(x.min()), float(x.max())) for n, x in spanned.items() if not is_text(x)}
    last_row = _last_row(sample.watched or rows, model.variables, with_year=cycle.seasonal)
    threshold = sample.summary.threshold
    layout = layout_type(model)(
        model, bases, threshold, sample.cadence, cycle, dated, ranges, last_row
    )
    return Design(layout, rows, exposure, tuple(built.values()))


def _memory(rows: Rows) -> matrix.Remember:
    """Long rows are seldom given many models, and their columns are costly to keep for long."""
    return (rows if rows.size <= 5_000 else Rows(rows.size)).derive


def _orthonormal(
    formula: Formula, states: matrix.States, data: Data, size: int, remember: matrix.Remember
) -> tuple[Basis, Floats]:
    def make() -> tuple[Basis, Floats]:
        columns = matrix.build(formula, states, data, size, remember)
        basis = orthonormalise(formula, states, columns)
        return basis, columns @ basis.transform

    made: tuple[Basis, Floats] = remember(("basis", formula.text), make)
    return made


def _require_enough(sample: Sample, coefficients: int) -> None:
    if sample.rows.size >= (needed := max(MIN_VALUES, coefficients + 2)):
        return
    remedies = {
        "values": "Send more values",
        "blocks": "Send a longer record, lower `min_coverage`",
        "peaks": f"Choose a less extreme threshold than {sample.summary.threshold}",
    }
    dropped = "".join(f" {n.message}" for n in sample.notices if n.code.endswith("_dropped"))
    raise StormtailError(
        "too_few_values",
        f"The sample has {count(sample.rows.size, 'usable value')} and the model needs {needed}.{dropped} "
        f"{remedies[sample.summary.method]}, or simplify the model.",
    )


def _exposure(model: Model, sample: Sample, by_year: bool) -> Exposure:
    assert sample.watched is not None
    complete = complete_rows(sample.watched, model.variables)
    watched = sample.watched.keep(complete)
    data = data_of(watched, model.variables)
    labels = sample.watched_clusters()[complete] if by_year else None
    key = np.zeros(watched.size, np.int64) if labels is None else labels - labels.min()
    for column in data.values():
        codes = np.unique(column, return_inverse=True)[1]
        key = np.unique(key * watched.size + codes, return_inverse=True)[1]
    _, first, counts = np.unique(key, return_index=True, return_counts=True)
    distinct = {name: column[first] for name, column in data.items()}
    return Exposure(
        distinct, counts / sample.cadence.in_season, None if labels is None else labels[first]
    )


def _last_row(rows: Rows, variables: tuple[str, ...], with_year: bool) -> At:
    last = np.flatnonzero(complete_rows(rows, variables))[-1]
    names = ("year", *variables) if with_year else variables
    row = {name: rows.variable(name)[last : last + 1].tolist()[0] for name in names}
    whole = {n: int(v) for n, v in row.items() if rows.is_calendar(n) and v.is_integer()}
    return row | whole
