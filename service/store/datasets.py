"""Datasets: immutable tables, kept in the database so that workers need no shared disk."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Text,
    cast,
    exists,
    insert,
    select,
    true,
    update,
)
from sqlalchemy.exc import IntegrityError

from service.store.bulk import insert_rows
from service.store.database import AnyRow, Database, now, workspace_of
from service.store.ids import is_id, new_id, not_found
from service.store.jobs import ACTIVE, KEY_IN_USE
from service.store.tables import DELETING, datasets, jobs, parts
from stormtail.data.tables.manifest import ColumnInfo, Manifest, TimeInfo
from stormtail.data.tables.measurement import likely_measurement
from stormtail.data.tables.table import Table
from stormtail.data.tables.writer import Part, write_table
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.results import Result

_LISTED_COLUMNS = 100
_BATCH_BYTES = 8_000_000
_HIDE = update(datasets).values(status=DELETING, idempotency_key=None)
_SHOWN = (datasets.c.id, datasets.c.name, datasets.c.created_at, datasets.c.expires_at)


@dataclass(frozen=True)
class DatasetInfo(Result):
    id: str
    name: str | None
    created_at: datetime
    format: str
    rows: int
    time: TimeInfo | None
    column_count: int
    columns: list[ColumnInfo]
    """In a list of datasets, only the first 100."""
    warnings: list[Notice]
    """What was assumed, changed or left out."""
    measurement: str | None = None
    """The column that most likely holds the measured values."""
    expires_at: datetime | None = None
    """With `keep_days`, when it will be deleted."""
    sha256: str | None = None
    """The checksum of the file as it was sent. Null for a dataset that a job or version 0.1 made."""


@dataclass(frozen=True)
class NewDataset:
    """One that a job has made."""

    id: str
    name: str | None
    manifest: Manifest
    parts: list[Part]
    temporary: bool

    @staticmethod
    def of(table: Table, format_name: str, name: str | None, temporary: bool) -> "NewDataset":
        pieces: list[Part] = []
        return NewDataset(
            new_id(), name, write_table(format_name, [table], pieces.append), pieces, temporary
        )


class PartRow(NamedTuple):
    dataset_id: str
    position: int
    part: int
    data: bytes


def _visible(connection: Connection) -> ColumnElement[bool]:
    own = (
        true()
        if connection.info["workspace"] is None
        else datasets.c.workspace == workspace_of(connection)
    )
    return (datasets.c.status == "ready") & own


def _described(manifest: Manifest, sha256: str | None = None) -> dict[str, Any]:
    summary = manifest.summary(sha256) | {"columns": manifest.columns[:_LISTED_COLUMNS]}
    return {"summary": summary, "manifest": manifest}


def _insert_parts(connection: Connection, dataset_id: str, pieces: Iterable[Part]) -> None:
    rows = [
        PartRow(dataset_id=dataset_id, position=p.position, part=p.number, data=p.data)
        for p in pieces
    ]
    insert_rows(connection, parts, rows)


def store(connection: Connection, dataset: NewDataset, job_id: str) -> None:
    status, owner = ("temporary", job_id) if dataset.temporary else ("ready", None)
    row = {"id": dataset.id, "name": dataset.name, "status": status, "job_id": owner}
    row["workspace"] = workspace_of(connection)
    connection.execute(
        insert(datasets).values(created_at=now(connection)), row | _described(dataset.manifest)
    )
    _insert_parts(connection, dataset.id, dataset.parts)


def begin(connection: Connection, name: str | None) -> str:
    """Nobody sees the dataset until it is loaded and revealed."""
    row = {
        "id": (dataset_id := new_id()),
        "name": name,
        "status": "loading",
        "workspace": workspace_of(connection),
    }
    connection.execute(insert(datasets).values(created_at=now(connection)), row)
    return dataset_id


def load(
    database: Database,
    dataset_id: str,
    format_name: str,
    pieces: Iterable[Table],
    sha256: str | None = None,
) -> None:
    """In many short transactions, since SQLite has one writer at a time."""
    waiting: list[Part] = []
    size = 0

    def flush(connection: Connection) -> None:
        _insert_parts(connection, dataset_id, waiting)
        waiting.clear()

    def put(part: Part) -> None:
        nonlocal size
        waiting.append(part)
        if (size := size + len(part.data)) > _BATCH_BYTES:
            size = 0
            with database.writing(adding=True) as connection:
                flush(connection)

    described = _described(write_table(format_name, pieces, put), sha256)
    with database.writing(adding=True) as connection:
        flush(connection)
        connection.execute(update(datasets).where(datasets.c.id == dataset_id).values(described))


class Retry(NamedTuple):
    """What lets an upload be sent again."""

    key: str
    fingerprint: str


def first_attempt(connection: Connection, retry: Retry) -> str | None:
    """The dataset that was sent with this Idempotency-Key."""
    same = datasets.c.workspace == workspace_of(connection), datasets.c.idempotency_key == retry.key
    first = connection.execute(select(datasets.c.id, datasets.c.fingerprint).where(*same)).first()
    if first and first.fingerprint != retry.fingerprint:
        raise StormtailError("conflict", KEY_IN_USE)
    return first.id if first else None


def reveal(
    database: Database, dataset_id: str, retry: Retry | None, keep_days: float | None
) -> str:
    """Its id or, if another attempt has finished first, the id of that one."""
    key, fingerprint = retry or (None, None)
    ready: dict[str, Any] = {"status": "ready", "idempotency_key": key, "fingerprint": fingerprint}
    try:
        with database.writing() as connection:
            ready["expires_at"] = keep_days and now(connection, -keep_days * 86_400)
            connection.execute(update(datasets).where(datasets.c.id == dataset_id).values(ready))
    except IntegrityError:
        with database.reading() as connection:
            if not (first := retry and first_attempt(connection, retry)):
                raise StormtailError("conflict", KEY_IN_USE) from None
        return first
    return dataset_id


def _info(row: AnyRow, **more: Any) -> DatasetInfo:
    summary = row.summary | more
    if "measurement" not in summary:  # stored in format 1
        summary["measurement"] = likely_measurement([ColumnInfo(**c) for c in summary["columns"]])
    return DatasetInfo(
        id=row.id, name=row.name, created_at=row.created_at, expires_at=row.expires_at, **summary
    )


def find(connection: Connection, dataset_id: str) -> DatasetInfo:
    query = select(*_SHOWN, datasets.c.summary, datasets.c.manifest).where(_visible(connection))
    row = (
        connection.execute(query.where(datasets.c.id == dataset_id)).first()
        if is_id(dataset_id)
        else None
    )
    if row is None:
        raise not_found("dataset", dataset_id)
    return _info(row, columns=row.manifest["columns"])


def newest(
    connection: Connection, name: str | None, before_id: str | None, limit: int
) -> list[DatasetInfo]:
    query = select(*_SHOWN, datasets.c.summary).where(_visible(connection))
    if name is not None:
        query = query.where(datasets.c.name == name)
    if before_id:
        query = query.where(datasets.c.id < before_id)
    rows = connection.execute(query.order_by(datasets.c.id.desc()).limit(limit))
    return [_info(row) for row in rows]


def hide(connection: Connection, dataset_id: str) -> None:
    """The first step of deletion."""
    using = select(jobs.c.id).where(
        jobs.c.workspace
        == select(datasets.c.workspace).where(datasets.c.id == dataset_id).scalar_subquery(),
        jobs.c.status.in_(ACTIVE),
        cast(jobs.c.request, Text).contains(dataset_id),
    )
    if job_id := connection.scalar(using.limit(1)):
        raise StormtailError(
            "conflict", f"The job {job_id} is reading this dataset. Wait for it, or cancel it."
        )
    connection.execute(_HIDE.where(datasets.c.id == dataset_id))


def hide_unwanted(connection: Connection, abandoned_after: float) -> None:
    """Temporary datasets of jobs that have ended, and uploads whose process died."""
    active = exists().where(jobs.c.id == datasets.c.job_id, jobs.c.status.in_(ACTIVE))
    abandoned = (datasets.c.status == "loading") & (
        datasets.c.created_at < now(connection, abandoned_after)
    )
    connection.execute(_HIDE.where(((datasets.c.status == "temporary") & ~active) | abandoned))


def _among(positions: list[int]) -> Iterator[ColumnElement[bool]]:
    """Of rising positions. A long unbroken run, as of a chunk's columns, is read as one range."""
    others = []
    for _, pairs in groupby(enumerate(positions), lambda pair: pair[1] - pair[0]):
        if len(run := [position for _, position in pairs]) > 100:
            yield parts.c.position.between(run[0], run[-1])
        else:
            others += run
    for start in range(0, len(others), 5_000):
        yield parts.c.position.in_(others[start : start + 5_000])


@dataclass(frozen=True)
class SqlDatasetStore:
    """The datasets, as the science reads them."""

    database: Database
    _manifests: dict[str, Manifest] = field(default_factory=dict, init=False)

    def manifest(self, dataset_id: str) -> Manifest:
        if dataset_id not in self._manifests:
            with self.database.reading() as connection:
                query = select(datasets.c.manifest).where(
                    datasets.c.id == dataset_id, _visible(connection)
                )
                document = connection.scalar(query) if is_id(dataset_id) else None
            if document is None:
                raise not_found("dataset", dataset_id)
            self._manifests[dataset_id] = Manifest.of(document)
        return self._manifests[dataset_id]

    def blobs(
        self, dataset_id: str, positions: Sequence[int], numbers: range
    ) -> Mapping[tuple[int, int], bytes]:
        query = select(parts.c.position, parts.c.part, parts.c.data).where(
            parts.c.dataset_id == dataset_id, parts.c.part.between(numbers[0], numbers[-1])
        )
        wanted = sorted(set(positions))
        found: dict[tuple[int, int], bytes] = {}
        with self.database.reading() as connection:
            for condition in _among(wanted):
                rows = connection.execute(query.where(condition)).all()
                found |= {(position, part): data for position, part, data in rows}
        if len(found) < len(wanted) * len(numbers):
            raise not_found("dataset", dataset_id)
        return found
