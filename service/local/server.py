"""Run the API, with all that it needs."""

import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from service.api.app import create_app
from service.api.context import Services
from service.api.gate import is_loopback
from service.isolated.process import Isolated
from service.local.stack import broker_and_worker
from service.logs import start_logging
from service.queue.broker import Broker
from service.settings import Settings
from service.store import keys
from service.store.migrate import open_database


class Server(uvicorn.Server):
    def __init__(self, services: Services) -> None:
        config = uvicorn.Config(
            create_app(services),
            log_config=None,
            access_log=False,
            server_header=False,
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


def require_guarded(settings: Settings, host: str) -> None:
    if not (is_loopback(host) or settings.allow_open):
        with open_database(settings.database).reading() as connection:
            if not keys.exist(connection):
                raise SystemExit(
                    f"Without keys, anyone who can reach {host} could read and delete everything. "
                    "Run `stormtail keys create` first or, on a trusted network, add --allow-open."
                )


@contextmanager
def assembled(settings: Settings) -> Iterator[Server]:
    start_logging(settings.log_level)
    # Uvicorn raises the signal again once it has drained, and the broker must still be stopped.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    database = open_database(settings.database)
    with broker_and_worker(settings) as url:
        yield Server(
            Services(settings, database, Broker(url), Isolated(settings), Isolated(settings))
        )
