"""Which processes can write to this database now."""

from collections.abc import Sequence
from typing import Literal

from sqlalchemy import Connection, delete, insert, select, update

from service.store.database import now
from service.store.tables import heartbeats

Role = Literal["api", "worker"]
EVERY_SECONDS = 2
_FRESH_SECONDS = 7


def beat(connection: Connection, role: Role, program_id: str, process: int) -> None:
    """Each process has a row of its own, so that a frozen one locks no other's."""
    own = heartbeats.c.id == program_id, heartbeats.c.process == process
    moment = now(connection)
    if not connection.execute(update(heartbeats).where(*own).values(seen_at=moment)).rowcount:
        row = {"id": program_id, "process": process, "role": role, "seen_at": moment}
        connection.execute(insert(heartbeats).values(row))


def alive(connection: Connection, role: Role, seconds: float = _FRESH_SECONDS) -> Sequence[str]:
    recent = heartbeats.c.role == role, heartbeats.c.seen_at > now(connection, seconds)
    return connection.scalars(select(heartbeats.c.id).where(*recent).distinct()).all()


def drop_old(connection: Connection) -> None:
    connection.execute(delete(heartbeats).where(heartbeats.c.seen_at < now(connection, 3600)))
