"""Whether a fit that was sent now would be run and stored."""

from service.queue.broker import Broker, lasting_fault
from service.store import heartbeats
from service.store.database import Database
from service.store.faults import as_outages
from stormtail.schema.errors import StormtailError


def has_able_worker(database: Database, broker: Broker) -> bool:
    """One worker must both take this broker's messages and write to this database."""
    with database.reading() as connection:
        writing = heartbeats.alive(connection, "worker")
    return broker.has_worker(writing)


def require_ready(database: Database, broker: Broker) -> None:
    with as_outages():
        database.backend.require_writable()
    if error := broker.ping():
        detail = lasting_fault(error) or "The broker is not answering. Jobs wait until it does."
    elif has_able_worker(database, broker):
        return
    elif broker.has_worker():
        detail = (
            "A worker is on the broker, but does not write to this database. Its processes may be "
            "frozen, or it may have another STORMTAIL_DATABASE_URL. Look at its log."
        )
    else:
        detail = "No worker is ready: one may be compiling. If none runs, start `stormtail worker`."
    raise StormtailError("unavailable", detail)
