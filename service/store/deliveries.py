"""Webhooks that are owed. A row is written with its job, so none is lost with a process."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select, update

from service.store.database import AnyRow, now
from service.store.jobs import ACTIVE
from service.store.tables import deliveries, jobs

MAX_ATTEMPTS = 10
_PENDING = deliveries.c.status == "pending"


class Failure(NamedTuple):
    cause: str
    retry_after: float | None
    """Seconds. None where the receiver has said that it is gone."""


def claim_due(connection: Connection, lease: float, limit: int) -> list[AnyRow]:
    """Each is put off for `lease` seconds before it is sent, so a sender that dies only delays it."""
    names = ("id", "workspace", "collection", "kind", "name", "status", "error", "finished_at")
    query = select(*(jobs.c[name] for name in names), deliveries.c.url, deliveries.c.attempts)
    query = query.join_from(deliveries, jobs).where(
        _PENDING, deliveries.c.due_at <= now(connection), jobs.c.status.not_in(ACTIVE)
    )
    due: Sequence[AnyRow] = connection.execute(query.limit(limit)).all()

    def claim(row: AnyRow) -> bool:
        own = deliveries.c.job_id == row.id, deliveries.c.attempts == row.attempts
        taken = {"attempts": row.attempts + 1, "due_at": now(connection, -lease)}
        return connection.execute(update(deliveries).where(*own).values(taken)).rowcount == 1

    return [row for row in due if claim(row)]


def record(connection: Connection, row: AnyRow, failure: Failure | None) -> None:
    own = update(deliveries).where(_PENDING, deliveries.c.job_id == row.id)
    if failure is None:
        connection.execute(own.values(status="delivered", last_error=None))
    elif failure.retry_after is None:
        theirs = select(jobs.c.id).where(jobs.c.workspace == row.workspace)
        owed = _PENDING, deliveries.c.url == row.url, deliveries.c.job_id.in_(theirs)
        connection.execute(
            update(deliveries).where(*owed).values(status="abandoned", last_error=failure.cause)
        )
    else:
        status = "pending" if row.attempts + 1 < MAX_ATTEMPTS else "abandoned"
        later = now(connection, -failure.retry_after)
        connection.execute(own.values(status=status, last_error=failure.cause, due_at=later))
