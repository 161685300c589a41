"""`stormtail fit`: upload files, fit them, and show or write the results."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from rich.console import Console

from service.cli.analyse_files import run_analysis
from service.cli.display import describe_version, printable, results_console, show_fit, show_members
from service.cli.failures import NONE_FITTED, OK, SOME_FAILED, exit_code, with_hint
from service.cli.outputs import Outputs
from service.cli.sources import Json, Sources, Uploads
from service.cli.throwaway import connected
from stormtail.data.tables.station_names import STATION_COLUMNS
from stormtail.interface.connection import Connection, error_of
from stormtail.schema.errors import StormtailError

_SHOWN_MEMBERS = 200


@dataclass(frozen=True)
class FitCommand:
    sources: Sources
    request: Json
    outputs: Outputs
    atlas: str | None = None
    missing: str | None = None


def run(command: FitCommand, url: str | None) -> int:
    def work(errors: Console) -> int:
        command.outputs.check(command.sources.paths)
        with connected(url) as connection, ExitStack() as stack:
            uploads = Uploads(connection, stack, errors, command.sources)
            if uploads.specification:
                return _flood_study(connection, command, uploads, errors)
            return _fit(connection, command, uploads, errors)

    return exit_code(work, command.outputs.as_json)


def _publish(connection: Connection, command: FitCommand, source: Json, errors: Console) -> None:
    if command.atlas:
        version = connection.publish(command.atlas, source | {"missing": command.missing})
        errors.print(printable(describe_version(version)))


def _flood_study(
    connection: Connection, command: FitCommand, uploads: Uploads, errors: Console
) -> int:
    request = dict(command.request)
    if request.pop("model") != {"distribution": "gev"} or request.keys() - {
        "return_periods",
        "interval",
    }:
        detail = (
            "A specification sets the model. Of those flags, give only --return-periods, --level "
            "and --set."
        )
        raise StormtailError("invalid_request", detail)
    job, code = run_analysis(connection, "bulletin17c", request, uploads, command.outputs, errors)
    if code != NONE_FITTED:
        _publish(connection, command, {"batch": job["id"]}, errors)
    return code


def _station_column(dataset: Json) -> str | None:
    names = {column["name"].lower(): column["name"] for column in dataset["columns"]}
    return next((names[usual] for usual in STATION_COLUMNS if usual in names), None)


def _fit(connection: Connection, command: FitCommand, uploads: Uploads, errors: Console) -> int:
    outputs, series = command.outputs, uploads.series()
    many = isinstance(series, list) or bool(series.keys() & {"by", "columns"})
    if command.atlas and not many and (column := _station_column(uploads.datasets[0])):
        series, many = series | {"by": [column]}, True  # so that it is published under its own name
    if outputs.wants_table and not many:  # files hold a series a row, so it goes as a batch of one
        series = {name: x for name, x in series.items() if name != "value"} | {
            "columns": [series["value"]]
        }
    collection = "batches" if many or outputs.wants_table else "fits"
    request = uploads.with_settings(
        command.request | {"series": series, "name": uploads.datasets[0]["name"]}
    )
    job = connection.finish(collection, request)
    path = f"/v1/{collection}/{job['id']}"
    source = (
        {"fit": job["id"], "station": series["value"]}
        if collection == "fits"
        else {"batch": job["id"]}
    )
    if collection == "fits" or job["result"]["succeeded"]:
        _publish(connection, command, source, errors)
    if many:
        return _show_batch(connection, outputs, job, errors)
    if collection == "batches":
        (job,) = connection.items(f"{path}/fits")
        if job["error"]:
            raise error_of(job["error"])
    outputs.write(connection, path, job, f"/v1/fits/{job['id']}")
    if not outputs.as_json:
        show_fit(results_console(), job["result"])
    return OK


def _show_batch(connection: Connection, outputs: Outputs, job: Json, errors: Console) -> int:
    path, result = f"/v1/batches/{job['id']}", job["result"]

    def first(limit: int, **only: Any) -> list[Json]:
        return connection.call("GET", f"{path}/fits", params={"limit": limit, **only})["items"]

    outputs.write(
        connection,
        path,
        job | {"fits": list(connection.items(f"{path}/fits"))} if outputs.wants_document else job,
    )
    if not outputs.as_json:
        show_members(results_console(), first(_SHOWN_MEMBERS), result)
    if not result["failed"]:
        return OK
    (example,) = first(1, status="failed")
    cause = with_hint(error_of(example["error"]))
    errors.print(
        printable(f"{result['failed']:,} series failed, the first {example['name']}: {cause}")
    )
    return SOME_FAILED if result["succeeded"] else NONE_FITTED
