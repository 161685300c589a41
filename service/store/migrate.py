"""Bring a database up to the current schema."""

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError

from service.store.database import Database

_LOCK = 0x53746F726D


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


def open_database(address: str) -> Database:
    """Migrated, or the program ends with the reason."""
    try:
        migrate(database := Database(address))
    except (DBAPIError, OSError) as error:
        cause, remedy = getattr(error, "orig", error), "Check STORMTAIL_DATABASE_URL or --data-dir."
        raise SystemExit(f"Cannot open the database: {cause}\n{remedy}") from None
    return database
