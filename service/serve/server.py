"""Run the API, with all that it needs."""

import gc
import socket

import uvicorn

from service.api.app import create_app
from service.api.context import Services
from service.logs import start_logging
from service.queue.broker import Broker
from service.settings import Settings
from service.store.database import Database
from service.store.migrate import open_database
from service.subprocesses.runner import SubprocessRunner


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
        self.services.waiters.close()
        await super().shutdown(sockets)


def make_server(settings: Settings, broker_url: str) -> Server:
    start_logging(settings.log_level)
    open_database(settings.database, patience=60).engine.dispose()
    server = Server(
        Services(
            settings,
            Database(settings.database),
            Broker(broker_url, settings),
            SubprocessRunner(settings),
            SubprocessRunner(settings, reuse=True),
            SubprocessRunner(settings, reuse=True),
        )
    )
    gc.freeze()
    return server
