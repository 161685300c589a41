"""Backups. Whatever the database, a backup is one SQLite file that shows it at one moment."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from alembic.migration import MigrationContext
from sqlalchemy import JSON, Connection, Table, Text, cast, insert, select

from service.store.bulk import insert_rows
from service.store.database import Database
from service.store.migrate import migrate
from service.store.tables import Instant, heartbeats, metadata
from stormtail.schema.errors import StormtailError

_KEPT = [table for table in metadata.sorted_tables if table is not heartbeats]


def _copy_table(table: Table, source: Connection, target: Connection) -> None:
    """JSON goes across as text, unless the table has times, which each database writes its own way."""
    timed = any(isinstance(column.type, Instant) for column in table.columns)
    columns = [
        cast(c, Text) if isinstance(c.type, JSON) and not timed else c for c in table.columns
    ]
    found = source.execute(
        select(*columns),
        execution_options={"yield_per": 20 if table.name in ("inputs", "tasks") else 500},
    )
    for rows in found.partitions():
        if timed:
            target.execute(
                insert(table), [dict(zip(table.columns.keys(), row, strict=True)) for row in rows]
            )
        else:
            insert_rows(target, table, [tuple(row) for row in rows])


def _copy(source: Database, target: Database) -> None:
    with source.reading() as reader, target.writing() as writer:
        if (
            len({MigrationContext.configure(c).get_current_revision() for c in (reader, writer)})
            > 1
        ):
            raise StormtailError(
                "conflict", "The database is of another version. Back it up with that one."
            )
        if any(writer.execute(select(table).limit(1)).first() for table in _KEPT):
            raise StormtailError("conflict", "The database is not empty. Restore into a new one.")
        for table in _KEPT:
            _copy_table(table, reader, writer)


def back_up(database: Database, path: Path) -> None:
    """Safe while the service runs. The file appears whole or not at all."""
    if path.exists():
        raise StormtailError("conflict", f"{path} exists. Name a new file.")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".stormtail-") as directory:
        partial = Path(directory, "backup")
        if database.sqlite:
            with database.engine.connect() as connection:
                connection.exec_driver_sql("VACUUM INTO ?", (str(partial),))
        else:
            migrate(copy := Database(f"sqlite:///{partial}"))
            _copy(database, copy)
            copy.engine.dispose()
        partial.chmod(0o600)
        partial.rename(path)


def _require_backup(path: Path) -> None:
    try:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("SELECT 1 FROM alembic_version, return_levels LIMIT 1")
            if connection.execute("PRAGMA quick_check").fetchone() == ("ok",):
                return
    except sqlite3.DatabaseError:
        pass
    raise StormtailError(
        "unreadable_file", "That is no Stormtail backup, or it is damaged. Try another."
    )


def restore(path: Path, database: Database) -> None:
    """Into an empty database of either kind. The backup may be of an older version."""
    with tempfile.TemporaryDirectory(prefix="stormtail-") as directory:
        _require_backup(copy := Path(shutil.copyfile(path, Path(directory, "backup"))))
        migrate(source := Database(f"sqlite:///{copy}"))
        try:
            _copy(source, database)
        finally:
            source.engine.dispose()
