"""Upload the files of a command, and make the request's series from them."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from service.cli.display import printable, show_warnings
from service.cli.flags import values_of
from stormtail.schema.errors import StormtailError, listing, quote

if TYPE_CHECKING:
    from stormtail.interface.connection import Connection

Json = dict[str, Any]


@dataclass(frozen=True)
class Sources:
    """What the flags say of the data."""

    files: Sequence[Path]
    read: Sequence[tuple[str, str]]
    columns: Sequence[str]
    by: Sequence[str]
    covariates: Sequence[Path]
    concatenate: bool
    series: Json
    settings: Sequence[tuple[str, str]]
    """Fields of the request, by their paths."""

    @property
    def paths(self) -> list[Path]:
        return [*self.files, *self.covariates]

    def answers(self, code: str) -> bool:
        """Whether the command already does what this warning about a file advises."""
        if code == "repeated_times":
            return bool(self.by or self.series.get("where"))
        # The fit itself warns of any historic peak that these periods leave out.
        return code == "historic_peaks" and (
            "perception_thresholds" in self.series or any(map(_is_specification, self.files))
        )


def _is_specification(file: Path) -> bool:
    return file.suffix.lower() == ".psf"


class Uploads:
    """Datasets that last as long as `stack`."""

    def __init__(
        self, connection: "Connection", stack: ExitStack, errors: Console, sources: Sources
    ) -> None:
        self._connection, self._stack, self._errors, self._sources = (
            connection,
            stack,
            errors,
            sources,
        )
        self.datasets: list[Json] = []
        self.specification: Json | None = None
        for file in sources.files:
            self._add_file(file)
        if not self.datasets:
            raise StormtailError(
                "invalid_request",
                "Give the file of peaks too. Those that a specification names are not opened.",
            )

    def _upload(self, file: Path, options: Sequence[tuple[str, str]] = ()) -> Json:
        several = len(self._sources.paths) > 1
        try:
            dataset = self._stack.enter_context(self._connection.uploaded(file, options))
        except StormtailError as error:
            raise StormtailError(
                error.code, f"{file.name}: " * several + error.detail, error.field
            ) from None
        notices = [
            own | {"message": f"{file.name}: " * several + own["message"]}
            for own in dataset["warnings"]
            if not self._sources.answers(own["code"])
        ]
        show_warnings(self._errors, notices if dataset["format"] != "peakfq_psf" else ())
        return dataset

    def _add_file(self, file: Path) -> None:
        options, extends = list(self._sources.read), self._sources.concatenate and self.datasets
        if _is_specification(file):
            options, extends = [], False
        dataset = self._upload(
            file, [*options, ("extends", self.datasets[0]["id"])] if extends else options
        )
        if dataset["format"] == "peakfq_psf":
            self.specification = {"dataset": dataset["id"]}
        else:
            self.datasets = [dataset] if extends else [*self.datasets, dataset]

    def _likely_column(self, dataset: Json) -> str:
        numeric = [
            c["name"]
            for c in dataset["columns"]
            if c["type"] == "number" and c["name"] not in self._sources.by
        ]
        likely = numeric[0] if len(numeric) == 1 else dataset.get("measurement")
        if likely not in numeric:
            detail = (
                f"Choose the values with --column. The numeric columns are: {listing(numeric, 40)}."
            )
            raise StormtailError("invalid_request", detail)
        if others := [name for name in numeric if name != likely]:
            self._errors.print(
                printable(f"Using the column {likely}. --column can choose {listing(others)}.")
            )
        return str(likely)

    def series(self) -> Any:
        """Several files are a series each, named by the file."""
        sources, shared = self._sources, self._sources.series
        if sources.covariates:
            shared = shared | {
                "join": [{"dataset": self._upload(file)["id"]} for file in sources.covariates]
            }
        many = len(sources.columns) > 1 or list(sources.columns) == ["*"]
        if len(self.datasets) > 1:
            if many or sources.by:
                raise StormtailError(
                    "invalid_request",
                    "Several files give one series each. For parts of one table, add --concatenate.",
                )
            stems = [Path(dataset["name"]).stem for dataset in self.datasets]
            names = (
                stems
                if len(set(stems)) == len(stems)
                else [str(file)[-200:] for file in sources.files]
            )
            return [
                shared
                | {
                    "dataset": own["id"],
                    "value": next(iter(sources.columns), None) or self._likely_column(own),
                    "name": name,
                }
                for own, name in zip(self.datasets, names, strict=False)
            ]
        columns, series = (
            list(sources.columns) or [self._likely_column(self.datasets[0])],
            shared | {"dataset": self.datasets[0]["id"]},
        )
        if sources.by and many:
            raise StormtailError("invalid_request", "--by takes one --column.")
        if many:
            return series | {"columns": "*" if columns == ["*"] else columns}
        return series | {"value": columns[0]} | ({"by": list(sources.by)} if sources.by else {})

    def _value(self, text: str) -> Any:
        """JSON, a list with commas, or text. After @ comes a JSON file or a dataset's file."""
        try:
            if not text.startswith("@"):
                return json.loads(text)
            file = Path(text[1:])
            return (
                json.loads(file.read_bytes())
                if file.suffix.lower() == ".json"
                else {"dataset": self._upload(file)["id"]}
            )
        except ValueError as error:
            if isinstance(error, StormtailError):
                raise
            if text.startswith(("@", "[", "{")):
                raise StormtailError(
                    "invalid_request", f"{quote(text)} is not JSON: {error}."
                ) from None
        return values_of(text) if "," in text and not text.startswith("~") else text

    def with_settings(self, request: Json) -> Json:
        for path, text in self._sources.settings:
            request = _set(request, path.split("."), self._value(text))
        return request


def _set(whole: Any, path: list[str], value: Any) -> Any:
    """A path through a list of series applies to each."""
    if not path:
        return value
    if isinstance(whole, list):
        return [_set(item, path, value) for item in whole]
    whole = whole if isinstance(whole, dict) else {}
    return whole | {path[0]: _set(whole.get(path[0]), path[1:], value)}
