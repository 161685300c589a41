"""The commands."""

import os
import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from service.cli import keys
from service.cli.backup import backup, restore
from service.cli.fit_flags import fit
from service.cli.forecasting import fews, forecast, publish
from service.cli.options import DataDir, opened
from service.cli.studies import analyse, inspect
from service.serve.listening import address, listen, require_guarded
from service.settings import Settings, load_settings
from service.tuning import tune_process

app = typer.Typer(
    help="Extreme value analysis as a service. Settings are STORMTAIL_* variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from stormtail import __version__

        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command()
def serve(
    host: Annotated[str, typer.Option(envvar="STORMTAIL_HOST")] = "127.0.0.1",
    port: Annotated[int, typer.Option(envvar="STORMTAIL_PORT", min=0, max=65535)] = 8000,
    data_dir: DataDir = None,
    allow_open: Annotated[
        bool, typer.Option("--allow-open", help="Serve other machines without keys.")
    ] = False,
) -> None:
    """Run the API. Unless STORMTAIL_BROKER_URL is set, also run a private broker and a worker."""
    from service.serve.private_services import broker_and_worker

    settings = load_settings(data_dir=data_dir, allow_open=allow_open or None)
    require_guarded(settings, host)
    with (
        listen(host, port) as listener,
        suppress(KeyboardInterrupt),
        broker_and_worker(settings) as broker,
    ):
        from service.serve.server import make_server  # loads while the worker does

        server, url = make_server(settings, broker), address(listener)
        print(f"Stormtail is at {url}, with its reference at {url}/docs", file=sys.stderr)
        server.run([listener])


def _require_database(settings: Settings) -> None:
    """None was named, so it must be the usual file, which an API may be making just now."""
    deadline = time.monotonic() + 8
    while not settings.has_database:
        if time.monotonic() > deadline:
            raise SystemExit(
                f"The worker has no database: {settings.data_dir.resolve()} holds none. Give it the "
                "API's STORMTAIL_DATABASE_URL or --data-dir."
            )
        time.sleep(0.2)


@app.command()
def worker(
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="Processes.", show_default="the cores, up to 8")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Run a worker on the database and the broker that the settings name."""
    from service.serve.private_services import WORKER_COMMAND

    settings = load_settings(data_dir=data_dir, concurrency=concurrency)
    if settings.broker_url and "data_dir" not in settings.model_fields_set:
        _require_database(settings)
    os.execve(sys.executable, WORKER_COMMAND, os.environ | settings.as_environment())  # noqa: S606


@app.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database up to this version's schema. `serve` does so too."""
    from service.store.sqlite import SQLite

    if isinstance(backend := opened(data_dir).backend, SQLite):
        backend.allow_shrinking()
    print("The database is up to date.")


app.command()(fit)
app.command()(analyse)
app.command()(inspect)
app.command()(publish)
app.command()(forecast)
app.command()(fews)
app.command()(backup)
app.command()(restore)
app.add_typer(keys.app, name="keys")


@app.command()
def demo() -> None:
    """Start a throwaway service, fit a simulated record over HTTP, and print its return levels."""
    from service.cli.demo import run_demo

    run_demo()


def main() -> None:
    tune_process()
    app(prog_name="stormtail")
