"""The units of a table that is being extended, where a column gives them row by row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stormtail.data.series.units import are_convertible, in_units
from stormtail.data.tables.series_keys import numbered
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.data.tables.units_column import units_in, values_and_units
from stormtail.numerics.arrays import Ints


def units_by_row(
    old: Table, new: Table, pairs: Sequence[tuple[Field, Field]]
) -> tuple[Table, Table, str | None]:
    """A file in one unit is converted to a dataset in one. `pairs` are the fields that match.

    Otherwise both get a column of units in place of their fields' own, and its name is given too.
    """
    before, after = values_and_units(old), values_and_units(new)
    for ours, theirs in pairs:
        if before and not after and ours is before[0]:
            new = _with_column_like(new, theirs.units, before[1])
        elif after and not before and theirs is after[0]:
            old = _with_column_like(old, ours.units, after[1])
    if not ((before := values_and_units(old)) and (after := values_and_units(new))):
        return old, new, None
    (usual, *more), (own, *others) = units_in(before[1]), units_in(after[1])
    if more or others or not are_convertible(own, usual):
        old, new = (
            table.replacing(values, replace(values, units=None))
            for table, (values, _) in ((old, before), (new, after))
        )
        return old, new, before[1].name
    old = old.replacing(before[0], replace(before[0], units=usual))
    renamed = replace(after[1], values=Coded(np.where(after[1].known(), 0, -1), [usual]))
    return old, new.replacing(after[1], renamed), None


def _with_column_like(table: Table, units: str | None, column: Field) -> Table:
    """Where only the other table has a column of several units, this one's units become one too."""
    if not units or len(units_in(column)) == 1 or table.get(column.name):
        return table
    added = Field(column.name, Coded(np.zeros(len(table), np.int32), [units]))
    return replace(table, fields=[*table.fields, added])


def in_units_of_series(table: Table, keys: Sequence[Field], origin: Ints) -> Table:
    """Convert the file's rows to the units in which the dataset last had their series."""
    if (found := values_and_units(table)) is None:
        return table
    values, column = found
    assert isinstance(column.values, Coded)
    numbers, codes, labels = values.column(), column.values.codes.copy(), column.values.labels
    series, older = numbered(keys, 0 * origin), (origin == 0) & values.known() & column.known()
    wanted = np.full(len(series), -1)
    wanted[series[older]] = codes[older]
    wanted = wanted[series]
    differing = (origin == 1) & (wanted >= 0) & (codes >= 0) & (wanted != codes)
    for source, target in np.unique([codes[differing], wanted[differing]], axis=1).T.tolist():
        if are_convertible(labels[source], labels[target]):
            rows = differing & (codes == source) & (wanted == target)
            numbers[rows] = in_units(numbers[rows], labels[source], labels[target])
            codes[rows] = target
    table = table.replacing(values, replace(values, values=numbers))
    return table.replacing(column, replace(column, values=Coded(codes, labels)))
