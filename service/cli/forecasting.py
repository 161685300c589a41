"""`stormtail publish`, `stormtail forecast` and `stormtail fews`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli import flags
from service.cli.flags import MISSING_HELP, condition_of, given, pairs_of, value_of, values_of
from service.cli.outputs import Outputs

Url = Annotated[str, typer.Option(envvar="STORMTAIL_URL", help="The running service.")]
_LOCAL = "http://127.0.0.1:8000"


def _help(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


def publish(
    atlas: Annotated[str, typer.Argument(help="Its name.")],
    batch: Annotated[str | None, _help("The id of a batch.")] = None,
    fit: Annotated[str | None, _help("The id of one fit.")] = None,
    station: Annotated[str | None, _help("The station of that fit.")] = None,
    version: Annotated[int | None, _help("An earlier version, to roll back to.")] = None,
    note: Annotated[str | None, _help("Why.")] = None,
    missing: Annotated[str | None, _help(MISSING_HELP)] = None,
    url: Url = _LOCAL,
) -> None:
    """Put stored fits in force, as the next version of an atlas."""
    from service.cli.display import describe_version
    from service.cli.failures import OK, exit_code
    from stormtail.interface.connection import Connection

    def work(_: object) -> int:
        request = given(
            batch=batch, fit=fit, station=station, version=version, note=note, missing=missing
        )
        print(describe_version(Connection(url).publish(atlas, request)))
        return OK

    raise typer.Exit(exit_code(work))


def forecast(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="In any known format.")],
    atlas: Annotated[str, _help("The atlas to compare with.")],
    column: Annotated[str | None, _help("The values.", "--column", "--value", "-c")] = None,
    by: Annotated[list[str] | None, _help("The column that names the station.")] = None,
    member: Annotated[str | None, _help("The column that names the member.")] = None,
    where: Annotated[
        list[str] | None, _help("Keep rows with COLUMN=VALUE or COLUMN=MIN..MAX.")
    ] = None,
    units: Annotated[str | None, _help("What the values are in, if the file does not say.")] = None,
    read: Annotated[list[str] | None, _help("An upload option as NAME=VALUE.")] = None,
    return_periods: Annotated[str | None, _help("In years; 2,5,20 by default.")] = None,
    trigger: Annotated[
        float | None, _help("The share of members for an alert; 0.3 by default.")
    ] = None,
    at: Annotated[str | None, _help("Covariates, such as nao=observed.")] = None,
    keep_days: Annotated[float, typer.Option(help="How long the service keeps the answer.")] = 7,
    as_json: Annotated[bool, _help("Print JSON instead of a table.", "--json")] = False,
    output: Annotated[
        Path | None, _help("Write .csv, .parquet, .nc or .geojson.", "--output", "-o")
    ] = None,
    plots: flags.Plots = None,
    report: flags.Report = None,
    title: flags.Title = None,
    author: flags.Signer = None,
    checker: flags.Signer = None,
    url: Url = _LOCAL,
) -> None:
    """Check a forecast file against an atlas, and list its alerts.

    Exit codes: 0 every station has an answer; 1 none has; 2 bad flags or request; 3 unreadable file;
    4 some have none; 5 the service is unavailable, so try again.
    """
    from rich.console import Console

    from service.cli.display import (
        printable,
        results_console,
        show_forecast,
        show_warnings,
        station_notes,
    )
    from service.cli.failures import NONE_FITTED, OK, SOME_FAILED, exit_code
    from stormtail.interface.connection import Connection

    outputs = Outputs(
        as_json, output, plots, report, given(title=title, author=author, checker=checker)
    )
    conditions = where and {name: condition_of(text) for name, text in pairs_of(where)}
    source = given(
        value=column, by=by or None, member=member, where=conditions or None, units=units
    )
    request = given(
        atlas=atlas,
        name=file.name[-200:],
        return_periods=return_periods and values_of(return_periods),
        trigger=trigger,
        at=at and {name: value_of(text) for name, text in pairs_of(at.split(","))},
        keep_days=keep_days,
    )

    def work(errors: Console) -> int:
        outputs.check([file])
        client = Connection(url)
        with client.uploaded(file, pairs_of(read or ())) as dataset:
            sent = request | {"forecast": source | {"dataset": dataset["id"]}}
            job = client.finish("analyses/forecast", sent)
            path, result = f"/v1/analyses/{job['id']}", job["result"]
            entries = list(client.items(f"{path}/tables/series"))
            outputs.write(
                client, path, job | {"result": result | {"series": entries, "truncated": []}}
            )
        if not as_json:
            show_forecast(results_console(), result, entries)
        show_warnings(errors, [w for w in dataset["warnings"] if w["code"] != "repeated_times"])
        for line in station_notes(result, entries):
            errors.print(printable(line), style="yellow")
        if not (by or result["succeeded"]):
            errors.print("If a column of the file names the stations, give it with --by.")
        return OK if not result["failed"] else SOME_FAILED if result["succeeded"] else NONE_FITTED

    raise typer.Exit(exit_code(work, as_json))


def fews(
    run_file: Annotated[Path, typer.Argument(help="The run file that FEWS has written.")],
) -> None:
    """Run as a module of Delft-FEWS's General Adapter."""
    from service.cli.fews_adapter import run

    raise typer.Exit(run(run_file))
