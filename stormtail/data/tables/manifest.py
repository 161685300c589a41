"""What is known of a stored table without reading it."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import starmap
from operator import itemgetter
from typing import Any, Literal

from stormtail.data.series.calendar import Calendar
from stormtail.data.series.times import Precision
from stormtail.data.tables.table import Caveat, Declared
from stormtail.schema.errors import Notice, StormtailError, quote, suggest
from stormtail.schema.results import Result

FORMAT = 1


@dataclass(slots=True)  # not frozen, which would triple the time to read a wide table's manifest
class ColumnInfo(Result):
    name: str
    type: Literal["number", "text", "time"]
    """`time` marks the columns that the dataset's times were made from."""
    units: str | None
    count: int
    """Of values that are not missing."""
    min: float | None
    max: float | None
    position: int


_COLUMN_FIELDS = itemgetter(*(own.name for own in fields(ColumnInfo)))
"""Twice as quick as passing them by keyword."""


@dataclass(frozen=True, slots=True)
class TimeInfo(Result):
    first: str
    last: str
    step: str | None
    """The usual one, as an ISO 8601 duration."""
    calendar: Calendar
    precision: Precision
    zoned: bool
    """The times carry offsets from UTC."""


@dataclass(frozen=True)
class Manifest:
    format: str
    time: TimeInfo | None
    columns: list[ColumnInfo]
    warnings: list[Notice]
    bounds: list[int]
    """The row at which each stored part starts, and then the number of rows."""
    grid: dict[str, Any] | None = None
    caveats: list[Caveat] = field(default_factory=list)
    declared: Declared = Declared()  # noqa: RUF009 (frozen)
    version: int = FORMAT

    @staticmethod
    def of(document: dict[str, Any]) -> "Manifest":
        if document["version"] > FORMAT:
            raise StormtailError(
                "conflict", "A newer Stormtail stored this dataset. Upgrade to read it."
            )
        time = document["time"] and TimeInfo(**document["time"])
        columns = list(starmap(ColumnInfo, map(_COLUMN_FIELDS, document["columns"])))
        warnings = [Notice(**warning) for warning in document["warnings"]]
        caveats = [Caveat(**caveat) for caveat in document.get("caveats", ())]
        return Manifest(
            document["format"],
            time,
            columns,
            warnings,
            document["bounds"],
            document["grid"],
            caveats,
            Declared(**document.get("declared", {})),
        )

    def summary(self, sha256: str | None = None) -> dict[str, Any]:
        """What was understood, as a dataset's reply gives it."""
        return {
            "format": self.format,
            "rows": self.bounds[-1],
            "time": self.time,
            "column_count": len(self.columns),
            "columns": self.columns,
            "warnings": self.warnings,
            "measurement": self.declared.measurement,
            "sha256": sha256,
        }

    @cached_property
    def with_aliases(self) -> list[ColumnInfo]:
        """The columns, and then once more under its old name each that was renamed."""
        if not self.declared.aliases:
            return self.columns
        named = {column.name: column for column in self.columns}
        return self.columns + [
            replace(named[new], name=old)
            for old, new in self.declared.aliases.items()
            if new in named and old not in named
        ]

    @cached_property
    def _by_name(self) -> dict[str, ColumnInfo]:
        columns = self.with_aliases
        return {c.name.lower(): c for c in reversed(columns)} | {c.name: c for c in columns}

    def find(self, name: str) -> ColumnInfo | None:
        """Letter case matters only where it must."""
        return self._by_name.get(name) or self._by_name.get(name.lower())

    def column(self, name: str) -> ColumnInfo:
        if found := self.find(name):
            return found
        hint = suggest(name, [column.name for column in self.columns[:2000]])
        raise StormtailError("unknown_variable", f"The dataset has no column {quote(name)}. {hint}")
