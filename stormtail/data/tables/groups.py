"""Find the series of a long table, without holding the table in memory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stormtail.data.tables.dataset import Dataset, concatenate
from stormtail.data.tables.manifest import ColumnInfo
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.data.tables.where import Where, matches, no_rows, where_columns
from stormtail.numerics.arrays import Column, Ints
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.limits import require_within


@dataclass(frozen=True, eq=False)
class Runs:
    """Stretches of rows that each belong to one group. Groups are numbered as they first appear."""

    starts: Ints
    stops: Ints
    group: Ints
    heads: Table
    """The first row of each group: its keys, and then whatever else was asked for."""

    @property
    def contiguous(self) -> bool:
        return len(self.group) == len(self.heads)


def _codes(field: Field) -> Column:
    """Integers that are equal where the values are, missing ones too."""
    values = field.values
    return values.codes if isinstance(values, Coded) else (values + 0.0).view(f"i{values.itemsize}")


def _changes(fields: Sequence[Field]) -> Column:
    changes = np.zeros(len(fields[0].values) - 1, bool)
    for field in fields:
        codes = _codes(field)
        changes |= codes[1:] != codes[:-1]
    return changes


def find_runs(
    dataset: Dataset, by: Sequence[ColumnInfo], extra: Sequence[ColumnInfo], where: Where
) -> Runs:
    if timed := [column.name for column in by if column.type == "time"]:
        detail = f"{quote(timed[0])} is part of the time. Group by a station's column."
        raise StormtailError("invalid_request", detail).within("series.by")
    tested, starts, stops, heads = where_columns(dataset.manifest, where), [], [], []
    for parts in dataset.runs_of_parts():
        table = dataset.read([*by, *extra, *tested], parts, timed=len(tested) < len(where))
        keep = matches(table, where)
        edges = np.flatnonzero(
            np.r_[True, _changes(table.fields[: len(by)]) | (keep[1:] != keep[:-1]), True]
        )
        kept, offset = keep[edges[:-1]], dataset.manifest.bounds[parts.start]
        starts.append(edges[:-1][kept] + offset)
        stops.append(edges[1:][kept] + offset)
        heads.append(Table(table.fields[: len(by) + len(extra)]).take(edges[:-1][kept]))
        require_within(
            "table_cells", sum(map(len, starts)), "The stretches of equal `by`", "Group by station."
        )
    start, stop, head = np.concatenate(starts), np.concatenate(stops), concatenate(heads)
    if len(start) == 0:
        raise no_rows(dataset, where)
    # A run that was only cut by the end of a read goes on.
    new = np.r_[True, _changes(head.fields[: len(by)]) | (start[1:] != stop[:-1])]
    start, stop, head = start[new], stop[np.r_[new[1:], True]], head.take(new)
    key = np.zeros(len(start), np.int64)
    for field in head.fields[: len(by)]:
        codes = np.unique(_codes(field), return_inverse=True)[1]
        _, first, key = np.unique(key * len(start) + codes, return_index=True, return_inverse=True)
    return Runs(start, stop, np.argsort(np.argsort(first))[key], head.take(np.sort(first)))


def regroup(dataset: Dataset, columns: Sequence[ColumnInfo], runs: Runs) -> tuple[Table, Ints]:
    """The runs' rows with each group's together, and the row at which each group starts."""
    lengths, bounds, pieces = runs.stops - runs.starts, dataset.manifest.bounds, []
    remedy = "Sort the file by station, or choose fewer rows with `where`."
    require_within("table_cells", int(lengths.sum()) * len(columns), "The data to regroup", remedy)
    rows = np.repeat(runs.starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(
        lengths.sum()
    )
    for parts in dataset.runs_of_parts():
        low, high = np.searchsorted(rows, [bounds[parts.start], bounds[parts.stop]])
        if high > low:
            pieces.append(dataset.read(columns, parts).take(rows[low:high] - bounds[parts.start]))
    group = np.repeat(runs.group, lengths)
    return concatenate(pieces).take(np.argsort(group, kind="stable")), np.r_[
        0, np.bincount(group).cumsum()
    ]


def names_of(keys: Sequence[Field]) -> list[str]:
    def texts(field: Field) -> list[str]:
        if isinstance(field.values, Coded):
            return [text or "" for text in field.values.texts()]
        return ["" if np.isnan(x) else str(x).removesuffix(".0") for x in field.values]

    return [", ".join(parts) for parts in zip(*map(texts, keys), strict=True)]
