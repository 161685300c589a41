"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import Connection, Row, Table, create_engine, event, func, make_url
from sqlalchemy.exc import OperationalError

from service.encoding import to_text
from stormtail.errors import StormtailError

AnyRow = Row[*tuple[Any, ...]]
DEFAULT_WORKSPACE = "default"
_PRAGMAS = ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON", "cache_size = -20000")


class Database:
    workspace: str | None = None
    """Where set, only this workspace's jobs and datasets can be found."""

    def __init__(self, address: str) -> None:
        url = make_url(address)
        self.sqlite = url.get_backend_name() == "sqlite"
        options: dict[str, Any]
        if self.sqlite:
            Path(url.database or "").parent.mkdir(parents=True, exist_ok=True)
            # Transactions are begun by hand: the driver's own can lose updates without an error.
            options = {"connect_args": {"timeout": 30, "isolation_level": None}}
        else:
            url = url.set(drivername="postgresql+psycopg")
            options = {"connect_args": {"connect_timeout": 5}, "pool_pre_ping": True}
        self.engine = create_engine(
            url,
            pool_size=20,
            max_overflow=-1 if self.sqlite else 10,
            json_serializer=to_text,
            json_deserializer=orjson.loads,
            hide_parameters=True,
            **options,
        )
        if self.sqlite:
            event.listen(self.engine, "connect", _configure_sqlite)

    def within(self, workspace: str) -> "Database":
        view = copy(self)
        view.workspace = workspace
        return view

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """All reads see one moment, so a job is never found half stored or half deleted."""
        with self.engine.connect() as connection:
            connection.info["workspace"] = self.workspace
            if self.sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            connection.info["workspace"] = self.workspace
            if self.sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection


def _configure_sqlite(connection: Any, _: Any) -> None:
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")


def workspace_of(connection: Connection) -> str:
    return DEFAULT_WORKSPACE if (own := connection.info["workspace"]) is None else own


def can_see(connection: Connection, workspace: str) -> bool:
    return connection.info["workspace"] in (None, workspace)


def disk_fault(error: Exception) -> StormtailError | None:
    signs = ("disk is full", "disk I/O error", "No space left", "quota exceeded", "File too large")
    if not any(sign in str(getattr(error, "orig", error)) for sign in signs):
        return None
    detail = (
        "The disk is full or failing, so this was not stored. Earlier results are whole. Ask "
        "the operator for space."
    )
    return StormtailError("unavailable", detail)


def now(connection: Connection, seconds_ago: float = 0.0) -> Any:
    """The database's own clock, since those of the workers' machines may differ."""
    clock = datetime.now(UTC) if connection.dialect.name == "sqlite" else func.clock_timestamp()
    return clock - timedelta(seconds=seconds_ago) if seconds_ago else clock


def insert_rows(connection: Connection, table: Table, rows: Sequence[Iterable[Any]]) -> None:
    """Insert by the driver's fastest way. Rows hold every column in order, with JSON as text."""
    if not rows:
        return
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    if connection.dialect.name == "sqlite":
        marks = ", ".join("?" * len(table.columns))
        statement = f"INSERT INTO {table.name} ({names}) VALUES ({marks})"  # noqa: S608 (our names)
        many: Any = rows
        connection.exec_driver_sql(statement, many)
        return
    driver: Any = connection.connection.driver_connection
    try:
        with (
            driver.cursor() as cursor,
            cursor.copy(f"COPY {table.name} ({names}) FROM STDIN") as bulk,
        ):
            for row in rows:
                bulk.write_row(row)
    except connection.dialect.loaded_dbapi.OperationalError as error:
        raise OperationalError("COPY", None, error) from None
