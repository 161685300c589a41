"""What several commands share."""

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

    return open_database(load_settings(data_dir=data_dir).database)
