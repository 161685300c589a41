"""Take series from a stored table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stormtail.data.series.covariates import sources_of, with_variables
from stormtail.data.series.history import ROW_FIELDS, history_of, row_column
from stormtail.data.series.inline import available_inline, read_inline
from stormtail.data.series.iso import parse_times
from stormtail.data.series.options import units_of, with_options
from stormtail.data.series.series import AvailableVariables, Rows, Series
from stormtail.data.series.stated import stated_by
from stormtail.data.series.timeline import Timeline
from stormtail.data.series.times import CALENDAR_VARIABLES
from stormtail.data.series.units import conversion
from stormtail.data.tables.caveats import marked_rows, with_caveats
from stormtail.data.tables.dataset import Dataset, DatasetStore
from stormtail.data.tables.join import offered, read_joins, require_matchable
from stormtail.data.tables.manifest import ColumnInfo, Manifest
from stormtail.data.tables.peak_lists import complete_above, with_declared_periods
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.data.tables.where import read_where, where_columns
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, StormtailError, blaming, count, quote
from stormtail.schema.series import FromDataset, InlineSeries, StoredSeries


def available_in(spec: InlineSeries | FromDataset, store: DatasetStore) -> AvailableVariables:
    if isinstance(spec, InlineSeries):
        return available_inline(spec)
    try:
        manifest = store.manifest(spec.dataset)
        where_columns(manifest, spec.where)
        if isinstance(spec, StoredSeries):
            value_column(manifest, spec.value)
        calendar = manifest.time.calendar if manifest.time else None
        calendar = "standard" if time_column(manifest, spec) else calendar
        own = [column.name for column in manifest.with_aliases if column.type != "time"]
        joined = [
            name for join in spec.join for name in offered(join, store.manifest(join.dataset))
        ]
        if spec.join and not calendar:
            raise StormtailError(
                "invalid_request", "`join` matches by time, and the dataset has none."
            )
    except StormtailError as error:
        raise error.within("series") from None
    stated_by(spec, calendar)
    _row_fields(manifest, spec)
    if spec.convert_to is not None and (name := getattr(spec, "value", None)):
        conversion(units_of(manifest.column(name).units, spec), spec.convert_to)
    return AvailableVariables(
        dict.fromkeys([*(CALENDAR_VARIABLES if calendar else ()), *own, *joined]),
        calendar,
        spec.per_year,
        history_of(vars(spec), calendar is not None),
    )


def _row_fields(manifest: Manifest, spec: FromDataset) -> dict[str, str]:
    """By field, the stored name of each column of bounds or codes."""
    found = {}
    for field in ROW_FIELDS:
        if isinstance(given := getattr(spec, field), list):
            detail = "For a dataset, give the name of a column, or `intervals`."
            raise StormtailError("invalid_request", detail).within(f"series.{field}")
        if given is not None:
            with blaming(f"series.{field}"):
                found[field] = manifest.column(given).name
    return found


def has_usgs_peaks(manifest: Manifest) -> bool:
    of_usgs = manifest.format in ("usgs_rdb", "usgs_watstore")
    return of_usgs and any(manifest.find(name) for name in ("peak_va", "peak_dt", "peak_cd"))


def value_column(manifest: Manifest, name: str) -> ColumnInfo:
    column = manifest.column(name)
    if column.type != "number":
        detail = f"The column {quote(name)} holds {column.type}, not numbers. Choose another."
        raise StormtailError("invalid_request", detail)
    return column


def time_column(manifest: Manifest, spec: FromDataset) -> ColumnInfo | None:
    """The column that is to stand in for the dataset's own times, if any."""
    if spec.time is None or (spec.time == "time" and manifest.time and not manifest.find("time")):
        return None
    column = manifest.column(spec.time)
    return None if column.type == "time" else column


def supporting_columns(
    manifest: Manifest, spec: FromDataset, variables: Collection[str]
) -> list[ColumnInfo]:
    """All that must be read besides the values."""
    sources, time = sources_of(variables), time_column(manifest, spec)
    sources |= {
        caveat.marked_by for caveat in manifest.caveats if caveat.column != caveat.marked_by
    }
    sources |= set(_row_fields(manifest, spec).values())
    columns = manifest.with_aliases
    return [c for c in columns if (c.name in sources and c.type != "time") or c is time]


def read_series(
    spec: InlineSeries | StoredSeries, store: DatasetStore, variables: Collection[str]
) -> Series:
    if isinstance(spec, InlineSeries):
        return read_inline(spec, variables)
    dataset = Dataset.open(store, spec.dataset)
    columns = [
        value_column(dataset.manifest, spec.value),
        *supporting_columns(dataset.manifest, spec, variables),
    ]
    table = read_where(dataset, columns, spec.where)
    spec = with_declared_periods(spec, dataset.manifest)
    joined = read_joins(spec.join, store, sources_of(variables))
    (series,) = series_in(table, 1, dataset.manifest, spec, variables, joined)
    return with_options(replace(series, name=spec.name or series.name), spec)


def series_in(
    table: Table,
    width: int,
    manifest: Manifest,
    spec: FromDataset,
    variables: Collection[str],
    joined: Mapping[str, Timeline],
) -> list[Series]:
    """A series for each of the first `width` fields, all with the same rows, as they are stored."""
    if (time := time_column(manifest, spec)) is not None:
        table = _timed_by(table, next(f for f in table.fields[width:] if f.name == time.name))
    sources = sources_of(variables)
    covariates = {f.name: f.column() for f in table.fields[width:] if f.name in sources}
    for field, name in _row_fields(manifest, spec).items():
        column = next(f for f in table.fields if f.name == name).column()
        covariates[ROW_FIELDS[field]] = row_column(field, column)
    history = history_of(vars(spec), table.times is not None, has_usgs_peaks(manifest))
    stated = stated_by(spec, None if table.times is None else table.times.calendar)
    rows = Rows(len(table), table.times, covariates, stated)
    _require_distinct(spec, covariates, joined)
    for name, line in joined.items():
        require_matchable(name, line, rows)
    rows = with_variables(rows, variables, joined)
    members = [
        Series(
            _writable(f.values),
            rows,
            f.name,
            f.units,
            table.notices,
            (),
            complete_above(manifest, f.name),
            history,
        )
        for f in table.fields[:width]
    ]
    if not manifest.caveats:
        return members
    return [with_caveats(s, marked_rows(table, manifest.caveats, s.name or "")) for s in members]


def _writable(values: Any) -> Floats:
    """A copy only where compiled code would need one. `np.require` takes ten times as long."""
    return values if values.dtype == np.float64 and values.flags.writeable else values.astype(float)


def _require_distinct(spec: FromDataset, own: Collection[str], joined: Collection[str]) -> None:
    named: Sequence[str] = [name for join in spec.join for name in join.columns or ()]
    for name in joined:
        if name in own and name not in named:
            detail = (
                f"Both the dataset and a join have {quote(name)}. Rename it with the join's "
                "`columns`."
            )
            raise StormtailError("invalid_request", detail).within("series.join")


def _timed_by(table: Table, field: Field) -> Table:
    values = field.values
    dated = values.codes >= 0 if isinstance(values, Coded) else ~np.isnan(values)
    try:
        times = parse_times(field.column()[dated].tolist())
    except StormtailError as error:
        hint = " For other spellings, upload the file with the option `time`."
        raise StormtailError(error.code, error.detail + hint).within("series.time") from None
    table = replace(table.take(dated), times=times)
    message = f"Left out {count(len(dated) - len(table), 'row')} with no time."
    return table if dated.all() else table.noting(Notice("rows_dropped", message))
