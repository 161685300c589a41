"""Before a worker starts: wait for what may yet come up, and refuse what can never work."""

import logging
import time
from functools import partial

from sqlalchemy import make_url

from service.queue.broker import MARK_SECONDS, Broker, lasting_fault
from service.settings import Settings
from service.store import heartbeats
from service.store.database import Database
from service.store.migrate import once_reachable, schema_of

_REMEDY = "Give the worker the API's STORMTAIL_DATABASE_URL or --data-dir."
logger = logging.getLogger(__name__)


def _look(settings: Settings, api_id: str | None) -> tuple[str, bool]:
    """The database's schema, and whether that API writes to it."""
    database = Database(settings.database, for_worker=True)
    try:
        if (schema := schema_of(database)) != "current":
            return schema, False
        with database.reading() as connection:
            return schema, api_id in heartbeats.alive(connection, "api", 3600)
    finally:
        database.engine.dispose()


def require_sound_set_up(settings: Settings, broker_url: str) -> None:
    broker, strange_since = Broker(broker_url, settings), None
    if (error := broker.ping()) and (fault := lasting_fault(error)):
        raise SystemExit(fault)
    while True:
        api_id = broker.api_id()
        schema, shared = once_reachable(partial(_look, settings, api_id), float("inf"))
        if schema == "current" and (shared or api_id is None):
            return
        # The mark of an API that has just stopped lingers for a while.
        strange_since = (strange_since or time.monotonic()) if api_id else None
        if strange_since and time.monotonic() - strange_since > MARK_SECONDS + 1:
            where = make_url(settings.database).render_as_string(hide_password=True)
            raise SystemExit(f"The API on this broker does not use the database {where}. {_REMEDY}")
        if not api_id:
            logger.warning(
                "Waiting for `stormtail serve` or `stormtail migrate` to make the tables."
            )
        time.sleep(1 if api_id else 2)
