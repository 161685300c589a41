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
    lengths, bounds = runs.stops - runs.starts, dataset.manifest.bounds
    remedy = "Sort the file by station, or choose fewer rows with `where`."
    require_within("table_cells", int(lengths.sum()) * len(columns), "The data to regroup", remedy)
    order = np.argsort(runs.group, kind="stable")
    targets = np.empty_like(lengths)
    targets[order] = np.cumsum(lengths[order]) - lengths[order]
    whole: Table | None = None
    for parts in dataset.runs_of_parts():
        low, high = bounds[parts.start], bounds[parts.stop]
        some = slice(np.searchsorted(runs.stops, low, "right"), np.searchsorted(runs.starts, high))
        starts, stops = runs.starts[some].clip(min=low), runs.stops[some].clip(max=high)
        if len(starts):
            piece, sizes = dataset.read(columns, parts), stops - starts
            whole = piece.take(np.zeros(lengths.sum(), np.int32)) if whole is None else whole
            into = _counting_from(targets[some] + starts - runs.starts[some], sizes)
            rows = slice(None) if sizes.sum() == high - low else _counting_from(starts - low, sizes)
            for target, source in zip(_arrays(whole), _arrays(piece), strict=True):
                target[into] = source[rows]
    assert whole is not None
    return whole, np.r_[0, np.bincount(runs.group, lengths).astype(np.int64).cumsum()]


def _counting_from(starts: Ints, sizes: Ints) -> Ints:
    """The ranges, end to end."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def _arrays(table: Table) -> list[Column]:
    own = [f.values.codes if isinstance(f.values, Coded) else f.values for f in table.fields]
    clocks = [] if table.times is None else [table.times.clock, table.times.offset]
    return own + [clock for clock in clocks if clock is not None]


def names_of(keys: Sequence[Field]) -> list[str]:
    def texts(field: Field) -> list[str]:
        if isinstance(field.values, Coded):
            return [text or "" for text in field.values.texts()]
        distinct, places = np.unique(field.values, return_inverse=True)
        labels = ["" if np.isnan(x) else str(x).removesuffix(".0") for x in distinct]
        return [labels[place] for place in places.tolist()]

    return [", ".join(parts) for parts in zip(*map(texts, keys), strict=True)]
