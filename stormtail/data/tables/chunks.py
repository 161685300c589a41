"""Divide many series into chunks, each of which one task can read without reading the rest."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from stormtail.data.series import history
from stormtail.data.series.covariates import sources_of
from stormtail.data.series.inline import as_sent
from stormtail.data.series.options import with_options
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.timeline import Timeline, split_lag
from stormtail.data.tables.caveats import marked_rows
from stormtail.data.tables.dataset import Dataset, DatasetStore
from stormtail.data.tables.groups import find_runs, names_of, regroup
from stormtail.data.tables.join import read_joins
from stormtail.data.tables.manifest import ColumnInfo, Manifest
from stormtail.data.tables.peak_lists import with_declared_periods
from stormtail.data.tables.select import (
    read_series,
    series_in,
    supporting_columns,
    time_column,
    value_column,
)
from stormtail.data.tables.sites import Site, coordinate_columns, sites_in
from stormtail.data.tables.table import Table
from stormtail.data.tables.where import read_where, where_columns
from stormtail.numerics.arrays import Ints
from stormtail.schema.errors import StormtailError
from stormtail.schema.limits import require_within
from stormtail.schema.series import (
    FromDataset,
    InlineSeries,
    SeriesByGroup,
    SeriesInColumns,
    SeriesOptions,
    StoredSeries,
)

_MOST_MEMBERS = 2_100
_MOST_WORK = 2_000_000
"""Rows times effort in a chunk: about a second, after which other jobs get a turn."""

Stage = Callable[[Table, Manifest], tuple[str, Manifest]]
"""Store regrouped rows of a dataset for the length of the job."""


@dataclass(frozen=True)
class Chunk:
    """Plain JSON, since it waits in the database."""

    first: int
    """The position of its first member in the whole."""
    names: list[str]
    sites: list[Site]
    source: Any
    """Inline series as they were sent, or a `FromDataset`."""
    manifest: Any = None
    """Of the dataset, cut down to the members' columns and then those that support them."""
    stretches: list[list[int]] | None = None
    """In a long table, the rows of each member."""
    total: int = 0
    """The members of all chunks."""
    group: str | None = None
    """The climate model whose series these are."""
    columns: Sequence[str] = ()
    """Covariates to read that no option names."""
    station_fits: Sequence[Any] = ()
    """For each member, the id of its station's fit, or the error that says why there is none."""


class Cutter(NamedTuple):
    """Says where to cut many series into chunks."""

    effort: float
    """The cost of a row, where a plain fit's is 1."""
    fewest: int = 8
    """Even a modest batch is cut in several, so that every worker has some."""

    def cuts(self, rows: Sequence[int] | Ints) -> Iterator[slice]:
        require_within("members", len(rows), "The number of series", "Send several batches.")
        most = min(_MOST_MEMBERS, max(math.ceil(len(rows) / self.fewest), 25))
        work, start = np.cumsum(np.asarray(rows) * self.effort), 0
        while start < len(rows):
            affordable = int(np.searchsorted(work, (work[start - 1] if start else 0) + _MOST_WORK))
            stop = min(start + most, max(affordable, start + 1))
            yield slice(start, stop)
            start = stop


def chunk_inline(members: list[dict[str, Any]], cutter: Cutter, first: int = 0) -> list[Chunk]:
    names = [member.get("name") or f"series {k + 1}" for k, member in enumerate(members, first)]
    parts = cutter.cuts([len(member["values"]) for member in members])
    return [
        Chunk(first + cut.start, names[cut], [{} for _ in names[cut]], members[cut])
        for cut in parts
    ]


def chunk_stored(spec: StoredSeries, store: DatasetStore) -> list[Chunk]:
    name = spec.name or value_column(store.manifest(spec.dataset), spec.value).name
    return [Chunk(0, [name], [{}], spec.model_dump(mode="json"))]


def member_columns(
    manifest: Manifest, spec: SeriesInColumns, variables: Collection[str]
) -> list[ColumnInfo]:
    if spec.columns != "*":
        return [value_column(manifest, name) for name in spec.columns]
    used = [*supporting_columns(manifest, spec, variables), *where_columns(manifest, spec.where)]
    taken = {column.position for column in used}
    columns = [c for c in manifest.columns if c.type == "number" and c.position not in taken]
    if not columns:
        raise StormtailError("invalid_request", "No numeric column is left to fit.").within(
            "series.columns"
        )
    return columns


def chunk_columns(
    spec: SeriesInColumns, store: DatasetStore, variables: Collection[str], cutter: Cutter
) -> list[Chunk]:
    manifest = store.manifest(spec.dataset)
    members = member_columns(manifest, spec, variables)
    support = [*supporting_columns(manifest, spec, variables), *where_columns(manifest, spec.where)]
    support += [column for column in manifest.columns if column.type == "time"]
    names, source = [column.name for column in members], _source(spec, manifest)
    return [
        Chunk(
            cut.start,
            names[cut],
            [{} for _ in names[cut]],
            source,
            _slim(manifest, [*members[cut], *support]),
        )
        for cut in cutter.cuts([manifest.bounds[-1]] * len(members))
    ]


def chunk_groups(
    spec: SeriesByGroup,
    store: DatasetStore,
    variables: Collection[str],
    cutter: Cutter,
    stage: Stage,
) -> list[Chunk]:
    dataset = Dataset.open(store, spec.dataset)
    manifest, source = dataset.manifest, _source(spec, dataset.manifest)
    source["where"] = {}
    columns = [value_column(manifest, spec.value), *supporting_columns(manifest, spec, variables)]
    by, axes = [manifest.column(name) for name in spec.by], coordinate_columns(manifest)
    runs = find_runs(dataset, by, list(axes.values()), spec.where)
    require_within(
        "members", len(runs.heads), "The number of series", "Check `by`, or send several batches."
    )
    names = names_of(runs.heads.fields[: len(by)])
    sites = sites_in(list(axes), runs.heads.fields[len(by) :], len(names))
    if manifest.grid and manifest.grid["rows_per_cell"]:
        cells = (
            runs.starts[np.unique(runs.group, return_index=True)[1]]
            // manifest.grid["rows_per_cell"]
        )
        sites = [site | {"cell": cell} for site, cell in zip(sites, cells.tolist(), strict=True)]
    if time_column(manifest, spec) is None:
        source["time"] = None
    starts, stops = runs.starts, runs.stops
    if not runs.contiguous or (stops - starts).sum() < (stops[-1] - starts[0]) / 2:
        table, edges = regroup(dataset, columns, runs)
        source["dataset"], manifest = stage(table, manifest)
        columns, starts, stops = manifest.columns, edges[:-1], edges[1:]
    stretches, slim = np.column_stack([starts, stops]).tolist(), _slim(manifest, columns)
    return [
        Chunk(cut.start, names[cut], sites[cut], source, slim, stretches[cut])
        for cut in cutter.cuts(stops - starts)
    ]


def _source(spec: FromDataset, manifest: Manifest) -> dict[str, Any]:
    spec = with_declared_periods(spec, manifest)
    return spec.model_dump(mode="json", include=set(FromDataset.model_fields))


def _slim(manifest: Manifest, columns: list[ColumnInfo]) -> Manifest:
    names = {column.name for column in columns}
    caveats = [caveat for caveat in manifest.caveats if caveat.marked_by in names]
    return replace(manifest, columns=columns, warnings=[], grid=None, caveats=caveats)


def load_chunk(
    chunk: Chunk, store: DatasetStore, variables: Collection[str]
) -> list[Series | StormtailError]:
    """The members in order. Equal rows become one object, so that they share a design."""
    if isinstance(chunk.source, list):
        return _load_inline(chunk, variables)
    if chunk.manifest is None:
        try:
            return [read_series(StoredSeries.model_validate(chunk.source), store, variables)]
        except StormtailError as error:
            return [error]
    spec = FromDataset.model_validate(chunk.source)
    stored = not isinstance(chunk.manifest, Manifest)
    dataset = Dataset(
        store, spec.dataset, Manifest.of(chunk.manifest) if stored else chunk.manifest
    )
    joined = read_joins(spec.join, store, sources_of(variables))
    if chunk.stretches is None:
        columns = [column for column in dataset.manifest.columns if column.type != "time"]
        table = read_where(dataset, columns, spec.where)
        members = series_in(table, len(chunk.names), dataset.manifest, spec, variables, joined)
    else:
        members = _load_stretches(chunk, dataset, spec, variables, joined)
    return [_with_options(series, spec) for series in members]


def _with_options(series: Series, spec: SeriesOptions) -> Series | StormtailError:
    try:
        return with_options(series, spec)
    except StormtailError as error:
        return error


def _load_stretches(
    chunk: Chunk,
    dataset: Dataset,
    spec: FromDataset,
    variables: Collection[str],
    joined: Mapping[str, Timeline],
) -> list[Series]:
    assert chunk.stretches is not None
    manifest, offset = dataset.manifest, chunk.stretches[0][0]
    columns = [column for column in manifest.columns if column.type != "time"]
    table = dataset.read_rows(columns, offset, chunk.stretches[-1][1])
    stretches = [(start - offset, stop - offset) for start, stop in chunk.stretches]
    marked = [rows for _, rows in marked_rows(table, manifest.caveats, columns[0].name)]
    # Lags, and times from another column, are worked out from a series' own rows.
    apart = spec.time is not None or any(split_lag(name)[1] for name in variables)
    whole = None if apart else series_in(table, 1, manifest, spec, variables, joined)[0]
    conditions = [] if table.times is None else [table.times.clock, table.times.utc]
    conditions += [getattr(field.values, "codes", field.values) for field in table.fields[1:]]
    seen: dict[Hashable, Rows] = {}
    members = []
    for name, (start, stop) in zip(chunk.names, stretches, strict=True):
        if whole is None or any(mask[start:stop].any() for mask in marked):
            own = series_in(table.take(slice(start, stop)), 1, manifest, spec, variables, joined)
            members.append(replace(own[0], name=name))
            continue
        key = (stop - start, *(column[start:stop].tobytes() for column in conditions))
        rows = seen.get(key) or seen.setdefault(key, whole.rows.between(start, stop))
        values = whole.values[start:stop]
        members.append(
            Series(values, rows, name, whole.units, (), (), whole.complete_above, whole.history)
        )
    return members


def _load_inline(chunk: Chunk, variables: Collection[str]) -> list[Series | StormtailError]:
    seen: dict[Hashable, Rows] = {}
    members: list[Series | StormtailError] = []
    for name, sent in zip(chunk.names, chunk.source, strict=True):
        key, units = _rows_key(sent), sent.get("units")
        plain = sent.keys().isdisjoint(history.FIELDS)
        if plain and (rows := seen.get(key)):
            series = Series(np.array(sent["values"], dtype=float), rows, name, units)
        else:
            try:
                series = as_sent(InlineSeries.model_construct(**sent | {"name": name}), variables)
            except StormtailError as error:
                members.append(error)
                continue
            if plain and not series.notices:
                seen[key] = series.rows
        changed = sent.get("convert_to") is not None or sent.get("observed")
        members.append(
            _with_options(series, InlineSeries.model_construct(**sent)) if changed else series
        )
    return members


def _rows_key(sent: dict[str, Any]) -> Hashable:
    """Equal for inline series whose rows are the same."""
    times = sent.get("times")
    return (
        len(sent["values"]),
        None if times is None else tuple(times),
        tuple((name, tuple(values)) for name, values in sent.get("covariates", {}).items()),
        tuple(map(tuple, sent.get("observed") or ())),
        *map(sent.get, ("per_year", "record", "years_observed")),
    )
