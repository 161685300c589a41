"""The designs of series that each have rows of their own, laid side by side to be fitted at once.

Every series has the columns, basis and conditions that it would have alone. A short one repeats
its last row, with no weight, up to the length of the longest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from stormtail.data.sample.cycle import Cycle, cycle_of
from stormtail.data.sample.sample import Sample
from stormtail.data.series.series import Rows
from stormtail.data.series.times import WITHIN_YEAR, Times
from stormtail.models.design import matrix
from stormtail.models.design.basis import Basis, is_dependent, orthonormalising
from stormtail.models.design.design import (
    MIN_VALUES,
    Design,
    learn_states,
    memory_of,
    ranges_and_last_row,
)
from stormtail.models.design.layout import Layout
from stormtail.models.design.matrix import Data, States
from stormtail.models.design.model import Model
from stormtail.models.design.record import Record, data_of
from stormtail.models.design.tail_distribution import Theta
from stormtail.numerics.arrays import Column, Floats, Ints
from stormtail.schema.errors import StormtailError
from stormtail.schema.names import PARAMETERS, Parameter
from stormtail.schema.results import At

ModelStates = Mapping[Parameter, States]


class Conditions(NamedTuple):
    """The fields of a `Layout` that follow from one series' own record."""

    ranges: dict[str, tuple[float, float]]
    last_row: At
    threshold: float | None
    cycle: Cycle
    extremes_a_year: float


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignStack(Design):
    """Its `layout` is one member's, with any threshold at 0, so that the responses are excesses."""

    samples: Sequence[Sample]
    stacked: Floats
    own_transforms: Floats
    states: Sequence[ModelStates] | None
    """None where no term learns from the data."""
    variables: Mapping[str, Column]
    """(series, row)"""

    @cached_property
    def sizes(self) -> Ints:
        return np.array([sample.rows.size for sample in self.samples])

    @property
    def transforms(self) -> Floats:
        return self.own_transforms

    @property
    def series_columns(self) -> Floats:
        return self.stacked

    @cached_property
    def thresholds(self) -> Floats:
        if self.layout.threshold is None:
            return np.zeros(len(self.samples))
        return np.array([sample.summary.effective_threshold for sample in self.samples])

    @cached_property
    def conditions(self) -> list[Conditions]:
        if self.samples[0].of_peaks:
            return [_conditions_of_peaks(self.layout.model, sample) for sample in self.samples]
        layout, numeric = self.layout, self.layout.ranges
        spans = [
            zip(x.min(axis=1).tolist(), x.max(axis=1).tolist(), strict=True)
            for x in map(self.variables.__getitem__, numeric)
        ]
        lasts = [
            (x[:, -1].astype(int) if name in layout.dated else x[:, -1]).tolist()
            for name, x in self.variables.items()
        ]
        names, rest = tuple(self.variables), (None, layout.cycle, layout.extremes_a_year)

        @cache  # stations often start and end in the same years
        def made(*own: Any) -> Conditions:
            ranges = dict(zip(numeric, own[: len(spans)], strict=True))
            return Conditions(ranges, dict(zip(names, own[len(spans) :], strict=True)), *rest)

        return list(map(made, *spans, *lasts)) if lasts else [made()] * len(self.samples)

    def theta(self, coefficients: Floats, rows: slice = slice(None)) -> Theta:
        return self.theta_at(self.stacked[:, rows], coefficients)

    def theta_at(self, columns: Floats, coefficients: Floats) -> Theta:
        """Of columns (series, row, coefficient)."""
        linear = [
            np.einsum("srp,sp->sr", columns[..., part], coefficients[:, part])
            if part.stop > part.start
            else None
            for part in self.layout.slices
        ]
        return tuple(self.layout.linked(linear, columns.shape[:2]))

    def take(self, series: Ints) -> "DesignStack":
        if len(series) == len(self.samples):
            return self
        return replace(
            self,
            samples=[self.samples[k] for k in series.tolist()],
            stacked=self.stacked[series],
            own_transforms=self.own_transforms[series],
            states=self.states and [self.states[k] for k in series.tolist()],
            variables={name: x[series] for name, x in self.variables.items()},
        )

    def member(self, series: int) -> Design:
        layout, rows = self.layout, self.samples[series].rows
        states = self.states[series] if self.states else states_of(layout)
        bases = {
            p: Basis(basis.formula, states[p], self.own_transforms[series, part, part])
            for p, part in zip(PARAMETERS, layout.slices, strict=True)
            if (basis := layout.bases.get(p))
        }
        data = {name: x[series, : rows.size] for name, x in self.variables.items()}
        record, own = Record(data, rows.size, None), self.conditions[series]._asdict()
        layout = replace(layout, bases=bases, record=record, **own)
        return Design(layout, rows, built=(self.stacked[series, : rows.size],))

    def columns_at(self, data: Data, count: int) -> Floats:
        """(series, row, coefficient), where `data` holds `count` rows of each series in turn."""
        size, layout = len(self.samples), self.layout
        if self.states is None:
            raw = _raw_columns(layout.model, states_of(layout), data, size * count)
        else:
            parts = ({n: x[k * count :][:count] for n, x in data.items()} for k in range(size))
            each = zip(self.states, parts, strict=True)
            raw = np.stack([_raw_columns(layout.model, *own, count) for own in each])
        return raw.reshape(size, count, -1) @ self.own_transforms


def can_stack(model: Model) -> bool:
    """Whether a year of the model is one set of parameters, found by one plain search."""
    formulas = model.formulas.values()
    splines = any(a.expansion and a.expansion.penalised for f in formulas for a in f.atoms)
    extras = model.has_exposure or model.threshold or model.zeros or model.extremal_index
    seasonal = any(name in WITHIN_YEAR for name in model.variables)
    intercepts = bool(formulas) and all(formula.intercept for formula in formulas)
    return intercepts and not (splines or extras or seasonal)


def states_of(layout: Layout) -> ModelStates:
    return {parameter: basis.states for parameter, basis in layout.bases.items()}


def stack_designs(like: Design, samples: Sequence[Sample]) -> tuple[Ints, DesignStack | None]:
    """The samples whose designs have the terms of `like`, and their stack.

    The others are left to `build_design`, which says what is wrong with them.
    """
    layout, model = like.layout, like.layout.model
    sizes = np.array([sample.rows.size for sample in samples])
    enough = np.flatnonzero(sizes >= max(MIN_VALUES, layout.size + 2))
    chosen, data, raw, states = _all_columns(layout, samples, enough)
    if not len(chosen):
        return chosen, None
    index, present = padded_rows(sizes[chosen])
    raw, transforms = raw.take(index, axis=0), np.tile(np.eye(layout.size), (len(chosen), 1, 1))
    usable = np.ones(len(chosen), bool)
    for parameter, part in zip(PARAMETERS, layout.slices, strict=True):
        if parameter in model.formulas and model.formulas[parameter].terms:
            columns = np.multiply(raw[..., part].swapaxes(1, 2), present[:, None], order="C")
            transforms[:, part, part], triangles = orthonormalising(columns, sizes[chosen])
            usable &= ~is_dependent(triangles).any(axis=1)
    stack = DesignStack(
        replace(layout, threshold=None if layout.threshold is None else 0.0),
        Rows(index.shape[1]),
        samples=[samples[k] for k in chosen.tolist()],
        stacked=raw @ transforms,
        own_transforms=transforms,
        states=states,
        variables={name: x[index] for name, x in data.items()},
    )
    return chosen[usable], stack.take(np.flatnonzero(usable)) if usable.any() else None


def padded_rows(sizes: Ints) -> tuple[Ints, np.ndarray]:
    """For series that lie end to end, the place of each (series, row), and whether it is real."""
    rows = np.arange(sizes.max())
    index = (np.cumsum(sizes) - sizes)[:, None] + np.minimum(rows, sizes[:, None] - 1)
    return index, rows < sizes[:, None]


def padded(columns: Sequence[Column]) -> Column:
    """(series, row)"""
    return np.concatenate(columns)[padded_rows(np.array([len(x) for x in columns]))[0]]


def _all_columns(
    layout: Layout, samples: Sequence[Sample], chosen: Ints
) -> tuple[Ints, Data, Floats, list[ModelStates] | None]:
    """Those of the chosen samples whose columns can be built, with their rows end to end."""
    model, shared = layout.model, states_of(layout)
    rows = [samples[k].rows for k in chosen.tolist()]
    learns = any(state != {"suffixes": [""]} for own in shared.values() for state in own.values())
    if rows and not learns:
        try:
            data = _end_to_end(layout, rows)
            return chosen, data, _raw_columns(model, shared, data, sum(r.size for r in rows)), None
        except StormtailError:
            pass
    built = {k: own for k, some in enumerate(rows) if (own := _own_columns(layout, some))}
    if not built:
        return chosen[:0], {}, np.empty(0), None
    states, columns = zip(*built.values(), strict=True)
    data = _end_to_end(layout, [rows[k] for k in built])
    return chosen[list(built)], data, np.vstack(columns), list(states) if learns else None


def _own_columns(layout: Layout, rows: Rows) -> tuple[ModelStates, Floats] | None:
    model, data, remember = layout.model, data_of(rows, layout.model.variables), memory_of(rows)
    try:
        states = learn_states(model, data, rows.size, remember)
        columns = _raw_columns(model, states, data, rows.size, remember)
    except StormtailError:
        return None
    alike = all(
        matrix.column_names(b.formula, states[p]) == b.names for p, b in layout.bases.items()
    )
    return (states, columns) if alike else None


def _end_to_end(layout: Layout, rows: Sequence[Rows]) -> Data:
    def joined(name: str) -> Column:
        if name in layout.dated and rows[0].years is None:
            times = Times.joined([some.times for some in rows if some.times])
            return np.asarray(getattr(times, name), dtype=float)
        return np.concatenate([some.variable(name) for some in rows])

    return {name: joined(name) for name in layout.model.variables}


def _raw_columns(
    model: Model,
    states: ModelStates,
    data: Data,
    size: int,
    remember: matrix.Remember = matrix.afresh,
) -> Floats:
    formulas = model.formulas.items()
    return np.hstack([matrix.build(f, states[p], data, size, remember) for p, f in formulas])


def _conditions_of_peaks(model: Model, sample: Sample) -> Conditions:
    return Conditions(
        *ranges_and_last_row(sample, data_of(sample.rows, model.variables), seasonal=False),
        sample.summary.effective_threshold,
        cycle_of(sample, False, model.family.peaks),
        sample.summary.rate or sample.summary.per_year,
    )
