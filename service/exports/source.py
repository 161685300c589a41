"""What names a sheet in the store."""

from typing import Protocol

from service.store.database import Database
from stormtail.reports.sheet import Sheet


class Source(Protocol):
    """Names a sheet, and can be sent to another process."""

    def open(self, database: Database) -> Sheet: ...
