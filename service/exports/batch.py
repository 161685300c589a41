"""Read a batch's results from the store."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, Text, cast, func, select, union

from service.store import fits, jobs
from service.store.database import AnyRow, Database
from service.store.tables import coefficients, designs, within_job
from service.store.tables import fits as fit_table
from stormtail.reports.batch_rows import (
    BatchColumns,
    batch_columns,
    in_order,
    member_row,
)
from stormtail.reports.sheet import Record, Sheet

_PAGE = 1000


def columns_of(connection: Connection, job_id: str, fit_id: str | None) -> BatchColumns:
    """For the fits of a job that are like this one."""
    summary = fits.results(connection, [fit_id], covariance=False)[fit_id] if fit_id else {}
    axes = jobs.context_of(connection, job_id).get("axes", ())
    return batch_columns(
        summary, _terms(connection, job_id), axes, _has_mixed_units(connection, job_id)
    )


def _has_mixed_units(connection: Connection, job_id: str) -> bool:
    named = (
        select(table.c.summary["units"].as_string()).where(
            table.c.job_id == job_id,
            cast(table.c.summary, Text).like('%"units"%'),  # spares the parsing of most
        )
        for table in (designs, fit_table)
    )
    return len(set(connection.scalars(union(*named))) - {None}) > 1


def _terms(connection: Connection, job_id: str) -> list[tuple[str, str]]:
    names = coefficients.c.parameter, coefficients.c.term
    query = select(*names, func.min(coefficients.c.position)).group_by(*names)
    return in_order(connection.execute(query.where(within_job(coefficients, job_id))))


@dataclass(frozen=True)
class BatchResults:
    job_id: str

    def open(self, database: Database) -> Sheet:
        with database.reading() as connection:
            of_job = fit_table.c.job_id == self.job_id
            rows = connection.execute(select(func.count()).where(of_job)).scalar_one()
            first = select(fit_table.c.id).where(of_job, fit_table.c.status == "succeeded").limit(1)
            columns = columns_of(connection, self.job_id, connection.scalar(first))
            grid = jobs.context_of(connection, self.job_id).get("grid")
            request = jobs.find(connection, None, self.job_id).request
        return Sheet(
            columns.kinds, self._pages(database, columns.levels), rows, grid, columns.units, request
        )

    def _pages(self, database: Database, level_names: list[str]) -> Iterator[list[Record]]:
        after = -1
        while True:
            with database.reading() as connection:
                members = fits.members(connection, self.job_id, after, _PAGE)
                ids = [member[0] for member in members]
                ids = ids[: fits.page_length(connection, ids)]
                members, results = (
                    members[: len(ids)],
                    fits.results(connection, ids, covariance=False),
                )
            if not members:
                return
            yield [
                member_row(_identity(member), results.get(fit_id), level_names)
                for member, fit_id in zip(members, ids, strict=True)
            ]
            after = members[-1].position


def _identity(member: AnyRow) -> Record:
    fit_id, _, name, status, code, _, site, *_ = member  # by name would take ten times as long
    return {"name": name, "id": fit_id, "status": status, "error": code, **(site or {})}
