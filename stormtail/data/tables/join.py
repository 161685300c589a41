"""Bring covariates from other datasets."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from stormtail.data.series.series import Rows
from stormtail.data.series.timeline import Timeline, grain_of, timeline_of
from stormtail.data.series.times import Times
from stormtail.data.tables.dataset import Dataset, DatasetStore
from stormtail.data.tables.manifest import ColumnInfo, Manifest
from stormtail.data.tables.where import read_where, where_columns
from stormtail.numerics.arrays import Column, is_text
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.series import Join


def offered(join: Join, manifest: Manifest) -> dict[str, ColumnInfo]:
    """The columns that a join brings, by their new names."""
    if manifest.time is None:
        raise StormtailError(
            "invalid_request", "A joined dataset needs times, and this one has none."
        )
    if join.months and manifest.time.step != "P1M":
        detail = "`months` averages monthly values, and this dataset's are not monthly."
        raise StormtailError(
            "invalid_request", f"{detail} If it has a column a month, upload it with layout=months."
        )
    where_columns(manifest, join.where)
    columns = (
        manifest.columns if join.columns is None else map(manifest.column, join.columns.values())
    )
    names = [column.name for column in manifest.columns] if join.columns is None else join.columns
    return {
        name: column for name, column in zip(names, columns, strict=True) if column.type != "time"
    }


def read_joins(
    joins: Sequence[Join], store: DatasetStore, wanted: Collection[str]
) -> dict[str, Timeline]:
    return {name: line for join in joins for name, line in _read(join, store, wanted)}


def _read(
    join: Join, store: DatasetStore, wanted: Collection[str]
) -> Iterator[tuple[str, Timeline]]:
    dataset = Dataset.open(store, join.dataset)
    columns = {name: c for name, c in offered(join, dataset.manifest).items() if name in wanted}
    if not columns:
        return
    table = read_where(dataset, list(columns.values()), join.where)
    assert table.times is not None
    for name, field in zip(columns, table.fields, strict=True):
        line = timeline_of(
            name, table.times, field.column(), "month" if join.months else grain_of(table.times)
        )
        yield name, _seasonal_mean(name, line, join.months, table.times) if join.months else line


def _seasonal_mean(name: str, monthly: Timeline, months: Sequence[int], times: Times) -> Timeline:
    """For the year in which the last month falls, and missing unless every month is there."""
    if is_text(monthly.values):
        raise StormtailError(
            "invalid_request", f"{quote(name)} is text, so `months` cannot average it."
        )
    years = np.arange(times.year.min(), times.year.max() + 1)
    total: Column = np.zeros(len(years))
    earlier = 0
    for month, following in zip(months[::-1], (13, *months[:0:-1]), strict=True):
        earlier += month >= following
        total += monthly.at_keys((years - earlier - 1970) * 12 + month - 1)
    return Timeline("year", years, total / len(months))


def require_matchable(name: str, line: Timeline, rows: Rows) -> None:
    """Refuse to stand one month or hour in for a row that spans many."""
    order = ("year", "month", "day", "second")
    if rows.times is None:
        raise StormtailError("invalid_request", "`join` matches by time, and the series has none.")
    own = order.index(rows.times.precision)
    if own < order.index("second" if line.grain == "utc" else line.grain):
        raise StormtailError(
            "invalid_request",
            f"{quote(name)} has several values in each {rows.times.precision} of the series. "
            "Give the join "
            "`months` to average, such as [12, 1, 2], or join a coarser dataset.",
        )
