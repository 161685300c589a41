"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import Connection, Row, create_engine, event, func, make_url
from sqlalchemy.exc import OperationalError

from service.encoding import to_text
from stormtail.schema.errors import StormtailError

AnyRow = Row[*tuple[Any, ...]]
DEFAULT_WORKSPACE = "default"
_PRAGMAS = (
    "journal_mode = WAL",
    "cache_size = -20000",
    "wal_autocheckpoint = 32000",  # only where `checkpoint` falls behind
    "journal_size_limit = 150000000",
)


class Database:
    workspace: str | None = None
    """Where set, only this workspace's jobs and datasets can be found."""
    patience = "20s"
    """PostgreSQL takes its locks back from a writer that has been silent for so long."""

    def __init__(self, address: str, for_worker: bool = False) -> None:
        """On SQLite a worker does not wait for the disk, since a task goes in the transaction that
        stores its result, and comes back with it after a power cut. Nor does it check foreign keys:
        it deletes no parent, and stores only under a job that it holds."""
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
        event.listen(self.engine, "connect", partial(_configure, self.sqlite, for_worker))

    def within(self, workspace: str) -> "Database":
        view = copy(self)
        view.workspace = workspace
        return view

    def checkpoint(self) -> None:
        """Move SQLite's log into its file, so that no request or task has to wait for that."""
        if self.sqlite:
            with self.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)")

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
        with _timeouts_as_outages(), self.engine.begin() as connection:
            connection.info["workspace"] = self.workspace
            if self.sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                timeout = f"idle_in_transaction_session_timeout = '{self.patience}'"
                connection.exec_driver_sql(f"SET LOCAL {timeout}")
            yield connection


@contextmanager
def _timeouts_as_outages() -> Iterator[None]:
    """The driver calls the end of `patience` an internal error, though a retry is all it needs."""
    try:
        yield
    except Exception as error:
        if getattr(getattr(error, "orig", error), "sqlstate", None) != "25P03":
            raise
        raise OperationalError(None, None, error) from None


def _configure(sqlite: bool, for_worker: bool, connection: Any, _: Any) -> None:
    if sqlite:
        own = (
            ("synchronous = NORMAL",) if for_worker else ("synchronous = FULL", "foreign_keys = ON")
        )
        for pragma in (*_PRAGMAS, *own):
            connection.execute(f"PRAGMA {pragma}")
    else:
        # A host that vanishes in the middle of a statement would else keep its locks for hours.
        connection.execute("SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 3")
        connection.commit()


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
