"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Row, func, make_url

from service.store.faults import as_outages
from service.store.postgresql import PostgreSQL
from service.store.sqlite import SQLite

AnyRow = Row[*tuple[Any, ...]]
DEFAULT_WORKSPACE = "default"


class Database:
    workspace: str | None = None
    """Where set, only this workspace's jobs and datasets can be found."""

    def __init__(self, address: str, for_worker: bool = False, patient: bool = False) -> None:
        """A `patient` one lets a statement take any time, as migrations and backups must."""
        url = make_url(address)
        self.sqlite = url.get_backend_name() == "sqlite"
        self.backend = (
            SQLite(url, for_worker) if self.sqlite else PostgreSQL(url, for_worker, patient)
        )
        self.engine = self.backend.engine

    def within(self, workspace: str) -> "Database":
        view = copy(self)
        view.workspace = workspace
        return view

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """All reads see one moment, so a job is never found half stored or half deleted."""
        with as_outages(), self.backend.reading() as connection:
            connection.info["workspace"] = self.workspace
            yield connection

    @contextmanager
    def writing(self, adding: bool = False) -> Iterator[Connection]:
        """What is `adding` data is refused before it leaves too little room to delete it again."""
        with as_outages(), self.backend.writing(adding) as connection:
            connection.info["workspace"] = self.workspace
            yield connection


def workspace_of(connection: Connection) -> str:
    return DEFAULT_WORKSPACE if (own := connection.info["workspace"]) is None else own


def can_see(connection: Connection, workspace: str) -> bool:
    return connection.info["workspace"] in (None, workspace)


def now(connection: Connection, seconds_ago: float = 0.0) -> Any:
    """The database's own clock, since those of the workers' machines may differ."""
    clock = datetime.now(UTC) if connection.dialect.name == "sqlite" else func.clock_timestamp()
    return clock - timedelta(seconds=seconds_ago) if seconds_ago else clock
