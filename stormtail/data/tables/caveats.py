"""What a file says against some of its values, kept so that it reaches each fit that uses them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stormtail.data.series.series import CaveatRows, Series
from stormtail.data.tables.table import Caveat, Table
from stormtail.data.tables.where import matches
from stormtail.numerics.arrays import Mask


def marked_rows(table: Table, caveats: Sequence[Caveat], column: str) -> list[tuple[Caveat, Mask]]:
    """For the caveats on one column of values, the rows that each concerns."""
    return [
        (caveat, matches(table, {caveat.marked_by: caveat.marks}))
        for caveat in caveats
        if caveat.column in (None, column) and table.get(caveat.marked_by)
    ]


def with_caveats(series: Series, marked: Sequence[tuple[Caveat, Mask]]) -> Series:
    marked = [(caveat, rows) for caveat, rows in marked if rows.any()]
    relabelled = [c for c, rows in marked if c.units and (rows | np.isnan(series.values)).all()]
    if relabelled:
        series = replace(series, units=relabelled[0].units)
    found = tuple(
        CaveatRows(caveat.code, caveat.message, series.rows.keys()[rows])
        for caveat, rows in marked
        if caveat not in relabelled and not _is_usual(caveat, rows, series)
    )
    return replace(series, caveats=found) if found else series


def _is_usual(caveat: Caveat, rows: Mask, series: Series) -> bool:
    """A large river in a table of small ones is far from them, and not from itself."""
    known = np.count_nonzero(~np.isnan(series.values))
    return bool(caveat.code == "suspect_value" and np.count_nonzero(rows) > known / 2)
