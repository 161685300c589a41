"""Talk to a service: one that is running, or a throwaway one started for the command."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from service.serve.listening import address, listen
from service.serve.private_services import broker_and_worker
from service.settings import load_settings
from stormtail.schema.errors import StormtailError, quote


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


class Client:
    """Raises `StormtailError` for every refusal, and `unavailable` where the service is not there."""

    def __init__(self, url: str, own: bool = False) -> None:
        key = None if own else os.environ.get("STORMTAIL_API_KEY")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.url, timeout = url.rstrip("/"), httpx.Timeout(3600, connect=10)
        self._http = httpx.Client(headers=headers, timeout=timeout, trust_env=not own)

    @contextmanager
    def _answer(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        try:
            with self._http.stream(method, self.url + path, **options) as reply:
                if reply.is_success:
                    yield reply
                    return
                reply.read()
                if reply.headers.get("content-type") == "application/problem+json":
                    raise error_of(reply.json())
                raise httpx.HTTPError(f"it answered {reply.status_code}")
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            detail = (
                f"No Stormtail answers at {quote(self.url)}: {error}. Check --url, or leave it out."
            )
            raise StormtailError("unavailable", detail) from None

    def call(self, method: str, path: str, **options: Any) -> Any:
        with self._answer(method, path, **options) as reply:
            return reply.json() if reply.read() else None

    def download(self, path: str, target: Path) -> None:
        with self._answer("GET", path) as reply, target.open("wb") as file:
            for part in reply.iter_bytes():
                file.write(part)

    def finish(self, collection: str, request: dict[str, Any]) -> dict[str, Any]:
        """Submit a job and follow it to its end, with a progress bar on a terminal."""
        job = self.call("POST", f"/v1/{collection}", json=request, params={"wait": 0.3})
        path, console = f"/v1/{collection}/{job['id']}", Console(stderr=True)
        columns = TextColumn("Fitting"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        try:
            with Progress(
                *columns, console=console, transient=True, disable=not console.is_terminal
            ) as progress:
                bar = progress.add_task("", total=1)
                while job["status"] in ("queued", "running"):
                    job = self.call("GET", path, params={"wait": 0.3})
                    progress.update(bar, completed=job["progress"])
        except KeyboardInterrupt:
            self.call("POST", f"{path}/cancel")
            raise
        if job["status"] == "cancelled":
            raise StormtailError("conflict", "The job was cancelled by someone else.")
        if job["error"]:
            raise error_of(job["error"])
        return job


def error_of(problem: dict[str, Any]) -> StormtailError:
    return StormtailError(problem["code"], problem["detail"], problem.get("field"))
