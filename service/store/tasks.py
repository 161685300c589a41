"""Tasks: the outstanding pieces of jobs. Every change of state is a guarded statement.

A task's row exists until its result is stored, and goes in the same transaction. So a result is
stored once, however often its message is delivered.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from sqlalchemy import (
    ColumnElement,
    Connection,
    Update,
    and_,
    bindparam,
    delete,
    exists,
    func,
    select,
    tuple_,
    update,
)

from service.store import jobs as job_store
from service.store.database import now
from service.store.jobs import ACTIVE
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


@cache
def _next_task(quick_only: bool) -> Update:
    def wanted(task: Any) -> list[ColumnElement[bool]]:
        busy = tasks.alias()
        running = exists().where(busy.c.job_id == task.c.job_id, busy.c.status == "running")
        # As a value, and not a join, it is looked up for the few tasks that an index offers first.
        status = select(jobs.c.status).where(jobs.c.id == task.c.job_id).scalar_subquery()
        waiting = [task.c.status == "queued", status.in_(ACTIVE)]
        return [*waiting, task.c.queue == "quick", ~running] if quick_only else waiting

    def first_workspace(after: Any) -> ColumnElement[str]:
        task = tasks.alias()
        found = select(task.c.workspace).where(*wanted(task), task.c.workspace > after)
        return found.order_by(task.c.workspace).limit(1).scalar_subquery()

    task = tasks.alias()
    workspace = func.coalesce(first_workspace(bindparam("after")), first_workspace(""))
    # The newest first, or a small job would wait while each long one before it was tried.
    order = [task.c.job_id.desc()] if quick_only else [task.c.turn, task.c.job_id, task.c.number]
    chosen = select(task.c.job_id, task.c.number).where(
        *wanted(task), task.c.workspace == workspace
    )
    chosen = chosen.order_by(*order).limit(1).with_for_update(skip_locked=True, of=task)
    return (
        update(tasks)
        .where(tuple_(tasks.c.job_id, tasks.c.number) == chosen.scalar_subquery())
        .returning(tasks.c.job_id, tasks.c.number, tasks.c.attempts, tasks.c.stage, tasks.c.payload)
    )


def claim(connection: Connection, after: str = "", quick_only: bool = False) -> Claim | None:
    """The task whose turn it is, in the next workspace after this one that has any.

    With `quick_only`, it is of a job that has no task running, and has had no long one.
    """
    taken = {"status": "running", "attempts": tasks.c.attempts + 1, "touched_at": now(connection)}
    task = connection.execute(_next_task(quick_only).values(taken), {"after": after}).first()
    if task is None:
        return None
    job = connection.execute(
        update(jobs)
        .where(jobs.c.id == task.job_id, jobs.c.status.in_(ACTIVE))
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
        job_id=task.job_id,
        number=task.number,
        attempt=task.attempts,
        stage=task.stage,
        payload=task.payload,
        collection=job.collection,
        kind=job.kind,
        name=job.name,
        workspace=job.workspace,
    )


def any_with(connection: Connection, status: Literal["queued", "running"]) -> bool:
    query = select(tasks.c.number).where(tasks.c.status == status).limit(1)
    return connection.execute(query).first() is not None


def mark_long(connection: Connection, claim: Claim) -> None:
    own = _unlocked(tasks.c.job_id == claim.job_id, tasks.c.queue == "quick")
    connection.execute(update(tasks).where(own).values(queue="bulk"))


def _queued_again(connection: Connection) -> Update:
    """At the present turn. An old one would let every new job overtake those that wait."""
    turn = job_store.present_turn(tasks.c.workspace)
    return update(tasks).values(status="queued", turn=turn, touched_at=now(connection))


def hand_back(connection: Connection, claim: Claim) -> None:
    """Queue the task again, as if this attempt had never begun. The process must then end."""
    again = _queued_again(connection).where(_held(claim))
    connection.execute(again.values(attempts=claim.attempt - 1))


def beat(connection: Connection, claim: Claim) -> bool:
    """Show that the worker lives. False if the claim is lost, or the job cancelled or deleted."""
    statement = update(tasks).where(_held(claim), _JOB_IS_ACTIVE)
    return connection.execute(statement.values(touched_at=now(connection))).rowcount == 1


def release(connection: Connection, claim: Claim) -> bool:
    """Take the task off the books. Only if this is True may its result be stored."""
    return connection.execute(delete(tasks).where(_held(claim), _JOB_IS_ACTIVE)).rowcount == 1


def advance(connection: Connection, claim: Claim, chunks: Sequence[bytes]) -> int | None:
    """Count a task as done, and queue those that follow. How many, or None if the job has ended."""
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
        return job_store.add_tasks(connection, job_id, "chunk", payloads)
    if job.tasks_done == job.tasks_total:
        return job_store.add_tasks(connection, job_id, "conclude", {job.tasks_total: None})
    return 0


def reclaim(connection: Connection, stale_after: float, max_attempts: int) -> tuple[int, list[str]]:
    """Requeue the tasks of dead workers. How many, and the jobs that this made fail."""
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
    retried = _unlocked(stale, tasks.c.attempts < max_attempts, _JOB_IS_ACTIVE)
    return connection.execute(_queued_again(connection).where(retried)).rowcount, failed


def drop_unwanted(connection: Connection) -> None:
    connection.execute(delete(tasks).where(_unlocked(~_JOB_IS_ACTIVE)))


def overdue(connection: Connection, seconds: float) -> int:
    """How many tasks have waited for so long."""
    waiting = tasks.c.status == "queued", tasks.c.touched_at < now(connection, seconds)
    return connection.execute(select(func.count()).where(*waiting)).scalar_one()
