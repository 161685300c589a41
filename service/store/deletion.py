"""Delete jobs and datasets: hide one at once, and then remove its rows in small transactions.

A small transaction needs little room, so this works on a full disk. What a process leaves half done
when it dies, the next sweep finishes.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import Column, ColumnElement, Table, delete, select

from service.store.database import Database
from service.store.tables import (
    DELETING,
    coefficients,
    covariances,
    datasets,
    designs,
    fits,
    jobs,
    pages,
    parts,
    return_levels,
    tasks,
    within_job,
)

_LARGE_ROWS, _SMALL_ROWS = 400, 10_000


class _Rows(NamedTuple):
    table: Table
    owned: ColumnElement[bool]
    order: Column[Any]
    at_once: int = _LARGE_ROWS


def _of_dataset(dataset_id: str) -> Iterator[_Rows]:
    yield _Rows(parts, parts.c.dataset_id == dataset_id, parts.c.position)
    yield _Rows(datasets, datasets.c.id == dataset_id, datasets.c.id)


def _of_job(job_id: str) -> Iterator[_Rows]:
    """A fit goes before its figures and its design, so that none is ever read with some missing."""
    yield _Rows(tasks, tasks.c.job_id == job_id, tasks.c.number)
    yield _Rows(fits, fits.c.job_id == job_id, fits.c.position)
    for table in (coefficients, covariances, return_levels):
        yield _Rows(table, within_job(table, job_id), table.c.fit_id, _SMALL_ROWS)
    yield _Rows(designs, designs.c.job_id == job_id, designs.c.id)
    yield _Rows(pages, pages.c.job_id == job_id, pages.c.number)
    yield _Rows(jobs, jobs.c.id == job_id, jobs.c.id)


def _remove(database: Database, wanted: Iterator[_Rows]) -> None:
    rows = next(wanted, None)
    while rows:
        with database.writing() as connection:
            while rows:
                bound = select(rows.order).where(rows.owned).order_by(rows.order)
                last = connection.scalar(bound.offset(rows.at_once).limit(1))
                if last is not None:
                    connection.execute(delete(rows.table).where(rows.owned, rows.order <= last))
                    break
                connection.execute(delete(rows.table).where(rows.owned))
                rows = next(wanted, None)


def finish_deleting(database: Database, only: str | None = None) -> None:
    """Remove the rows of all that is hidden, or of the one with this id, and return their space."""
    hidden: list[Iterator[_Rows]] = []
    with database.reading() as connection:
        for table, rows_of in ((datasets, _of_dataset), (jobs, _of_job)):
            query = select(table.c.id).where(table.c.status == DELETING)
            ids = connection.scalars(query.where(table.c.id == only) if only else query)
            hidden += map(rows_of, ids)
    if hidden:
        database.backend.make_room()
        for wanted in hidden:
            _remove(database, wanted)
        database.backend.return_space()
