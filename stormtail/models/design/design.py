"""Apply a model to the rows of a sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from stormtail.data.sample.cycle import cycle_of
from stormtail.data.sample.sample import Sample, complete_rows
from stormtail.data.series.censoring import Censoring
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.times import WITHIN_YEAR
from stormtail.models.design import matrix
from stormtail.models.design.basis import Basis, orthonormalise
from stormtail.models.design.layout import Layout
from stormtail.models.design.matrix import Data
from stormtail.models.design.mixture import layout_type
from stormtail.models.design.model import Model
from stormtail.models.design.observation import Ends, RowDistributions, row_distributions
from stormtail.models.design.record import (
    Exposure,
    Record,
    data_of,
    exposure_of,
    sub_annual_variables,
)
from stormtail.models.design.tail_distribution import Theta
from stormtail.models.formula.terms import Formula
from stormtail.numerics.arrays import Floats, Ints, Mask, is_text
from stormtail.schema.errors import StormtailError, blaming, count
from stormtail.schema.limits import require_within
from stormtail.schema.names import Parameter
from stormtail.schema.results import At

MIN_VALUES = 5


@dataclass(frozen=True, eq=False)
class Design:
    """Of one series, or of several with the same rows. A `DesignStack` is for those with their own."""

    layout: Layout
    rows: Rows
    exposure: Exposure | None = None
    with_zeros: Rows | None = None
    """Where `rows` are those of the positive values, the rows of all."""
    built: Sequence[Floats] = ()
    """The columns of each parameter, where they are at hand."""

    @cached_property
    def data(self) -> Data:
        return data_of(self.rows, self.layout.model.variables)

    @cached_property
    def columns(self) -> Floats:
        layout, size = self.layout, self.rows.size
        if self.built:
            return np.hstack([*self.built, layout.further_columns(self.data, size)])
        return layout.columns(self.data, size)

    @cached_property
    def exposure_columns(self) -> Floats:
        assert self.exposure is not None
        return self.layout.columns(self.exposure.data, len(self.exposure.years))

    @property
    def process_exposure(self) -> Exposure | None:
        """The exposure, where it is part of the family's own likelihood."""
        return self.exposure if self.layout.model.family.peaks == "process" else None

    @property
    def n(self) -> int:
        """The extremes, with any zeros."""
        return (self.with_zeros or self.rows).size

    @cached_property
    def sizes(self) -> Ints:
        """The rows of each series. Like the next two, it has one item where all share it."""
        return np.array([self.rows.size])

    @cached_property
    def present(self) -> Mask:
        """(series, row)"""
        return np.arange(self.rows.size) < self.sizes[:, None]

    @property
    def transforms(self) -> Floats:
        return self.layout.transform[None]

    @property
    def series_columns(self) -> Floats:
        """(series, row, coefficient)"""
        return self.columns[None]

    def theta(self, coefficients: Floats, rows: slice = slice(None)) -> Theta:
        """Each predictor as (series, row)."""
        return self.layout.theta(self.columns[rows], coefficients)

    def distributions(self, coefficients: Floats) -> RowDistributions:
        """Of each row, given those before it."""
        return row_distributions(self.layout, self.columns, coefficients, self.rows.ranks)

    @cached_property
    def censoring(self) -> Censoring | None:
        """Where it bears on the likelihood, or on that of a simulated record."""
        own = self.rows.censoring
        return own if own and own.matters else None

    @property
    def ends(self) -> Ends:
        """The bounds of censored rows, as responses."""
        assert self.censoring is not None
        lower, upper = map(self.layout.model.tail.response, self.censoring.bounds)
        return lower, upper

    def perceived(self, responses: Floats) -> Ends:
        """The bounds that simulated responses (…, row) would be known by. Rows may come in copies."""
        if self.censoring is None:
            return responses, responses
        least, most = (
            np.resize(self.layout.model.tail.response(x), responses.shape[-1])
            for x in self.censoring.thresholds
        )
        under, over = responses < least, responses > most
        lower = np.where(under, -np.inf, np.where(over, most, responses))
        return lower, np.where(over, np.inf, np.where(under, least, responses))

    def of_heads(self) -> "Design":
        """With only the most extreme row of each block."""
        return self if self.rows.ranks is None else Design(self.layout, self.rows.of_heads())

    def take(self, series: Ints) -> "Design":
        """The design of some of its series."""
        return self

    def member(self, series: int) -> "Design":
        """The design that one of its series would have alone."""
        return self

    def with_fixed_shape(self, shape: float) -> "Design":
        model = self.layout.model.with_fixed_shape(shape)
        bases = {parameter: self.layout.bases[parameter] for parameter in model.formulas}
        return replace(self, layout=replace(self.layout, model=model, bases=bases), built=())


def learn_states(
    model: Model, data: Data, size: int, remember: matrix.Remember
) -> dict[Parameter, matrix.States]:
    states = {}
    for parameter, formula in model.formulas.items():
        try:
            learn = partial(matrix.learn, formula, data, size, remember)
            states[parameter] = remember(("states", formula.text), learn)
        except StormtailError as error:
            raise error.within(f"model.{parameter}") from None
    return states


def _sizes(
    model: Model, states: dict[Parameter, matrix.States], remember: matrix.Remember
) -> tuple[int, int]:
    """The model's coefficients, and its degrees of freedom."""

    def of(formula: Formula, own: matrix.States) -> tuple[int, int]:
        return matrix.width(formula, own), matrix.freedom(formula, own)

    each = [
        remember(("sizes", formula.text), partial(of, formula, states[p]))
        for p, formula in model.formulas.items()
    ]
    return sum(width for width, _ in each), sum(freedom for _, freedom in each)


def _require_cells(width: int, rows: int) -> None:
    require_within("coefficients", width, "The number of coefficients", "Simplify the model.")
    require_within(
        "design_cells", rows * width, "Rows × coefficients", "Take blocks or peaks, or fewer terms."
    )


def require_modest_design(model: Model, series: Series) -> None:
    """For a long series that is fitted as it is, without building anything."""
    rows = series.rows.keep(~np.isnan(series.values) & complete_rows(series.rows, model.variables))
    some = rows.take(np.random.default_rng(0).permutation(rows.size)[:20_000])
    try:
        states = learn_states(model, data_of(some, model.variables), some.size, matrix.afresh)
    except ValueError:  # the fit will say so, if it is true of all rows
        return
    _require_cells(_sizes(model, states, matrix.afresh)[0], rows.size)


def build_design(model: Model, sample: Sample, by_year: bool = False) -> Design:
    rows = sample.rows
    _require_enough(sample, 3 * model.mixture.size if model.components else 0)
    data = data_of(rows, model.variables)
    exposure = None
    if model.has_exposure:
        exposure = exposure_of(sample, model.variables, sample.span_clusters() if by_year else None)
    remember = memory_of(rows)
    states, bases, built = learn_states(model, data, rows.size, remember), {}, {}
    width, freedom = _sizes(model, states, remember)
    _require_enough(sample, freedom)
    _require_cells(width, rows.size + (len(exposure.years) if exposure else 0))
    try:
        for parameter, formula in model.formulas.items():
            bases[parameter], built[parameter] = _orthonormal(
                formula, states[parameter], data, rows.size, remember
            )
    except StormtailError as error:
        raise error.within(f"model.{parameter}") from None
    dated = tuple(name for name in model.variables if rows.is_calendar(name))
    seasonal = any(name in WITHIN_YEAR for name in dated)
    cycle = cycle_of(sample, seasonal, "process" if model.has_exposure else model.family.peaks)
    layout = layout_type(model)(
        model,
        bases,
        sample.summary.effective_threshold,
        sample.cadence,
        cycle,
        dated,
        *ranges_and_last_row(sample, data, cycle.seasonal),
        extremes_a_year=sample.summary.rate or sample.summary.per_year,
        sub_annual=sub_annual_variables(sample, model.variables),
        rate=_rate_basis(model.rate, sample, model.variables) if model.rate else None,
        curve=sample.curve,
        has_zeros=sample.with_zeros is not None,
        extremal_index=model.extremal_index if isinstance(model.extremal_index, float) else 1.0,
        record=Record(data, rows.size, exposure),
        pooled="surface" if sample.outline else None,
        outline=sample.outline,
    )
    with_zeros = sample.with_zeros.rows if sample.with_zeros else None
    return Design(layout, rows, exposure, with_zeros, tuple(built.values()))


def ranges_and_last_row(
    sample: Sample, data: Data, seasonal: bool
) -> tuple[dict[str, tuple[float, float]], At]:
    """For peaks, the calendar's range and the last row are those of all the observed time."""
    rows = sample.observed.rows if sample.of_peaks else (sample.with_zeros or sample).rows
    dated = tuple(name for name in data if sample.of_peaks and rows.is_calendar(name))
    spanned = {**data, **data_of(rows, dated)}
    ranges = {n: (float(x.min()), float(x.max())) for n, x in spanned.items() if not is_text(x)}
    return ranges, _last_row(rows, tuple(data), with_year=seasonal)


def _rate_basis(formula: Formula, sample: Sample, variables: tuple[str, ...]) -> Basis:
    """Its terms learn from all the observed time, which may hold levels that no peak has."""
    spans = sample.observed.spans.rows
    rows = spans.keep(complete_rows(spans, variables))
    with blaming("model.rate"):
        data = data_of(rows, formula.variables)
        states = matrix.learn(formula, data, rows.size)
        width = matrix.width(formula, states)
        require_within("coefficients", width, "The number of coefficients", "Use fewer terms.")
        require_within("design_cells", rows.size * width, "Rows × coefficients", "Use fewer terms.")
        _require_enough(sample, width)
        return orthonormalise(formula, states, matrix.build(formula, states, data, rows.size))


def memory_of(rows: Rows) -> matrix.Remember:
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
        "largest": "Send a longer record, raise `r`",
        "peaks": f"Choose a less extreme threshold than {sample.summary.threshold or 'this'}",
    }
    noun = "positive value" if sample.with_zeros else "usable value"
    dropped = "".join(f" {n.message}" for n in sample.notices if n.code.endswith("_dropped"))
    raise StormtailError(
        "too_few_values",
        f"The sample has {count(sample.rows.size, noun)} and the model needs {needed}.{dropped} "
        f"{remedies[sample.summary.method]}, or simplify the model.",
    )


def _last_row(rows: Rows, variables: tuple[str, ...], with_year: bool) -> At:
    if not (names := ("year", *variables) if with_year else variables):
        return {}
    place = complete_rows(rows, variables).nonzero()[0][-1:]
    last = rows.derive(("row", *place.tolist()), partial(rows.take, place))
    row = {name: last.variable(name).tolist()[0] for name in names}
    whole = {n: int(v) for n, v in row.items() if rows.is_calendar(n) and v.is_integer()}
    return row | whole
