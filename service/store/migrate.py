"""Bring a database up to the current schema."""

import logging
import time
from collections.abc import Callable
from functools import cache
from typing import Literal, TypeVar

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select
from sqlalchemy.exc import ArgumentError, DBAPIError

from service.store.database import Database

_LOCK = 0x53746F726D
_NOT_YET = ("Connection refused", "the database system is", "timeout expired", "no answer in")
Answer = TypeVar("Answer")
logger = logging.getLogger(__name__)


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", "migrations:")
    return config


@cache
def _revisions() -> list[str]:
    """The newest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()]


def schema_of(database: Database) -> Literal["none", "old", "current"]:
    """The program ends if it is newer than this version knows."""
    with database.reading() as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    if revision is None:
        return "none"
    if revision not in _revisions():
        raise SystemExit(f"The database is from a newer Stormtail (schema {revision}). Upgrade.")
    return "current" if revision == _revisions()[0] else "old"


def migrate(database: Database) -> None:
    """Safe to run from several processes at once: one works, and the others wait."""
    database.backend.make_room()
    if schema_of(database) == "current":
        return
    with database.writing() as connection:
        if not database.sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        (config := _config()).attributes["connection"] = connection
        command.upgrade(config, "head")


def once_reachable(work: Callable[[], Answer], patience: float) -> Answer:
    """Or the program ends with the reason. After a power cut the server may come up later."""
    deadline = time.monotonic() + patience
    while True:
        try:
            return work()
        except (DBAPIError, ArgumentError, OSError) as error:
            cause = str(getattr(error, "orig", error))
            if time.monotonic() >= deadline or not any(sign in cause for sign in _NOT_YET):
                remedy = "Check STORMTAIL_DATABASE_URL or --data-dir."
                raise SystemExit(f"Cannot open the database: {cause}\n{remedy}") from None
            logger.warning("Waiting for the database: %s", cause)
            time.sleep(1)


def open_database(address: str, patience: float = 0.0) -> Database:
    """Migrated, and patient with long statements."""

    def migrated() -> Database:
        migrate(database := Database(address, patient=True))
        return database

    return once_reachable(migrated, patience)
