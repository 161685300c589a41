"""Bring a database up to the current schema."""

import logging
import time

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError

from service.store.database import Database

_LOCK = 0x53746F726D
_NOT_YET = ("Connection refused", "the database system is", "timeout expired")
logger = logging.getLogger(__name__)


def migrate(database: Database) -> None:
    """Safe to run from several processes at once: one works, and the others wait."""
    config = Config()
    config.set_main_option("script_location", "migrations:")
    with database.writing() as connection:
        if not database.sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise SystemExit(
                f"The database is from a newer Stormtail ({error}). Upgrade."
            ) from None


def open_database(address: str, patience: float = 0.0) -> Database:
    """Migrated, or the program ends with the reason. After a power cut the server may come up later."""
    deadline = time.monotonic() + patience
    while True:
        try:
            migrate(database := Database(address))
        except (DBAPIError, OSError) as error:
            cause = str(getattr(error, "orig", error))
            if time.monotonic() >= deadline or not any(sign in cause for sign in _NOT_YET):
                remedy = "Check STORMTAIL_DATABASE_URL or --data-dir."
                raise SystemExit(f"Cannot open the database: {cause}\n{remedy}") from None
            logger.warning("Waiting for the database: %s", cause)
            time.sleep(1)
        else:
            return database
