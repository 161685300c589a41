"""Run the API, with all that it needs."""

import logging
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from sqlalchemy.exc import DBAPIError

from service.api.app import create_app
from service.api.context import Services
from service.local.stack import broker_and_worker
from service.queue.broker import Broker
from service.settings import Settings
from service.store.database import Database
from service.store.migrate import migrate


class Server(uvicorn.Server):
    def __init__(self, services: Services) -> None:
        level = services.settings.log_level
        config = uvicorn.Config(
            create_app(services),
            log_config=None,
            log_level=level,
            access_log=level in ("debug", "info"),
            timeout_graceful_shutdown=20,
            timeout_keep_alive=75,
        )
        super().__init__(config)
        self.services = services

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.services.endings.close()
        await super().shutdown(sockets)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SystemExit(f"Cannot listen on {host}:{port}: {error}. Try another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def open_database(settings: Settings) -> Database:
    try:
        database = Database(settings.database)
        migrate(database)
    except (DBAPIError, OSError) as error:
        cause = getattr(error, "orig", error)
        remedy = "Check STORMTAIL_DATABASE_URL or --data-dir."
        raise SystemExit(f"Cannot open the database: {cause}\n{remedy}") from None
    return database


@contextmanager
def assembled(settings: Settings) -> Iterator[Server]:
    logging.basicConfig(
        level=settings.log_level.upper(), format="%(asctime)s %(levelname)s %(message)s"
    )
    # Uvicorn raises the signal again once it has drained, and the broker must still be stopped.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    database = open_database(settings)
    with broker_and_worker(settings) as url:
        yield Server(Services(settings, database, Broker(url)))
