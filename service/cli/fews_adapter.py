"""Answer a run of Delft-FEWS's General Adapter: a forecast in, and its rarity and diagnostics out."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from defusedxml import ElementTree

from service.cli.display import station_notes
from service.cli.fews_inputs import join_inputs, unknown_parameter, zone_of
from service.cli.flags import value_of
from service.cli.outputs import written_whole
from service.exports.fews import PiSeries, Severity, Zone, write_diagnostics, write_series
from stormtail.interface.connection import Connection
from stormtail.schema.errors import StormtailError, listing, quote

LONGEST_PERIOD = 1e6
"""Stands for a value past the fit's end, which must not look like a missing one."""
_NOT_PARAMETERS = ("lon", "lat", "x", "y")
Lines = list[tuple[Severity, str]]


@dataclass(frozen=True)
class RunFile:
    inputs: list[Path]
    output: Path | None
    diagnostics: Path | None
    properties: dict[str, str]


def _refusal(detail: str) -> StormtailError:
    return StormtailError("invalid_request", detail)


def read_run_file(path: Path) -> RunFile:
    try:
        root = ElementTree.fromstring(path.read_bytes())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise _refusal(f"The run file is not sound XML ({error}).") from None

    def paths(name: str, folder: Path) -> list[Path]:
        texts = ((element.text or "").strip() for element in root.findall(f"{{*}}{name}"))
        return [folder / text for text in texts if text]

    folder = next(iter(paths("workDir", path.parent)), path.parent)
    output, diagnostics = (
        next(iter(paths(name, folder)), None)
        for name in ("outputTimeSeriesFile", "outputDiagnosticFile")
    )
    properties = {
        own.get("key", ""): own.get("value", "") for own in root.findall("{*}properties/*")
    }
    return RunFile(paths("inputTimeSeriesFile", folder), output, diagnostics, properties)


def _parameters(dataset: dict[str, Any]) -> list[str]:
    numeric = (column["name"] for column in dataset["columns"] if column["type"] == "number")
    return [name for name in numeric if name not in _NOT_PARAMETERS]


def _upload(
    client: Connection, stack: ExitStack, run: RunFile, lines: Lines
) -> tuple[dict[str, Any], Zone]:
    """The request's `forecast`, and the zone of its files."""
    path, chosen = run.inputs[0], run.properties.get("parameter") or None
    if chosen or len(run.inputs) > 1:
        path = Path(stack.enter_context(TemporaryDirectory(prefix="stormtail-")), "inputs.xml")
        join_inputs(run.inputs, path, chosen)
    dataset = stack.enter_context(client.uploaded(path, [("format", "fews_pi")]))
    if len(known := _parameters(dataset)) != 1:
        raise unknown_parameter(known)
    lines += [
        (Severity.WARNING, warning["message"])
        for warning in dataset["warnings"]
        if warning["code"] != "repeated_times"
    ]
    zones = set(map(zone_of, run.inputs))
    forecast = {"dataset": dataset["id"], "value": known[0], "by": ["location"]}
    return forecast, zones.pop() if len(zones) == 1 else Zone()


def _series(entry: dict[str, Any], zone: Zone) -> Iterator[PiSeries]:
    steps, name = entry["steps"], entry["name"]
    times = [datetime.fromisoformat(step["time"]) for step in steps]
    times = [time.astimezone(UTC) for time in times] if zone == Zone() else times
    periods = [
        LONGEST_PERIOD if step["beyond"] == "endpoint" else step["return_period"] for step in steps
    ]
    yield PiSeries(
        name, "return_period", "years", times, [t and min(t, LONGEST_PERIOD) for t in periods]
    )
    for k, threshold in enumerate(entry["thresholds"]):
        shares = [step["probabilities"][k] for step in steps]
        yield PiSeries(name, f"probability_{threshold['period']:g}", "-", times, shares)


def _request(run: RunFile) -> dict[str, Any]:
    needed = {"inputTimeSeriesFile": run.inputs, "outputTimeSeriesFile": run.output}
    needed |= {f"the property {quote(key)}": run.properties.get(key) for key in ("url", "atlas")}  # type: ignore[misc]
    if lacking := [name for name, found in needed.items() if not found]:
        raise _refusal(
            f"The run file lacks {listing(lacking)}. Add that to the adapter's configuration."
        )
    own = run.properties
    request: dict[str, Any] = {"atlas": own["atlas"], "name": "Delft-FEWS"}
    request["keep_days"] = value_of(own.get("keep_days", "7"))
    if periods := own.get("return_periods", "").replace(",", " ").replace(";", " ").split():
        request["return_periods"] = [value_of(period) for period in periods]
    if "trigger" in own:
        request["trigger"] = value_of(own["trigger"])
    request["at"] = {key[3:]: value_of(text) for key, text in own.items() if key.startswith("at.")}
    return request


def _answer(run: RunFile, lines: Lines) -> None:
    if run.output and run.output not in run.inputs:
        run.output.unlink(missing_ok=True)  # or FEWS might import an earlier run's answer
    request, client = _request(run), Connection(run.properties["url"])
    with ExitStack() as stack:
        forecast, zone = _upload(client, stack, run, lines)
        job = client.finish("analyses/forecast", request | {"forecast": forecast})
    result, entries = job["result"], list(client.items(f"/v1/analyses/{job['id']}/tables/series"))
    lines += [(Severity.WARNING, note) for note in station_notes(result, entries)]
    if not (done := [entry for entry in entries if not entry["error"]]):
        raise _refusal("No location has an answer. The warnings say why.")
    assert run.output is not None
    run.output.parent.mkdir(parents=True, exist_ok=True)
    with written_whole(run.output) as partial, partial.open("wb") as file:
        file.writelines(write_series((_series(entry, zone) for entry in done), zone))
    atlas = result["atlas"]
    summary = f"Version {atlas['version']} of {atlas['name']} answered for {len(done):,} locations"
    lines.append((Severity.INFORMATION, f"{summary}, in the job {job['id']}."))
    lines += [
        (Severity.INFORMATION, f"{entry['name']} has a {entry['alert']:g}-year alert.")
        for entry in done
        if entry["alert"]
    ]


def run(path: Path) -> int:
    """The exit code. Diagnostics are written whatever happens, beside the run file if need be."""
    lines: Lines = []
    diagnostics = path.with_name("diag.xml")
    try:
        run_file = read_run_file(path)
        diagnostics = run_file.diagnostics or diagnostics
        _answer(run_file, lines)
    except Exception as error:  # FEWS learns of a failure from the diagnostics alone
        cause = str(error) if isinstance(error, StormtailError | OSError) else repr(error)
        lines.append((Severity.FATAL, cause))
        print(cause, file=sys.stderr)
    with suppress(OSError):
        diagnostics.parent.mkdir(parents=True, exist_ok=True)
        diagnostics.write_bytes(write_diagnostics(lines))
        return int(any(severity == Severity.FATAL for severity, _ in lines))
    print(f"The diagnostics could not be written to {diagnostics}.", file=sys.stderr)
    return 1
