"""Spans of time over which a level may be passed, each as weighted slots of design rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stormtail.data.series.times import WITHIN_YEAR
from stormtail.models.design.layout import Layout
from stormtail.models.design.matrix import Data
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction.conditions import as_data, require_given
from stormtail.schema.limits import require_within
from stormtail.schema.results import At


@dataclass(frozen=True, eq=False)
class Spans:
    columns: Floats
    """(span, slot, coefficient)"""
    weights: Floats
    """(span, slot): the rows, blocks or peaks that each slot stands for. For a model that gives
    the rate of peaks itself, they are years."""
    variances: Floats
    """(span, slot): of the weights."""
    yearly: bool = True
    """Otherwise a span is one extreme, however often extremes come."""
    one_draw: bool = False
    """A span is one draw from its slots, so that their probabilities add, and not their hazards."""

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, part: slice | Ints) -> "Spans":
        return Spans(
            self.columns[part], self.weights[part], self.variances[part], self.yearly, self.one_draw
        )


def pooled(spans: Spans, shares: Floats) -> Spans:
    """One span that holds a share of each."""
    weights = (spans.weights * shares[:, None]).reshape(1, -1)
    return Spans(spans.columns.reshape(1, weights.size, -1), weights, np.zeros_like(weights))


def single_rows(layout: Layout, rows: Sequence[At]) -> Spans:
    """One extreme for each row. Covariates that are None are drawn from the record."""
    if any(_averages(layout, row) for row in rows):
        return _each(layout, rows, lambda row: _one_of_record(layout, row), single_rows)
    columns = layout.columns(as_data(layout, rows, layout.model.variables), len(rows))
    return Spans(columns[:, None], np.ones((len(rows), 1)), np.zeros((len(rows), 1)), yearly=False)


def whole_years(layout: Layout, rows: Sequence[At], most_slots: int | None = None) -> Spans:
    """A year for each row. The calendar runs through it, and other covariates hold still.

    Those that are None are averaged over the record or, for a rough answer, `most_slots` of its rows.
    """
    if any(_averages(layout, row) for row in rows):
        return _each(layout, rows, lambda r: _year_of_record(layout, r, most_slots), whole_years)
    cycle, theta = layout.cycle, layout.extremal_index
    variances = np.tile(cycle.variances, (len(rows), 1)) * theta**2
    if not cycle.seasonal:
        weights = np.tile(cycle.weights, (len(rows), 1))
        return Spans(single_rows(layout, rows).columns, weights * theta, variances)
    moving = _moving(layout)
    if "decimal_year" in moving:
        require_given(rows, ["year"])
    years = np.array([int(row.get("year") or layout.last_row["year"] or 0) for row in rows])
    times, weights = cycle.in_years(years, layout.cadence)
    still = as_data(layout, rows, [n for n in layout.model.variables if n not in moving])
    data = {name: np.repeat(column, len(cycle.weights)) for name, column in still.items()}
    data |= {name: getattr(times, name).astype(float) for name in moving}
    columns = layout.columns(data, len(times)).reshape(*weights.shape, -1)
    return Spans(columns, weights * theta, variances)


def _moving(layout: Layout) -> list[str]:
    """The variables that run through a year."""
    return [name for name in layout.dated if name in WITHIN_YEAR and layout.cycle.seasonal]


def _averages(layout: Layout, row: At) -> bool:
    return None in row.values() and any(row.get(n, 0) is None for n in layout.model.variables)


def with_conditions(layout: Layout, row: At, data: Data, size: int, keep_dates: bool) -> Floats:
    """The columns of observed rows, once they are given the values that `row` holds still."""
    moving = _moving(layout) if keep_dates else []
    still = [n for n in layout.model.variables if n not in moving and row.get(n, 0) is not None]
    held = {name: np.repeat(x, size) for name, x in as_data(layout, [row], still).items()}
    if "decimal_year" in moving:
        require_given([row], ["year"])
        if (year := row["year"]) is not None:
            held["decimal_year"] = data["decimal_year"] % 1 + int(year)
    return layout.columns({**data, **held}, size)


def _one_of_record(layout: Layout, row: At) -> Spans:
    record = layout.record
    assert record is not None
    columns = with_conditions(layout, row, record.data, record.size, keep_dates=False)
    weights = np.full((1, record.size), 1 / record.size)
    return Spans(columns[None], weights, 0 * weights, yearly=False, one_draw=True)


def _year_of_record(layout: Layout, row: At, most_slots: int | None) -> Spans:
    record = layout.record
    assert record is not None
    shares: Floats = np.ones(record.size)
    data, total = record.data, layout.extremes_a_year
    if record.exposure:
        data, shares, total = record.exposure.data, record.exposure.years, 1.0
    if most_slots and len(shares) > most_slots:
        some = np.random.default_rng(0).permutation(len(shares))[:most_slots]
        data, shares = {name: column[some] for name, column in data.items()}, shares[some]
    columns = with_conditions(layout, row, data, len(shares), keep_dates=True)
    weights = shares[None] * (total * layout.extremal_index / shares.sum())
    variances = weights**2 * len(shares) * layout.cycle.relative_variance
    one_a_year = not layout.model.family.peaks and abs(total - 1) < 1e-3
    return Spans(columns[None], weights, variances, one_draw=one_a_year)


def _each(
    layout: Layout,
    rows: Sequence[At],
    averaged: Callable[[At], Spans],
    plain: Callable[[Layout, Sequence[At]], Spans],
) -> Spans:
    """Spans of unequal length, filled out with weightless slots."""
    parts: list[Spans] = []
    for row in rows:
        parts.append(averaged(row) if _averages(layout, row) else plain(layout, [row]))
        require_within(
            "design_cells",
            len(rows) * parts[-1].columns.size,
            "Rows of `at` × rows averaged × coefficients",
            "Ask in several parts.",
        )
    slots = max(part.weights.size for part in parts)
    room = [((0, 0), (0, slots - part.weights.size)) for part in parts]
    filled = [
        (np.pad(p.columns, (*r, (0, 0)), "edge"), np.pad(p.weights, r), np.pad(p.variances, r))
        for p, r in zip(parts, room, strict=True)
    ]
    columns, weights, variances = map(np.concatenate, zip(*filled, strict=True))
    one_draw = any(part.one_draw for part in parts)
    return replace(
        parts[0], columns=columns, weights=weights, variances=variances, one_draw=one_draw
    )
