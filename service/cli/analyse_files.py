"""Run an analysis on the files of a command, and show or write its results."""

from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from pydantic import TypeAdapter, ValidationError
from rich.console import Console

from service.cli.display import printable, results_console, show_rows, station_notes
from service.cli.failures import NONE_FITTED, OK, SOME_FAILED, exit_code
from service.cli.outputs import Outputs
from service.cli.sources import Json, Sources, Uploads
from service.cli.throwaway import connected
from stormtail.analyses import ANALYSES
from stormtail.analyses.core.tables import flat, table_paths
from stormtail.interface.connection import Connection
from stormtail.schema.errors import StormtailError, listing, quote, suggest

_SHOWN_ROWS = 60


def run(
    kind: str, sources: Sources, request: Json, outputs: Outputs, table: str | None, url: str | None
) -> int:
    def work(errors: Console) -> int:
        if kind not in ANALYSES:
            raise StormtailError(
                "invalid_request", f"There is no analysis {quote(kind)}. {suggest(kind, ANALYSES)}"
            )
        if table and table not in (names := table_paths(ANALYSES[kind])):
            raise StormtailError(
                "invalid_request", f"There is no table {quote(table)}. {suggest(table, names)}"
            )
        outputs.check(sources.paths)
        with connected(url) as connection, ExitStack() as stack:
            return run_analysis(
                connection,
                kind,
                request,
                Uploads(connection, stack, errors, sources),
                outputs,
                errors,
                table,
            )[1]

    return exit_code(work, outputs.as_json)


def _listed(kind: str, name: str, value: Any) -> Any:
    """One item on the command line may stand for a list of one."""
    if (field := ANALYSES[kind].options.model_fields.get(name)) and not isinstance(
        value, dict | list
    ):
        adapter: TypeAdapter[Any] = TypeAdapter(field.annotation)
        for candidate in (value, [value]):
            with suppress(ValidationError):
                adapter.validate_python(candidate)
                return candidate
    return value


def run_analysis(
    connection: Connection,
    kind: str,
    request: Json,
    uploads: Uploads,
    outputs: Outputs,
    errors: Console,
    table: str | None = None,
) -> tuple[Json, int]:
    """The job, and the exit code."""
    analysis = ANALYSES[kind]
    request = request | {
        "forecast" if "forecast" in analysis.inputs.model_fields else "series": uploads.series()
    }
    request |= {"name": uploads.datasets[0]["name"]} | (
        {"specification": uploads.specification} if uploads.specification else {}
    )
    request = {
        name: _listed(kind, name, value) for name, value in uploads.with_settings(request).items()
    }
    job = connection.finish(f"analyses/{kind}", request)
    path, result = f"/v1/analyses/{job['id']}", job["result"]
    entries = (
        list(connection.items(f"{path}/tables/series"))
        if "series" in result["truncated"]
        else result["series"]
    )
    outputs.write(connection, path, job | {"result": result | {"series": entries}}, table=table)
    if not outputs.as_json:
        console, names = results_console(), list(table_paths(analysis))
        console.print(printable(result["finding"]), end="\n\n")
        name = table or ("return_levels" if "return_levels" in names else "series")
        rows = [
            flat(row)
            for row in islice(
                connection.items(f"{path}/tables/{name}", limit=_SHOWN_ROWS + 1), _SHOWN_ROWS + 1
            )
        ]
        show_rows(console, name, rows[:_SHOWN_ROWS])
        more = f"These are the first {_SHOWN_ROWS} rows, and --output writes all. " * (
            len(rows) > _SHOWN_ROWS
        )
        console.print(printable(f"{more}--table chooses among: {listing(names)}."))
    for line in station_notes(result, entries):
        errors.print(printable(line), style="yellow")
    return job, OK if not result["failed"] else SOME_FAILED if result["succeeded"] else NONE_FITTED
