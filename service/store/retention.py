"""Begin to delete what has expired, or is older than the operator wants to keep."""

from contextlib import suppress
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Table, exists, select

from service.store import datasets as dataset_store
from service.store import jobs as job_store
from service.store.database import now
from service.store.tables import atlas_fits, datasets, jobs
from stormtail.schema.errors import StormtailError

_AT_ONCE = 200


def drop_old(connection: Connection, days: float | None) -> None:
    """A job stays while an atlas holds its fits, and a dataset while a job is reading it."""

    def due(table: Table, since: Column[Any]) -> ColumnElement[bool]:
        expired = table.c.expires_at < now(connection)
        return expired | (since < now(connection, days * 86_400)) if days else expired

    unpublished = ~exists().where(atlas_fits.c.job_id == jobs.c.id)
    old_jobs = select(jobs.c.id).where(due(jobs, jobs.c.finished_at), unpublished)
    old_data = select(datasets.c.id).where(
        due(datasets, datasets.c.created_at), datasets.c.status == "ready"
    )
    for query, hide in ((old_jobs, job_store.hide), (old_data, dataset_store.hide)):
        for own_id in connection.scalars(query.limit(_AT_ONCE)).all():
            with suppress(StormtailError):
                hide(connection, own_id)
