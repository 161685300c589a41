"""What several commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.settings import load_settings

if TYPE_CHECKING:
    from service.store.database import Database

DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Holds the SQLite database.", show_default="./stormtail-data", file_okay=False
    ),
]


def opened(data_dir: Path | None) -> "Database":
    from service.store.migrate import open_database

    settings = load_settings(data_dir=data_dir)
    if not settings.has_database:  # a mistyped folder must not pass for the deployment
        print(f"Making a new database in {settings.data_dir.resolve()}.", file=sys.stderr)
    return open_database(settings.database)
