"""Spans of time over which a level may be passed, each as weighted slots of design rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stormtail.arrays import Floats, Ints
from stormtail.design.layout import Layout
from stormtail.prediction.conditions import as_data, require_given
from stormtail.results import At
from stormtail.series.times import WITHIN_YEAR


@dataclass(frozen=True, eq=False)
class Spans:
    columns: Floats
    """(span, slot, coefficient)"""
    weights: Floats
    """(span, slot): the rows, blocks or peaks that each slot stands for."""
    variances: Floats
    """(span, slot): of the weights."""

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, part: slice | Ints) -> "Spans":
        return Spans(self.columns[part], self.weights[part], self.variances[part])


def pooled(spans: Spans, shares: Floats) -> Spans:
    """One span that holds a share of each."""
    weights = (spans.weights * shares[:, None]).reshape(1, -1)
    return Spans(spans.columns.reshape(1, weights.size, -1), weights, np.zeros_like(weights))


def single_rows(layout: Layout, rows: Sequence[At]) -> Spans:
    columns = layout.columns(as_data(layout, rows, layout.model.variables), len(rows))
    return Spans(columns[:, None], np.ones((len(rows), 1)), np.zeros((len(rows), 1)))


def whole_years(layout: Layout, rows: Sequence[At]) -> Spans:
    """A year for each row. The calendar runs through it, and other covariates hold still."""
    cycle = layout.cycle
    variances = np.tile(cycle.variances, (len(rows), 1))
    if not cycle.seasonal:
        weights = np.tile(cycle.weights, (len(rows), 1))
        return Spans(single_rows(layout, rows).columns, weights, variances)
    moving = [name for name in layout.dated if name in WITHIN_YEAR]
    if "decimal_year" in moving:
        require_given(rows, ["year"])
    years = np.array([int(row.get("year", layout.last_row["year"])) for row in rows])
    times, weights = cycle.in_years(years, layout.cadence)
    still = as_data(layout, rows, [n for n in layout.model.variables if n not in moving])
    data = {name: np.repeat(column, len(cycle.weights)) for name, column in still.items()}
    data |= {name: getattr(times, name).astype(float) for name in moving}
    columns = layout.columns(data, len(times)).reshape(*weights.shape, layout.size)
    return Spans(columns, weights, variances)
