"""Begin to delete what is older than the operator wants to keep."""

from contextlib import suppress

from sqlalchemy import Connection, select

from service.store import datasets as dataset_store
from service.store import jobs as job_store
from service.store.database import now
from service.store.tables import datasets, jobs
from stormtail.schema.errors import StormtailError

_AT_ONCE = 200


def drop_old(connection: Connection, days: float) -> None:
    """A dataset that a job is reading waits for it."""
    limit = now(connection, days * 86_400)
    old = select(jobs.c.id).where(jobs.c.finished_at < limit).order_by(jobs.c.id).limit(_AT_ONCE)
    for job_id in connection.scalars(old).all():
        job_store.hide(connection, job_id)
    stale = select(datasets.c.id).where(datasets.c.status == "ready", datasets.c.created_at < limit)
    for dataset_id in connection.scalars(stale.limit(_AT_ONCE)).all():
        with suppress(StormtailError):
            dataset_store.hide(connection, dataset_id)
