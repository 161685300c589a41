"""Apply a model to the rows of a sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stormtail.arrays import Column, Floats, is_text
from stormtail.design import matrix
from stormtail.design.basis import orthonormalise
from stormtail.design.layout import Layout
from stormtail.design.matrix import Data
from stormtail.design.model import Model
from stormtail.errors import StormtailError
from stormtail.limits import LIMITS, require_within
from stormtail.results import At
from stormtail.sample.cycle import cycle_of
from stormtail.sample.sample import Sample, complete_rows
from stormtail.series.series import Rows
from stormtail.series.times import WITHIN_YEAR

MIN_VALUES = 5


@dataclass(frozen=True, eq=False)
class Exposure:
    """The time for which a point process watched its threshold, by distinct conditions."""

    data: Data
    years: Floats


@dataclass(frozen=True, eq=False)
class Design:
    layout: Layout
    rows: Rows
    exposure: Exposure | None = None

    @cached_property
    def data(self) -> Data:
        return data_of(self.rows, self.layout.model.variables)

    @cached_property
    def columns(self) -> Floats:
        return self.layout.columns(self.data, self.rows.size)


def data_of(rows: Rows, variables: tuple[str, ...]) -> dict[str, Column]:
    return {name: rows.variable(name) for name in variables}


def build_design(model: Model, sample: Sample) -> Design:
    rows = sample.rows
    _require_enough(sample, 0)
    data = data_of(rows, model.variables)
    exposure = _exposure(model, sample) if model.family.peaks == "process" else None
    states, bases = {}, {}
    try:
        for parameter, formula in model.formulas.items():
            states[parameter] = matrix.learn(formula, data, rows.size)
    except StormtailError as error:
        raise error.within(f"model.{parameter}") from None
    width = sum(matrix.width(formula, states[p]) for p, formula in model.formulas.items())
    _require_enough(sample, width)
    if width > LIMITS.coefficients:
        require_within("coefficients", width, "The number of coefficients", "Simplify the model.")
    cells = (rows.size + (len(exposure.years) if exposure else 0)) * width
    require_within(
        "design_cells", cells, "Rows × coefficients", "Take blocks or peaks, or fewer terms."
    )
    try:
        for parameter, formula in model.formulas.items():
            bases[parameter] = orthonormalise(formula, states[parameter], data, rows.size)
    except StormtailError as error:
        raise error.within(f"model.{parameter}") from None

    dated = tuple(name for name in model.variables if rows.is_calendar(name))
    cycle = cycle_of(sample, any(name in WITHIN_YEAR for name in dated), model.family.peaks)
    spanned = data | (data_of(sample.watched, dated) if sample.watched else {})
    ranges = {n: (float(x.min()), float(x.max())) for n, x in spanned.items() if not is_text(x)}
    last_row = _last_row(sample.watched or rows, model.variables, with_year=cycle.seasonal)
    threshold = sample.summary.threshold
    layout = Layout(model, bases, threshold, sample.cadence, cycle, dated, ranges, last_row)
    return Design(layout, rows, exposure)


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
        f"The sample has {sample.rows.size} usable values and the model needs {needed}.{dropped} "
        f"{remedies[sample.summary.method]}, or simplify the model.",
    )


def _exposure(model: Model, sample: Sample) -> Exposure:
    assert sample.watched is not None
    watched = sample.watched.keep(complete_rows(sample.watched, model.variables))
    data = data_of(watched, model.variables)
    key = np.zeros(watched.size, np.int64)
    for column in data.values():
        codes = np.unique(column, return_inverse=True)[1]
        key = np.unique(key * watched.size + codes, return_inverse=True)[1]
    _, first, counts = np.unique(key, return_index=True, return_counts=True)
    distinct = {name: column[first] for name, column in data.items()}
    return Exposure(distinct, counts / sample.cadence.in_season)


def _last_row(rows: Rows, variables: tuple[str, ...], with_year: bool) -> At:
    last = np.flatnonzero(complete_rows(rows, variables))[-1]
    names = ("year", *variables) if with_year else variables
    row = {name: rows.variable(name)[last : last + 1].tolist()[0] for name in names}
    whole = {n: int(v) for n, v in row.items() if rows.is_calendar(n) and v.is_integer()}
    return row | whole
