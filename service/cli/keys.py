"""`stormtail keys`"""

import re
import sys
from typing import Annotated

import typer

from service.cli.options import DataDir, opened

app = typer.Typer(
    help="Manage API keys. Once one has been made, every request needs a key.", no_args_is_help=True
)


def _plain(text: str | None) -> str | None:
    if text is not None and not re.fullmatch(r"[\w.@ -]{1,100}", text):
        raise typer.BadParameter("use up to 100 letters, digits, spaces and . @ _ -")
    return text


@app.command()
def create(
    workspace: Annotated[
        str, typer.Option(callback=_plain, help="It sees only this workspace's datasets and jobs.")
    ] = "default",
    name: Annotated[
        str | None, typer.Option(callback=_plain, help="Who or what it is for.")
    ] = None,
    read_only: Annotated[bool, typer.Option("--read-only")] = False,
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it. It cannot be shown again."""
    from service.store import keys

    with opened(data_dir).writing() as connection:
        key_id, key = keys.create(connection, workspace, name, read_only)
    print(f"Key {key_id}, for the workspace {workspace}. Keep it now:", file=sys.stderr)
    print(key)


@app.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """One line for each key, with tabs between its fields."""
    from service.store import keys

    with opened(data_dir).reading() as connection:
        print("id", "workspace", "access", "created", "name", sep="\t")
        for key in keys.listed(connection):
            access = "revoked" if key.revoked_at else "read-only" if key.read_only else "read-write"
            print(
                key.id,
                key.workspace,
                access,
                f"{key.created_at:%Y-%m-%d}",
                key.name or "",
                sep="\t",
            )


@app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID", callback=_plain)], data_dir: DataDir = None
) -> None:
    """Refuse a key from now on. Its workspace keeps its data."""
    from service.store import keys

    with opened(data_dir).writing() as connection:
        if not keys.revoke(connection, key_id.removeprefix("st_").partition("_")[0]):
            raise SystemExit("There is no such key. `stormtail keys list` shows the ids.")
    print("The key is revoked.")
