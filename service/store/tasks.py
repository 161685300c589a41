"""Tasks: the outstanding pieces of jobs. Every change of state is a guarded statement.

A task's row exists until its result is stored, and goes in the same transaction. So a result is
stored once, however often its message is delivered.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, and_, delete, exists, func, select, tuple_, update

from service.store import jobs as job_store
from service.store.database import now
from service.store.jobs import ACTIVE, QueueName, TaskMessage
from service.store.tables import jobs, tasks
from stormtail import __version__
from stormtail.schema.errors import StormtailError

_JOB_IS_ACTIVE = exists().where(jobs.c.id == tasks.c.job_id, jobs.c.status.in_(ACTIVE))


@dataclass(frozen=True)
class Claim:
    job_id: str
    number: int
    attempt: int
    """A later attempt takes the task over, and this one can then store nothing."""
    stage: str
    payload: bytes | None
    collection: str
    kind: str
    name: str | None
    workspace: str


def _held(claim: Claim) -> ColumnElement[bool]:
    return and_(
        tasks.c.job_id == claim.job_id,
        tasks.c.number == claim.number,
        tasks.c.attempts == claim.attempt,
        tasks.c.status == "running",
    )


def _unlocked(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    """Passes over the tasks that a frozen process holds, lest one stop the recovery of all."""
    key = tasks.c.job_id, tasks.c.number
    free = select(*key).where(*conditions).with_for_update(skip_locked=True, of=tasks)
    return tuple_(*key).in_(free.correlate(None))


def _pin(connection: Connection, job_id: str) -> None:
    """Lock the job against deletion first, as a deletion does, so that the two cannot deadlock."""
    if connection.dialect.name != "sqlite":
        job = select(jobs.c.id).where(jobs.c.id == job_id)
        connection.execute(job.with_for_update(read=True, key_share=True))


def claim(connection: Connection, job_id: str, number: int) -> Claim | None:
    """None if the task is taken, done or no longer wanted."""
    _pin(connection, job_id)
    task = connection.execute(
        update(tasks)
        .where(tasks.c.job_id == job_id, tasks.c.number == number, tasks.c.status == "queued")
        .values(status="running", attempts=tasks.c.attempts + 1, touched_at=now(connection))
        .returning(tasks.c.attempts, tasks.c.stage, tasks.c.payload)
    ).first()
    if task is None:
        return None
    job = connection.execute(
        update(jobs)
        .where(jobs.c.id == job_id, jobs.c.status.in_(ACTIVE))
        .values(
            status="running",
            started_at=func.coalesce(jobs.c.started_at, now(connection)),
            engine_version=__version__,
        )
        .returning(jobs.c.collection, jobs.c.kind, jobs.c.name, jobs.c.workspace)
    ).first()
    if job is None:
        return None
    return Claim(
        job_id=job_id,
        number=number,
        attempt=task.attempts,
        stage=task.stage,
        payload=task.payload,
        collection=job.collection,
        kind=job.kind,
        name=job.name,
        workspace=job.workspace,
    )


def beat(connection: Connection, claim: Claim) -> bool:
    """Show that the worker lives. False if the claim is lost, or the job cancelled or deleted."""
    statement = update(tasks).where(_held(claim), _JOB_IS_ACTIVE)
    return connection.execute(statement.values(touched_at=now(connection))).rowcount == 1


def release(connection: Connection, claim: Claim) -> bool:
    """Take the task off the books. Only if this is True may its result be stored."""
    _pin(connection, claim.job_id)
    return connection.execute(delete(tasks).where(_held(claim), _JOB_IS_ACTIVE)).rowcount == 1


def advance(
    connection: Connection, claim: Claim, chunks: Sequence[bytes]
) -> list[TaskMessage] | None:
    """Count a task as done, and queue what follows it. None if the job has ended meanwhile."""
    # A conclusion is not in the total, unless it turns out not to be the last task.
    job_id, added = claim.job_id, len(chunks) + (claim.stage == "conclude")
    job = connection.execute(
        update(jobs)
        .where(jobs.c.id == job_id, jobs.c.status.in_(ACTIVE))
        .values(tasks_done=jobs.c.tasks_done + 1, tasks_total=jobs.c.tasks_total + added)
        .returning(jobs.c.tasks_done, jobs.c.tasks_total)
    ).first()
    if job is None:
        return None
    if chunks:
        payloads = dict(enumerate(chunks, job.tasks_total - len(chunks)))
        return job_store.add_tasks(
            connection, job_id, "chunk", "bulk" if len(chunks) > 1 else "quick", payloads
        )
    if job.tasks_done == job.tasks_total:
        return job_store.add_tasks(connection, job_id, "conclude", "quick", {job.tasks_total: None})
    return []


def reclaim(
    connection: Connection, stale_after: float, max_attempts: int
) -> tuple[list[TaskMessage], list[str]]:
    """Requeue the tasks of dead workers. Also returns the jobs that this made fail."""
    stale = and_(tasks.c.status == "running", tasks.c.touched_at < now(connection, stale_after))
    doomed = (
        select(tasks.c.job_id).where(_unlocked(stale, tasks.c.attempts >= max_attempts)).distinct()
    )
    error = StormtailError(
        "worker_lost",
        f"A worker died on this job {max_attempts} times, perhaps for lack of memory. "
        "Send it again or in smaller parts, and ask the operator to check the workers' logs.",
    )
    failed = [
        job_id
        for job_id in connection.scalars(doomed).all()
        if job_store.end(connection, job_id, "failed", error=error)
    ]
    requeued = connection.execute(
        update(tasks)
        .where(_unlocked(stale, tasks.c.attempts < max_attempts, _JOB_IS_ACTIVE))
        .values(status="queued", touched_at=now(connection))
        .returning(tasks.c.job_id, tasks.c.number, tasks.c.queue)
    )
    return [TaskMessage(job_id, number, queue) for job_id, number, queue in requeued], failed


def drop_unwanted(connection: Connection) -> None:
    connection.execute(delete(tasks).where(_unlocked(~_JOB_IS_ACTIVE)))


def overdue(
    connection: Connection, queue: QueueName, seconds: float, messages: int
) -> list[TaskMessage]:
    """The tasks that have waited long, if the broker has fewer messages than there are tasks."""
    waiting = and_(tasks.c.queue == queue, tasks.c.status == "queued")
    if messages >= connection.execute(select(func.count()).where(waiting)).scalar_one():
        return []
    touched = connection.execute(
        update(tasks)
        .where(_unlocked(waiting, tasks.c.touched_at < now(connection, seconds)))
        .values(touched_at=now(connection))
        .returning(tasks.c.job_id, tasks.c.number)
    )
    return [TaskMessage(job_id, number, queue) for job_id, number in sorted(map(tuple, touched))]
