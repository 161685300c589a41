"""Jobs: create, find, list, end and delete them."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import orjson
from sqlalchemy import (
    ColumnElement,
    Connection,
    Text,
    bindparam,
    cast,
    delete,
    exists,
    func,
    insert,
    select,
    update,
)
from sqlalchemy.exc import IntegrityError

from service.problem import problem_of
from service.store.database import AnyRow, Database, can_see, now, workspace_of
from service.store.ids import is_id, not_found
from service.store.tables import (
    DELETING,
    atlas_fits,
    atlases,
    deliveries,
    inputs,
    jobs,
    tasks,
)
from stormtail import __version__
from stormtail.schema.encoding import to_bytes, to_text
from stormtail.schema.errors import StormtailError, quote

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Collection = Literal["fits", "batches", "analyses"]
QueueName = Literal["quick", "bulk"]
"""A job's tasks are `bulk` once one of them has run long. The spare process then leaves them."""
ACTIVE = ("queued", "running")
_QUEUED = select(func.count()).where(
    jobs.c.status.in_(ACTIVE), jobs.c.key_id == bindparam("key_id")
)
KEY_IN_USE = "This Idempotency-Key was used for another request. Give each request its own."
NOUNS: dict[Collection, str] = {"fits": "fit", "batches": "batch", "analyses": "analysis"}


@dataclass(frozen=True)
class Submission:
    id: str
    collection: Collection
    kind: str
    name: str | None
    request: dict[str, Any]
    """As it is shown back: with defaults, and without long arrays."""
    body: bytes
    idempotency_key: str | None = None
    key_id: str = ""
    callback_url: str | None = None
    keep_days: float | None = None

    @property
    def fingerprint(self) -> str | None:
        return self.idempotency_key and fingerprint_of(self.kind, self.body)


def fingerprint_of(kind: str, body: bytes) -> str:
    return hashlib.sha256(kind.encode() + body).hexdigest()


def create(database: Database, submission: Submission, most_queued: int) -> str:
    """The job's id. A retry gets the id of its first attempt."""
    try:
        with database.writing(adding=True) as connection:
            _insert(connection, submission)
            if (
                connection.execute(_QUEUED, {"key_id": submission.key_id}).scalar_one()
                > most_queued
            ):
                detail = (
                    f"This key has {most_queued:,} unfinished jobs "
                    f"(STORMTAIL_MAX_QUEUED_JOBS). Wait for some, or send a batch."
                )
                raise StormtailError("rate_limited", detail)
            return submission.id
    except IntegrityError:  # another attempt got in first
        with database.reading() as connection:
            key, fingerprint = submission.idempotency_key or "", submission.fingerprint
            if (first := first_attempt(connection, key, fingerprint)) is None:
                raise StormtailError("conflict", KEY_IN_USE) from None
        return first


def first_attempt(connection: Connection, key: str, fingerprint: str | None) -> str | None:
    """The job that was sent with this Idempotency-Key."""
    same = jobs.c.workspace == workspace_of(connection), jobs.c.idempotency_key == key
    first = connection.execute(select(jobs.c.id, jobs.c.fingerprint).where(*same)).first()
    if first and first.fingerprint != fingerprint:
        raise StormtailError("conflict", KEY_IN_USE)
    return first.id if first else None


def _insert(connection: Connection, submission: Submission) -> None:
    copied = (
        "id",
        "key_id",
        "collection",
        "kind",
        "name",
        "request",
        "idempotency_key",
        "fingerprint",
        "keep_days",
    )
    job = {name: getattr(submission, name) for name in copied} | {
        "workspace": workspace_of(connection)
    }
    job |= {"status": "queued", "tasks_total": 1, "tasks_done": 0, "engine_version": __version__}
    connection.execute(insert(jobs).values(created_at=now(connection)), job)
    connection.execute(
        insert(inputs), {"job_id": submission.id, "name": "request", "body": submission.body}
    )
    if url := submission.callback_url:
        owed = {"job_id": submission.id, "url": url, "status": "pending", "attempts": 0}
        connection.execute(insert(deliveries).values(due_at=now(connection)), owed)
    add_tasks(connection, submission.id, "start", {0: None})


def present_turn(workspace: ColumnElement[str]) -> ColumnElement[int]:
    """The earliest turn of the tasks that wait in this workspace."""
    task = tasks.alias()
    waiting = task.c.status == "queued", task.c.workspace == workspace
    return select(func.coalesce(func.min(task.c.turn), 0)).where(*waiting).scalar_subquery()


_PRESENT_TURN = select(present_turn(bindparam("workspace")))


def add_tasks(
    connection: Connection, job_id: str, stage: str, payloads: Mapping[int, bytes | None]
) -> int:
    """How many. They take successive turns from the workspace's present one, so its jobs alternate.

    A new job starts a turn later, or a stream of new ones would keep the present turn for ever.
    """
    workspace = workspace_of(connection)
    present = connection.execute(_PRESENT_TURN, {"workspace": workspace}).scalar_one()
    shared = {"job_id": job_id, "workspace": workspace, "stage": stage, "attempts": 0}
    shared |= {"queue": "quick", "status": "queued"}
    rows = [
        shared | {"number": number, "turn": turn, "payload": payload}
        for turn, (number, payload) in enumerate(payloads.items(), present + (stage == "start"))
    ]
    connection.execute(insert(tasks).values(touched_at=now(connection)), rows)
    return len(rows)


def find(connection: Connection, collection: Collection | None, job_id: str) -> AnyRow:
    if is_id(job_id):
        job = connection.execute(select(jobs).where(jobs.c.id == job_id)).first()
        if (
            job is not None
            and job.status != DELETING
            and collection in (None, job.collection)
            and can_see(connection, job.workspace)
        ):
            return job
    raise not_found(NOUNS[collection] if collection else "job", job_id)


def _input(connection: Connection, job_id: str, name: str) -> bytes | None:
    return connection.scalar(
        select(inputs.c.body).where(inputs.c.job_id == job_id, inputs.c.name == name)
    )


def body_of(connection: Connection, job_id: str) -> bytes:
    if (body := _input(connection, job_id, "request")) is None:
        raise not_found("job", job_id)
    return body


def context_of(connection: Connection, job_id: str) -> dict[str, Any]:
    """What the job's first task noted for later ones and for exports."""
    return orjson.loads(_input(connection, job_id, "context") or b"{}")


def store_context(connection: Connection, job_id: str, context: dict[str, Any]) -> None:
    connection.execute(
        insert(inputs), {"job_id": job_id, "name": "context", "body": to_bytes(context)}
    )


@dataclass(frozen=True)
class Filter:
    status: Status | None = None
    name: str | None = None
    created_after: datetime | None = None
    created_before: datetime | None = None
    kind: str | None = None
    uses: str | None = None


def newest(
    connection: Connection, collection: Collection, only: Filter, before_id: str | None, limit: int
) -> Sequence[AnyRow]:
    query = select(jobs).where(
        jobs.c.workspace == workspace_of(connection),
        jobs.c.collection == collection,
        jobs.c.status != DELETING,
    )
    if only.status:
        query = query.where(jobs.c.status == only.status)
    if only.name is not None:
        query = query.where(jobs.c.name == only.name)
    if only.kind:
        query = query.where(jobs.c.kind == only.kind)
    if only.uses:
        query = query.where(
            cast(jobs.c.request, Text).contains(to_text(only.uses), autoescape=True)
        )
    if only.created_after:
        query = query.where(jobs.c.created_at > only.created_after)
    if only.created_before:
        query = query.where(jobs.c.created_at < only.created_before)
    if before_id:
        query = query.where(jobs.c.id < before_id)
    return connection.execute(query.order_by(jobs.c.id.desc()).limit(limit)).all()


def end(
    connection: Connection,
    job_id: str,
    status: Status,
    *,
    result: Any = None,
    error: StormtailError | None = None,
) -> bool:
    """False if the job had ended already, in which case it stays as it was."""
    statement = update(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(ACTIVE))
    problem = error and problem_of(error)
    values = {"status": status, "result": result, "error": problem, "finished_at": now(connection)}
    ended = connection.execute(statement.values(values).returning(jobs.c.keep_days)).first()
    if ended and ended.keep_days:
        expiry = now(connection, -ended.keep_days * 86_400)
        connection.execute(update(jobs).where(jobs.c.id == job_id).values(expires_at=expiry))
    return ended is not None


def require_unpublished(connection: Connection, job_id: str) -> None:
    holds = exists().where(atlas_fits.c.atlas_id == atlases.c.id, atlas_fits.c.job_id == job_id)
    if name := connection.scalar(select(atlases.c.name).where(holds).limit(1)):
        detail = (
            f"A version of the atlas {quote(name)} holds fits of this job. Delete the atlas first."
        )
        raise StormtailError("conflict", detail)


def hide(connection: Connection, job_id: str) -> None:
    """The first step of deletion. A worker that holds one of its tasks stops, and stores nothing."""
    # Locked first, so that an atlas that is publishing the job is seen.
    connection.execute(select(jobs.c.id).where(jobs.c.id == job_id).with_for_update())
    require_unpublished(connection, job_id)
    gone = {"status": DELETING, "idempotency_key": None, "finished_at": None, "expires_at": None}
    connection.execute(update(jobs).where(jobs.c.id == job_id).values(gone))
    connection.execute(delete(deliveries).where(deliveries.c.job_id == job_id))
