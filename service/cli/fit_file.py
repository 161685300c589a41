"""`stormtail fit`: upload a file, fit it, and show or write the results."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.console import Console

from service.cli.client import Client, throwaway_service, written_whole
from service.cli.display import describe_version, printable, show_fit, show_members, show_warnings
from service.cli.failures import NONE_FITTED, OK, SOME_FAILED, exit_code
from stormtail.schema.errors import StormtailError, listing

_EXTENSIONS = (".csv", ".json", ".parquet", ".nc", ".geojson")
_SHOWN_MEMBERS = 200


@dataclass(frozen=True)
class FitCommand:
    file: Path
    upload_options: list[tuple[str, str]]
    columns: list[str]
    by: list[str]
    series: dict[str, Any]
    request: dict[str, Any]
    as_json: bool
    output: Path | None
    atlas: str | None = None
    missing: str | None = None

    @property
    def many(self) -> bool:
        return bool(self.by) or len(self.columns) > 1 or self.columns == ["*"]


def run(command: FitCommand, url: str | None) -> int:
    def work(errors: Console) -> int:
        _check_output(command)
        with ExitStack() as stack:
            client = Client(url or stack.enter_context(throwaway_service()), own=not url)
            dataset = stack.enter_context(client.uploaded(command.file, command.upload_options))
            show_warnings(errors, dataset["warnings"])
            return _fit(client, command, dataset, errors)

    return exit_code(work, command.as_json)


def _check_output(command: FitCommand) -> None:
    if (output := command.output) is None:
        return
    if output.suffix.lower() not in _EXTENSIONS or not output.parent.is_dir():
        detail = f"--output must be in a folder that exists, and end in {listing(_EXTENSIONS)}."
        raise StormtailError("invalid_request", detail)
    if output.exists() and output.samefile(command.file):
        raise StormtailError(
            "invalid_request", "--output would overwrite the data. Name another file."
        )


def _likely_column(command: FitCommand, dataset: dict[str, Any], errors: Console) -> str:
    numeric = [
        c["name"]
        for c in dataset["columns"]
        if c["type"] == "number" and c["name"] not in command.by
    ]
    likely = numeric[0] if len(numeric) == 1 else dataset.get("measurement")
    if likely not in numeric:
        raise StormtailError(
            "invalid_request",
            f"Choose the values with --column. The numeric columns are: {listing(numeric, 40)}.",
        )
    if others := [name for name in numeric if name != likely]:
        message = f"Fitting the column {likely}. --column can choose {listing(others)}."
        errors.print(message, markup=False, highlight=False)
    return str(likely)


def _series(command: FitCommand, dataset: dict[str, Any], errors: Console) -> dict[str, Any]:
    columns = command.columns or [_likely_column(command, dataset, errors)]
    if command.by and len(columns) > 1:
        raise StormtailError("invalid_request", "--by takes one --column.")
    series = command.series | {"dataset": dataset["id"]}
    if command.by:
        return series | {"value": columns[0], "by": command.by}
    # Files hold results a series a row, so one series is then sent as a batch of one.
    if command.many or (command.output and command.output.suffix.lower() != ".json"):
        return series | {"columns": "*" if columns == ["*"] else columns}
    return series | {"value": columns[0]}


def _fit(client: Client, command: FitCommand, dataset: dict[str, Any], errors: Console) -> int:
    series = _series(command, dataset, errors)
    batch = "by" in series or "columns" in series
    job = client.finish(
        "batches" if batch else "fits",
        command.request | {"series": series, "name": dataset["name"]},
    )
    path, console = (
        f"/v1/batches/{job['id']}",
        Console(highlight=False, width=None if os.isatty(1) else 200),
    )
    if command.atlas:
        source = {"batch" if batch else "fit": job["id"], "missing": command.missing}
        named = {} if batch else {"station": series["value"]}
        errors.print(printable(describe_version(client.publish(command.atlas, source | named))))
    if batch and not command.many:
        (job,) = _members(client, path)
        if job["error"]:
            raise StormtailError(job["error"]["code"], job["error"]["detail"])
    wants_json = command.as_json or (command.output and command.output.suffix.lower() == ".json")
    document = job | {"fits": list(_members(client, path))} if command.many and wants_json else job
    if command.output:
        _write(client, path, document, command.output)
    if command.as_json:
        print(json.dumps(document))
    elif not command.many:
        show_fit(console, job["result"])
    else:
        first = client.call("GET", f"{path}/fits", params={"limit": _SHOWN_MEMBERS})["items"]
        show_members(console, first, job["result"])
    if not command.many or not job["result"]["failed"]:
        return OK
    (example,) = client.call("GET", f"{path}/fits", params={"status": "failed", "limit": 1})[
        "items"
    ]
    errors.print(
        printable(
            f"{job['result']['failed']:,} series failed, the first {example['name']}: "
            f"{example['error']['detail']}"
        )
    )
    return SOME_FAILED if job["result"]["succeeded"] else NONE_FITTED


def _members(client: Client, path: str) -> Iterator[dict[str, Any]]:
    return client.items(f"{path}/fits")


def _write(client: Client, path: str, document: dict[str, Any], output: Path) -> None:
    with written_whole(output) as partial:
        if output.suffix.lower() == ".json":
            partial.write_text(json.dumps(document), encoding="utf-8")
        else:
            client.download(f"{path}/results{output.suffix.lower()}", partial)
