"""What every export is made from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from service.store.database import Database

Kind = Literal["text", "number", "whole", "flag"]
Record = Mapping[str, Any]


@dataclass(frozen=True)
class Sheet:
    columns: dict[str, Kind]
    pages: Iterable[list[Record]]
    """A record may lack columns, and may have a `cell` of the grid."""
    rows: int
    grid: dict[str, Any] | None = None
    units: dict[str, str] = field(default_factory=dict)


class Source(Protocol):
    """Names a sheet, and can be sent to another process."""

    def open(self, database: Database) -> Sheet: ...
