"""What every export is made from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["text", "number", "whole", "flag"]
Record = dict[str, Any]


@dataclass(frozen=True)
class Sheet:
    columns: dict[str, Kind]
    pages: Iterable[list[Record]]
    """A record may lack columns, and may have a `cell` of the grid."""
    rows: int
    grid: dict[str, Any] | None = None
    units: dict[str, str] = field(default_factory=dict)
    request: Mapping[str, Any] | None = None
    """Of the job, for formats that can hold it."""
