"""PostgreSQL: connections that never hang, and that keep no state, so that PgBouncer can pool them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import orjson
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import OperationalError

from service.store.faults import is_disk_full
from stormtail.schema.encoding import to_text

_REQUEST_SECONDS, _WORKER_SECONDS, _CONNECT_SECONDS = 12, 60, 5
_PAUSE_SECONDS = 1.5
"""After a silence, requests that were waiting for a connection fail at once, and not in turn."""


class PostgreSQL:
    idle_limit = "20s"
    """The server takes its locks back from a writer that has been silent for so long."""

    def __init__(self, url: URL, for_worker: bool, patient: bool) -> None:
        self._seconds = None if patient else _WORKER_SECONDS if for_worker else _REQUEST_SECONDS
        self._paused_until = 0.0
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_size=20,
            max_overflow=10,
            pool_timeout=_REQUEST_SECONDS + 1,
            pool_pre_ping=True,
            json_serializer=to_text,
            json_deserializer=orjson.loads,
            hide_parameters=True,
            connect_args={"connect_timeout": _CONNECT_SECONDS, "prepare_threshold": None},
        )
        event.listen(self.engine, "do_connect", self._connect)

    def _connect(self, _dialect: Any, _record: Any, arguments: Any, options: Any) -> Any:
        from service.store import psycopg_deadline  # noqa: PLC0415 (SQLite needs no driver)

        return psycopg_deadline.connect(
            arguments, options, self._seconds, time.monotonic() < self._paused_until, self._pause
        )

    def _pause(self) -> None:
        self._paused_until = time.monotonic() + _PAUSE_SECONDS

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            yield connection.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def writing(self, adding: bool = False) -> Iterator[Connection]:
        settings = {
            "idle_in_transaction_session_timeout": f"'{self.idle_limit}'",
            # A wait for a lock ends first, so that it is not taken for a frozen server.
            "lock_timeout": 1000 * (self._seconds - 2) if self._seconds else 0,
            # A host that vanishes in the middle of a statement would else keep its locks for hours.
            "tcp_keepalives_idle": 15,
            "tcp_keepalives_interval": 3,
        }
        with self.engine.begin() as connection:
            connection.exec_driver_sql(
                "; ".join(f"SET LOCAL {name} = {value}" for name, value in settings.items())
            )
            yield connection

    def require_writable(self) -> None:
        """The series spills to a temporary file, which shows a full disk and leaves nothing behind."""
        with self.writing() as connection:
            connection.exec_driver_sql(
                "UPDATE jobs SET status = status WHERE false; SET LOCAL work_mem = '64kB'; "
                "SELECT count(*) FROM generate_series(1, 10000)"
            )

    def make_room(self) -> None:
        """A deletion writes only to the server's log, whose files are made in advance."""

    def return_space(self) -> None:
        """Autovacuum does so in its own time, which will not do on a full disk."""
        try:
            self.require_writable()
        except OperationalError as error:
            if is_disk_full(error):
                with self.engine.connect() as connection:
                    connection.execution_options(isolation_level="AUTOCOMMIT")
                    connection.exec_driver_sql("VACUUM (SKIP_LOCKED)")

    def tidy(self, idle: bool) -> None:
        """The server looks after its own files."""
