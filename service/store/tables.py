"""The schema. A test holds the migrations to it."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


class Instant(TypeDecorator[datetime]):
    """Always in UTC, since SQLite keeps no zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


DELETING = "deleting"
"""The status of a job or dataset that nobody can find any more, while its rows are removed."""
Document = JSON(none_as_null=True)
# Ids sort by time, and PostgreSQL's usual collation would make that slow to compare.
Id = Text().with_variant(Text(collation="C"), "postgresql")


def _part_of(table: str, *, key: bool = True) -> Column[Any]:
    parent = ForeignKey(f"{table}.id", ondelete="CASCADE")
    return Column(f"{table[:-1]}_id", Id, parent, primary_key=key, nullable=False)


def _of_fit() -> Column[Any]:
    """No foreign key, whose checks would double the time of a batch. `deletion` stands in."""
    return Column("fit_id", Id, primary_key=True)


def _figures(name: str) -> list[Column[Any]]:
    return [Column(column, Double) for column in (name, "standard_error", "lower", "upper")]


jobs = Table(
    "jobs",
    metadata,
    Column("id", Id, primary_key=True),
    Column("workspace", Text, nullable=False),
    Column("key_id", Text, nullable=False),
    Column("collection", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("name", Text),
    Column("status", Text, nullable=False),
    Column("tasks_total", Integer, nullable=False),
    Column("tasks_done", Integer, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("started_at", Instant),
    Column("finished_at", Instant),
    Column("engine_version", Text, nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("request", Document, nullable=False),
    Column("result", Document),
    Column("error", Document),
    Column("keep_days", Double),
    Column("expires_at", Instant),
    Index(None, "expires_at"),
    Index(None, "workspace", "collection", "id"),
    Index(None, "status", "key_id"),
    Index(None, "finished_at"),
    Index(None, "workspace", "idempotency_key", unique=True),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("workspace", Text, nullable=False),
    Column("name", Text),
    Column("read_only", Boolean, nullable=False),
    Column("hash", Text, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("revoked_at", Instant),
    Index(None, "hash", unique=True),
)

deliveries = Table(
    "deliveries",
    metadata,
    _part_of("jobs"),
    Column("url", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("due_at", Instant, nullable=False),
    Column("last_error", Text),
    Index(None, "status"),
)

inputs = Table(
    "inputs",
    metadata,
    _part_of("jobs"),
    Column("name", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

datasets = Table(
    "datasets",
    metadata,
    Column("id", Id, primary_key=True),
    Column("workspace", Text, nullable=False),
    Column("name", Text),
    Column("status", Text, nullable=False),
    Column("job_id", Id, ForeignKey("jobs.id", ondelete="CASCADE")),
    Column("created_at", Instant, nullable=False),
    Column("summary", Document),
    Column("manifest", Document),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("expires_at", Instant),
    Index(None, "expires_at"),
    Index(None, "workspace", "idempotency_key", unique=True),
    Index(None, "job_id"),
    Index(None, "status", "id"),
)

parts = Table(
    "parts",
    metadata,
    _part_of("datasets"),
    Column("position", Integer, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

tasks = Table(
    "tasks",
    metadata,
    _part_of("jobs"),
    Column("number", Integer, primary_key=True),
    Column("stage", Text, nullable=False),
    Column("lane", Text, nullable=False, key="queue"),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("touched_at", Instant, nullable=False),
    Column("payload", LargeBinary),
    Column("workspace", Text, nullable=False, server_default=""),
    Column("turn", BigInteger, nullable=False, server_default="0"),
    Index(None, "status", "workspace", "turn", "job_id"),
)

heartbeats = Table(
    "heartbeats",
    metadata,
    Column("id", Text, primary_key=True),
    Column("process", Integer, primary_key=True),
    Column("role", Text, nullable=False),
    Column("seen_at", Instant, nullable=False),
)

pages = Table(
    "pages",
    metadata,
    _part_of("jobs"),
    Column("name", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

designs = Table(
    "designs",
    metadata,
    Column("id", Id, primary_key=True),
    _part_of("jobs", key=False),
    Column("layout", Document, nullable=False),
    Column("rows", Document, nullable=False),
    Column("summary", Document, nullable=False),
    Index(None, "job_id"),
)

fits = Table(
    "fits",
    metadata,
    Column("id", Id, primary_key=True),
    _part_of("jobs", key=False),
    Column("position", Integer, nullable=False),
    Column("name", Text),
    Column("status", Text, nullable=False),
    Column("error_code", Text),
    Column("site", Document),
    Column("distribution", Text),
    Column("n", Integer),
    Column("log_likelihood", Double),
    Column("aic", Double),
    Column("bic", Double),
    Column("design_id", Id),
    Column("error", Document),
    Column("summary", Document),
    Column("state", Document),
    Column("observed", Document),
    Column("request", Document),
    Index(None, "job_id", "position", unique=True),
)

coefficients = Table(
    "coefficients",
    metadata,
    _of_fit(),
    Column("position", Integer, primary_key=True),
    Column("parameter", Text, nullable=False),
    Column("term", Text, nullable=False),
    *_figures("estimate"),
    sqlite_with_rowid=False,
)

covariances = Table(
    "covariances",
    metadata,
    _of_fit(),
    Column("row_position", Integer, primary_key=True),
    Column("column_position", Integer, primary_key=True),
    Column("value", Double),
    sqlite_with_rowid=False,
)

return_levels = Table(
    "return_levels",
    metadata,
    _of_fit(),
    Column("position", Integer, primary_key=True),
    Column("period", Double, nullable=False),
    Column("at", Document, nullable=False),
    *_figures("level"),
    sqlite_with_rowid=False,
)

atlases = Table(
    "atlases",
    metadata,
    Column("id", Id, primary_key=True),
    Column("workspace", Text, nullable=False),
    Column("name", Id, nullable=False),
    Column("version", Integer, nullable=False),
    Index(None, "workspace", "name", unique=True),
)

atlas_versions = Table(
    "atlas_versions",
    metadata,
    Column("atlas_id", Id, ForeignKey("atlases.id", ondelete="CASCADE"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("stations", Integer, nullable=False),
    Column("note", Text),
    Column("created_at", Instant, nullable=False),
)

atlas_fits = Table(
    "atlas_fits",
    metadata,
    Column("atlas_id", Id, ForeignKey("atlases.id", ondelete="CASCADE"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("station", Text, primary_key=True),
    Column("position", Integer, nullable=False),
    Column("fit_id", Id, nullable=False),
    Column("job_id", Id, nullable=False),
    Index(None, "job_id"),
    sqlite_with_rowid=False,
)


def within_job(table: Table, job_id: str) -> ColumnElement[bool]:
    """The rows of a job's fits, whose ids are the job's own or add "-" and a position to it."""
    return (table.c.fit_id >= job_id) & (table.c.fit_id < f"{job_id}.")
