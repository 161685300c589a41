"""SQLite: transactions, checkpoints of its log, and the room on its disk."""

import errno
import os
import resource
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import OperationalError

from stormtail.schema.encoding import to_text

_OLDEST = (3, 35)
_MB = 2**20
_CACHE, _RESERVE, _LONGEST_LOG, _IDLE_LOG = 20 * _MB, 16 * _MB, 128 * _MB, 4 * _MB
_STEP_PAGES = 250
_MOST_REWRITTEN = 500 * _MB
"""Writers wait while a file is rewritten, so a larger one is left to `stormtail migrate`."""
_PRAGMAS = (
    "journal_mode = WAL",
    f"cache_size = -{_CACHE // 1024}",
    "wal_autocheckpoint = 0",  # see `checkpoint`
    "journal_size_limit = 0",
    "secure_delete = FAST",  # or a deletion would write all that it frees into the log
)


def _configure(for_worker: bool, connection: Any, _: Any) -> None:
    """A worker does not wait for the disk, since a task goes in the transaction that stores its
    result, and comes back with it after a power cut. Nor does it check foreign keys: it deletes no
    parent, and stores only under a job that it holds."""
    if connection.execute("PRAGMA page_count").fetchone() == (0,):
        connection.execute("PRAGMA page_size = 8192")  # a batch commits in two thirds of the time
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    own = ("synchronous = NORMAL",) if for_worker else ("synchronous = FULL", "foreign_keys = ON")
    for pragma in (*_PRAGMAS, *own):
        connection.execute(f"PRAGMA {pragma}")


def _pragma(connection: Connection, name: str) -> int:
    return connection.exec_driver_sql(f"PRAGMA {name}").scalar_one()


def _size(path: Path) -> int:
    with suppress(FileNotFoundError):
        return path.stat().st_size
    return 0


class SQLite:
    def __init__(self, url: URL, for_worker: bool) -> None:
        if sqlite3.sqlite_version_info < _OLDEST:
            raise SystemExit(
                f"This Python has SQLite {sqlite3.sqlite_version}, and Stormtail needs 3.35 or "
                "later. Use a newer Python, or set STORMTAIL_DATABASE_URL to PostgreSQL."
            )
        if url.database in (None, "", ":memory:"):
            raise SystemExit("Workers cannot reach a database in memory. Name a file in the URL.")
        self.file = Path(url.database or "").resolve()
        self._log, self._reserve = (Path(f"{self.file}-{end}") for end in ("wal", "reserve"))
        self.file.parent.mkdir(parents=True, exist_ok=True)
        self._reserve_size = min(_RESERVE, shutil.disk_usage(self.file.parent).total // 8)
        self.engine = create_engine(
            url,
            pool_size=20,
            max_overflow=-1,
            json_serializer=to_text,
            json_deserializer=orjson.loads,
            hide_parameters=True,
            # Transactions are begun by hand: the driver's own can lose updates without an error.
            connect_args={"timeout": 30, "isolation_level": None},
        )
        event.listen(self.engine, "connect", partial(_configure, for_worker))

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def _locked(self) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def writing(self, adding: bool = False) -> Iterator[Connection]:
        try:
            with self._locked() as connection:
                yield connection
                if adding and connection.in_transaction():
                    self._require_room(connection)
        finally:
            if _size(self._log) > min(_LONGEST_LOG, self._free() // 8):
                with suppress(OperationalError):  # the transaction's own outcome stands
                    self.checkpoint()

    def checkpoint(self) -> None:
        """Move the log into the file, and empty it.

        Before SQLite 3.51.3, a commit at the start of a checkpoint can corrupt the file (the
        WAL-reset bug). So no checkpoint is automatic, and this one holds the lock on writing.
        """
        with self._locked(), self.engine.connect() as other:
            _, frames, moved = other.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").one()
        if frames == moved:
            with self._locked() as connection:  # it is the next write that cuts the log short
                connection.exec_driver_sql("PRAGMA user_version = 0")

    def _free(self) -> int:
        """The bytes by which the files may still grow."""
        free, limit = shutil.disk_usage(self.file.parent).free, resource.RLIMIT_FSIZE
        most = resource.getrlimit(limit)[0]
        return free if most == resource.RLIM_INFINITY else min(free, most - _size(self.file))

    def _require_room(self, connection: Connection) -> None:
        """A log that cannot be moved into the file would block every write, deletions too."""
        page = _pragma(connection, "page_size")
        growth = max(_pragma(connection, "page_count") * page - _size(self.file), 0)
        margin = max(self._reserve_size // 2 - _pragma(connection, "freelist_count") * page, 0)
        reserve = self._reserve_size - _size(self._reserve)
        if self._free() < growth + min(growth, _CACHE) + margin + reserve:
            raise OperationalError(None, None, OSError(errno.ENOSPC, "the disk is full"))

    def require_writable(self) -> None:
        """Takes no lock, so that it answers at once."""
        if not os.access(self.file, os.W_OK):
            raise OperationalError(None, None, OSError(errno.EROFS, "the file is read-only"))
        with self.reading() as connection:
            self._require_room(connection)

    def make_room(self) -> None:
        """Give up the reserve, a file of no content, if the disk is too full to delete without it."""
        if self._free() < self._reserve_size:
            with suppress(OSError, OperationalError):
                self._reserve.unlink(missing_ok=True)
                self.checkpoint()

    def return_space(self) -> None:
        """Cut the pages that hold nothing off the file, a few at a time."""
        with self.reading() as connection:
            unused, shrinks = (_pragma(connection, n) for n in ("freelist_count", "auto_vacuum"))
            pages = _pragma(connection, "page_count")
        if unused < _STEP_PAGES // 2:
            return
        if shrinks:
            for _ in range(unused // _STEP_PAGES + 1):
                with self.writing() as connection:
                    # The driver takes one step of a statement, and each step frees one page.
                    for _ in range(_STEP_PAGES):
                        connection.exec_driver_sql("PRAGMA incremental_vacuum(1)")
        elif 4 * unused > pages:
            self.allow_shrinking(_MOST_REWRITTEN)
        self.checkpoint()

    def allow_shrinking(self, most_bytes: float = float("inf")) -> None:
        """Rewrite a file of version 0.1, which cannot return space, if there is room to."""
        with self.engine.connect() as connection:
            pages = _pragma(connection, "page_count") - _pragma(connection, "freelist_count")
            used = pages * _pragma(connection, "page_size")
            if not _pragma(connection, "auto_vacuum") and used < min(
                self._free() / 2.5, most_bytes
            ):
                connection.exec_driver_sql("PRAGMA auto_vacuum = INCREMENTAL")
                connection.exec_driver_sql("VACUUM")

    def tidy(self, idle: bool) -> None:
        """Keep the reserve, and do while `idle` what a task would else have to wait for."""
        if _size(self._reserve) < self._reserve_size < self._free() / 1.5:
            self._reserve.write_bytes(os.urandom(self._reserve_size))  # zeros might take no room
        if idle:
            self.return_space()
            if _size(self._log) > _IDLE_LOG:
                self.checkpoint()
