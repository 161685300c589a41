"""The results of analyses, in compressed pages, so that a long table is never read whole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import orjson
import zstandard
from sqlalchemy import Connection, delete, select

from service.store.database import Database
from service.store.tables import pages
from stormtail.analyses.core import tables
from stormtail.analyses.core.analysis import Analysis
from stormtail.analyses.core.findings import shared_units
from stormtail.analyses.core.results import Json
from stormtail.schema.encoding import to_bytes
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.limits import require_within

FORMAT = 1
PIECE, PART, _HEAD, _SHOWN, _INDEX = ".piece", ".part", ".head", ".shown", ".index"
_ROWS = 250


class PageRow(NamedTuple):
    job_id: str
    name: str
    number: int
    body: bytes


def page_row(job_id: str, name: str, number: int, content: Any) -> PageRow:
    return PageRow(job_id, name, number, body=zstandard.compress(to_bytes(content), 1))


def _read(connection: Connection, job_id: str, name: str, number: int = 0) -> Any:
    own = pages.c.job_id == job_id, pages.c.name == name, pages.c.number == number
    if (body := connection.scalar(select(pages.c.body).where(*own))) is None:
        raise StormtailError("not_found", "The analysis has been deleted.")
    return orjson.loads(zstandard.decompress(body))


def pieces(connection: Connection, job_id: str, name: str) -> list[Json]:
    """What the chunks or the parts found, in order."""
    query = select(pages.c.body).where(pages.c.job_id == job_id, pages.c.name == name)
    bodies = connection.scalars(query.order_by(pages.c.number)).all()
    require_modest(sum(map(zstandard.frame_content_size, bodies)))
    return [entry for body in bodies for entry in orjson.loads(zstandard.decompress(body))]


def require_modest(size: float) -> None:
    require_within(
        "result_bytes", size, "The result's size in bytes", "Send fewer series at a time."
    )


def drop_pieces(connection: Connection, job_id: str) -> None:
    connection.execute(
        delete(pages).where(pages.c.job_id == job_id, pages.c.name.in_((PIECE, PART)))
    )


def result_rows(job_id: str, analysis: Analysis[Any], result: Json) -> list[PageRow]:
    """Nested tables are read from their parents' pages, so they only need counting."""
    paths = tables.table_paths(analysis)
    paged = {
        path[0]: [result[path[0]][k : k + _ROWS] for k in range(0, len(result[path[0]]), _ROWS)]
        for path in paths.values()
        if len(path) == 1
    }
    index = {
        name: {
            "path": path,
            "ends": list(accumulate(tables.count_at(p, path[1:]) for p in paged[path[0]])),
        }
        for name, path in paths.items()
    }
    return [
        page_row(
            job_id, _INDEX, 0, {"format": FORMAT, "tables": index, "units": shared_units(result)}
        ),
        page_row(job_id, _SHOWN, 0, tables.shown(analysis, result)),
        page_row(
            job_id, _HEAD, 0, {key: value for key, value in result.items() if key not in paged}
        ),
        *(
            page_row(job_id, name, k, rows)
            for name, own in paged.items()
            for k, rows in enumerate(own)
        ),
    ]


def shown(connection: Connection, job_id: str) -> Json:
    return _read(connection, job_id, _SHOWN)


@dataclass(frozen=True)
class StoredTable:
    job_id: str
    path: Sequence[str]
    ends: Sequence[int]
    """The rows so far, at the end of each page."""
    units: str | None
    """Those that all the series share. Version 0.1 did not note them."""

    def __len__(self) -> int:
        return self.ends[-1] if self.ends else 0

    def pages(self, database: Database, start: int = 0) -> Iterator[list[Json]]:
        for number, (first, end) in enumerate(zip([0, *self.ends], self.ends, strict=False)):
            if end > max(start, first):
                with database.reading() as connection:
                    parents = _read(connection, self.job_id, self.path[0], number)
                yield list(tables.rows_at(parents, self.path[1:], self.path[0]))[
                    max(start - first, 0) :
                ]


def tables_of(connection: Connection, job_id: str) -> dict[str, StoredTable]:
    index = _read(connection, job_id, _INDEX)
    if index["format"] > FORMAT:
        raise StormtailError(
            "conflict", "A newer Stormtail stored this analysis. Upgrade to read it."
        )
    return {
        name: StoredTable(job_id, **table, units=index.get("units"))
        for name, table in index["tables"].items()
    }


def table_of(connection: Connection, job_id: str, name: str) -> StoredTable:
    if name not in (found := tables_of(connection, job_id)):
        raise StormtailError(
            "not_found", f"There is no table {quote(name)}. {suggest(name, found)}"
        )
    return found[name]


def whole(database: Database, job_id: str) -> Json:
    """With what is kept for plots."""
    with database.reading() as connection:
        result, stored = _read(connection, job_id, _HEAD), tables_of(connection, job_id).values()
    for table in (table for table in stored if len(table.path) == 1):
        result[table.path[0]] = [row for page in table.pages(database) for row in page]
    return result
