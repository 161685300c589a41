"""A throwaway service, for a command that was given no running one."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from service.serve.listening import address, listen
from service.serve.private_services import broker_and_worker
from service.settings import load_settings
from stormtail.interface.connection import Connection


@contextmanager
def throwaway_service(concurrency: int | None = None) -> Iterator[str]:
    """Its address. It never touches a deployment that the environment names."""
    with tempfile.TemporaryDirectory() as directory, listen("127.0.0.1", 0) as listener:
        private = {
            "data_dir": Path(directory),
            "database_url": None,
            "broker_url": None,
            "log_level": "warning",
        }
        settings = load_settings(concurrency=concurrency).model_copy(update=private)
        with broker_and_worker(settings) as broker:
            from service.serve.server import make_server

            server = make_server(settings, broker)
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            try:
                yield address(listener)
            finally:
                server.should_exit = True
                thread.join()


@contextmanager
def connected(url: str | None) -> Iterator[Connection]:
    """To the service at `url`, or else to one that lasts as long as the block."""
    with ExitStack() as stack:
        yield Connection(url or stack.enter_context(throwaway_service()), own=not url)
