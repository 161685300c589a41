"""Webhooks that are owed. A row is written with its job, so none is lost with a process."""

from collections.abc import Sequence

from sqlalchemy import Connection, select, update

from service.store.database import AnyRow, now
from service.store.jobs import ACTIVE
from service.store.tables import deliveries, jobs

MAX_ATTEMPTS = 10


def claim_due(connection: Connection, backoff: float, limit: int) -> list[AnyRow]:
    """Each is put off before it is sent, so a sender that dies only delays it."""
    job = (
        jobs.c.id,
        jobs.c.workspace,
        jobs.c.collection,
        jobs.c.kind,
        jobs.c.name,
        jobs.c.status,
        jobs.c.error,
        jobs.c.finished_at,
    )
    query = select(*job, deliveries.c.url, deliveries.c.attempts).join_from(deliveries, jobs)
    due: Sequence[AnyRow] = connection.execute(
        query.where(
            deliveries.c.status == "pending",
            deliveries.c.due_at <= now(connection),
            jobs.c.status.not_in(ACTIVE),
        ).limit(limit)
    ).all()

    def claim(row: AnyRow) -> bool:
        statement = update(deliveries).where(
            deliveries.c.job_id == row.id, deliveries.c.attempts == row.attempts
        )
        later = now(connection, -backoff * 3**row.attempts)
        return (
            connection.execute(statement.values(attempts=row.attempts + 1, due_at=later)).rowcount
            == 1
        )

    return [row for row in due if claim(row)]


def record(connection: Connection, row: AnyRow, fault: str | None) -> None:
    status = (
        "delivered"
        if fault is None
        else "abandoned"
        if row.attempts + 1 >= MAX_ATTEMPTS
        else "pending"
    )
    pending = deliveries.c.job_id == row.id, deliveries.c.status == "pending"
    connection.execute(update(deliveries).where(*pending).values(status=status, last_error=fault))
