"""`stormtail backup` and `stormtail restore`"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from service.cli.options import DataDir, opened
from service.settings import load_settings
from stormtail.schema.errors import StormtailError


@contextmanager
def _explained() -> Iterator[None]:
    from sqlalchemy.exc import DBAPIError

    try:
        yield
    except (StormtailError, OSError, DBAPIError) as error:
        raise SystemExit(f"Nothing was changed. {getattr(error, 'orig', error)}") from None


def backup(file: Path, data_dir: DataDir = None) -> None:
    """Copy the whole database into one new file. The service can keep running."""
    from service.store.backup import back_up
    from service.store.database import Database

    settings = load_settings(data_dir=data_dir)
    if not settings.has_database:
        raise SystemExit(
            f"{settings.data_dir} holds no database. Give --data-dir or STORMTAIL_DATABASE_URL."
        )
    with _explained():
        back_up(Database(settings.database, patient=True), file)
    print(f"The backup is in {file}.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False)], data_dir: DataDir = None
) -> None:
    """Fill an empty database, SQLite or PostgreSQL, from a backup."""
    from service.store import backup as backups

    with _explained():
        backups.restore(file, opened(data_dir))
    print("The backup is restored.")
