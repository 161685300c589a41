"""The files that a command writes on request: its results, its plots and its report."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stormtail.schema.errors import StormtailError, listing

if TYPE_CHECKING:
    from stormtail.interface.connection import Connection

_EXTENSIONS = (".csv", ".json", ".parquet", ".nc", ".geojson")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A file to write, which then takes its place, since a scheduler may be watching the folder."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@dataclass(frozen=True)
class Outputs:
    as_json: bool = False
    results: Path | None = None
    plots: Path | None = None
    report: Path | None = None
    heading: dict[str, str] = field(default_factory=dict)

    @property
    def wants_document(self) -> bool:
        return self.as_json or bool(self.results and self.results.suffix.lower() == ".json")

    @property
    def wants_table(self) -> bool:
        return bool(self.results and self.results.suffix.lower() != ".json")

    def check(self, inputs: Sequence[Path]) -> None:
        """Before any work is done."""
        for flag, path, endings in (
            ("--output", self.results, _EXTENSIONS),
            ("--report", self.report, (".html", ".htm")),
        ):
            if path and (path.suffix.lower() not in endings or not path.parent.is_dir()):
                raise StormtailError(
                    "invalid_request",
                    f"{flag} must be in a folder that exists, and end in {listing(endings)}.",
                )
            if path and path.exists() and any(map(path.samefile, inputs)):
                raise StormtailError(
                    "invalid_request", f"{flag} would overwrite the data. Name another file."
                )
        if self.heading and not self.report:
            raise StormtailError(
                "invalid_request", "--title, --author and --checker are for --report."
            )

    def write(
        self,
        connection: "Connection",
        path: str,
        document: dict[str, Any],
        shown: str | None = None,
        table: str | None = None,
    ) -> None:
        """`path` is the job's. `shown` is that of its plots and report, if those are of one of its fits."""
        if self.results:
            with written_whole(self.results) as partial:
                if self.wants_table:
                    stem = f"{path}/tables/{table}" if table else f"{path}/results"
                    connection.download(stem + self.results.suffix.lower(), partial)
                else:
                    partial.write_text(json.dumps(document), encoding="utf-8")
        # With no answer there is nothing to draw, and the causes must still be told.
        if self.plots and document["result"].get("succeeded", True):
            self.plots.mkdir(parents=True, exist_ok=True)
            if not (plots := connection.call("GET", f"{shown or path}/plots")["items"]):
                raise StormtailError(
                    "invalid_request", "--plots has nothing to draw. A map needs coordinates."
                )
            for plot in plots:
                with written_whole(self.plots / f"{Path(plot['name']).name}.png") as partial:
                    connection.download(plot["href"], partial)
        if self.report:
            with written_whole(self.report) as partial:
                connection.download(f"{shown or path}/report.html", partial, **self.heading)
        if self.as_json:
            print(json.dumps(document))
