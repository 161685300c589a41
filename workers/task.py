"""What a task hands back to be stored."""

from dataclasses import dataclass, field
from typing import Any

from service.store.fit_rows import TableRows


@dataclass(frozen=True)
class Output:
    rows: TableRows = field(default_factory=dict)
    result: Any = None
