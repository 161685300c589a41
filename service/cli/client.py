"""Talk to a service: one that is running, or a throwaway one started for the command."""

import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote as percent_encoded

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


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A file to write, which then takes its place, since a scheduler may be watching the folder."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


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

    def items(self, path: str, limit: int = 1000) -> Iterator[dict[str, Any]]:
        """Of all the pages of a list that is ordered by position."""
        cursor = "-1"
        while cursor:
            page = self.call("GET", path, params={"limit": limit, "cursor": cursor})
            yield from page["items"]
            cursor = page["next"]

    @contextmanager
    def uploaded(
        self, file: Path, options: Sequence[tuple[str, str]] = ()
    ) -> Iterator[dict[str, Any]]:
        """The dataset goes when the block ends, since a scheduler would leave one on every run."""
        with file.open("rb") as content:
            named = [("name", file.name[-200:]), ("keep_days", "2"), *options]
            dataset = self.call("POST", "/v1/datasets", content=content, params=named)
        try:
            yield dataset
        finally:
            with suppress(StormtailError):
                self.call("DELETE", f"/v1/datasets/{dataset['id']}")

    def publish(self, atlas: str, request: dict[str, Any]) -> dict[str, Any]:
        return self.call(
            "POST", f"/v1/atlases/{percent_encoded(atlas, safe='')}/versions", json=request
        )

    def finish(self, collection: str, request: dict[str, Any]) -> dict[str, Any]:
        """Submit a job and follow it to its end, with a progress bar on a terminal."""
        job = self.call("POST", f"/v1/{collection}", json=request, params={"wait": 0.3})
        path, console = f"/v1/{collection.partition('/')[0]}/{job['id']}", Console(stderr=True)
        columns = TextColumn("Working"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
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
