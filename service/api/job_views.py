"""Jobs as replies show them, at once or after a wait."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from service.api.context import Services
from service.api.parameters import MAX_WAIT
from service.api.replies import Job, Page
from service.store import fits, jobs, pages
from service.store.database import AnyRow
from service.store.ids import split_member_id
from service.store.jobs import ACTIVE, Collection
from stormtail.schema.fit import FitSpec

_POLL_SECONDS = 2.0
"""In case an announcement is lost."""


def view(job: AnyRow, result: Any) -> Job[Any]:
    # The first task only plans a job that has others.
    done = max(job.tasks_done - 1, 0) / job.tasks_total
    return Job(
        id=job.id,
        kind=job.kind,
        name=job.name,
        status=job.status,
        progress=1.0 if job.status == "succeeded" else round(done, 4),
        request=job.request,
        result={"kind": job.kind} | result if result and job.collection == "analyses" else result,
        error=job.error,
        created_at=job.created_at,
        started_at=job.started_at,
        finished_at=job.finished_at,
        engine_version=job.engine_version,
        expires_at=job.expires_at,
    )


def views(connection: Connection, rows: Sequence[AnyRow]) -> list[Job[Any]]:
    fitted = [row.id for row in rows if row.collection == "fits" and row.status == "succeeded"]
    results = fits.results(connection, fitted) if fitted else {}
    return [view(row, results.get(row.id, row.result)) for row in rows]


def member_views(connection: Connection, job: AnyRow, members: Sequence[AnyRow]) -> list[Job[Any]]:
    """The fits that a batch or an analysis has stored, each as a job of its own."""
    results, whole = fits.results(connection, [member.id for member in members]), view(job, None)
    shared = {name: value for name, value in job.request.items() if name in FitSpec.model_fields}
    return [
        replace(
            whole,
            id=member.id,
            kind="fit",
            name=member.name,
            status=member.status,
            progress=1.0,
            request=(member.request or shared)
            | {"series": {"job": job.id, "position": member.position, "site": member.site}},
            result=results.get(member.id),
            error=member.error,
        )
        for member in members
    ]


def page_of(
    connection: Connection,
    rows: Sequence[AnyRow],
    limit: int,
    show: Callable[[Sequence[AnyRow]], list[Job[Any]]],
    cursor: str,
) -> Page[Job[Any]]:
    """`rows` holds one more than `limit` if there is a next page. Large fits make it shorter."""
    length = fits.page_length(connection, [row.id for row in rows[:limit]])
    after = str(getattr(rows[length - 1], cursor)) if len(rows) > length else None
    return Page(show(rows[:length]), after)


def look_up(connection: Connection, collection: Collection, job_id: str) -> Job[Any]:
    if collection == "fits" and (member := split_member_id(job_id)):
        job = jobs.find(connection, None, member[0])
        if found := fits.members(connection, job.id, member[1] - 1, 1, {"id": job_id}):
            return member_views(connection, job, found)[0]
    job = jobs.find(connection, collection, job_id)
    if collection == "analyses" and job.status == "succeeded":
        return view(job, pages.shown(connection, job_id))
    return views(connection, [job])[0]


async def once_ended(
    services: Services, collection: Collection, job_id: str, wait: float, ended: asyncio.Event
) -> Job[Any]:
    """The job when it ends, or when the wait does. Waiting holds no thread and no connection."""
    deadline = time.monotonic() + min(wait, MAX_WAIT)
    while True:
        if not ended.is_set() and not services.waiters.closed:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(deadline - time.monotonic(), _POLL_SECONDS)):
                    await ended.wait()
        ended.clear()
        job = await services.read(lambda connection: look_up(connection, collection, job_id))
        if job.status not in ACTIVE or time.monotonic() >= deadline or services.waiters.closed:
            return job
