"""The HTTP of a client: keys, retries, pages, and the wait for a job."""

import os
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count
from json import JSONDecodeError
from pathlib import Path
from typing import Any
from urllib.parse import quote as percent_encoded

import httpx

from stormtail.interface.progress import progress_bar
from stormtail.schema.encoding import to_bytes
from stormtail.schema.errors import StormtailError, quote

_BUSY = (429, 502, 503, 504)
_LONGEST_PAUSE = 60.0


def error_of(problem: dict[str, Any]) -> StormtailError:
    return StormtailError(problem["code"], problem["detail"], problem.get("field"))


def escaped(name: str) -> str:
    """For one part of a path."""
    return percent_encoded(name, safe="").replace(".", "%2E")


class Connection:
    """Raises `StormtailError` for every refusal, and `unavailable` where the service is not there."""

    def __init__(
        self, url: str, api_key: str | None = None, retries: int = 4, own: bool = False
    ) -> None:
        """A service of our `own` gets no key and no proxy from the environment."""
        key = api_key or (None if own else os.environ.get("STORMTAIL_API_KEY"))
        if key and not (key.isascii() and key.strip().isprintable()):
            raise StormtailError(
                "unauthorized", "That key holds characters that no key has. Copy it again."
            )
        headers = {"Authorization": f"Bearer {key.strip()}"} if key else {}
        self.url, self._retries = url.rstrip("/"), retries
        self._http = httpx.Client(
            headers=headers, timeout=httpx.Timeout(3600, connect=10), trust_env=not own
        )

    def close(self) -> None:
        self._http.close()

    def _send(
        self, method: str, path: str, file: Path | None, options: dict[str, Any]
    ) -> httpx.Response:
        with ExitStack() as stack:
            content: dict[str, Any] = (
                {"content": stack.enter_context(file.open("rb"))} if file else {}
            )
            return self._http.send(
                self._http.build_request(method, self.url + path, **options | content), stream=True
            )

    def _patiently(
        self, method: str, path: str, file: Path | None, options: dict[str, Any]
    ) -> httpx.Response:
        """What might be done twice is sent again only if it surely was not done once."""
        safe = (
            method != "POST"
            or path.endswith("/predictions")
            or "Idempotency-Key" in options.get("headers", ())
        )
        for attempt in count():
            pause, last = 0.1 * 2**attempt, attempt >= self._retries
            try:
                reply = self._send(method, path, file, options)
            except (httpx.NetworkError, httpx.TimeoutException, httpx.RemoteProtocolError) as error:
                if last or not (safe or isinstance(error, httpx.ConnectError)):
                    raise
            else:
                if last or reply.status_code not in (_BUSY if safe else (429,)):
                    return reply
                reply.close()
                pause = (
                    float(asked)
                    if (asked := reply.headers.get("retry-after", "")).isdecimal()
                    else pause
                )
            time.sleep(min(pause, _LONGEST_PAUSE))
        raise AssertionError

    @contextmanager
    def _answer(
        self, method: str, path: str, file: Path | None = None, **options: Any
    ) -> Iterator[httpx.Response]:
        if "json" in options:
            options["content"] = to_bytes(options.pop("json"))
            options["headers"] = options.get("headers", {}) | {"Content-Type": "application/json"}
        try:
            with closing(self._patiently(method, path, file, options)) as reply:
                if reply.is_success:
                    yield reply
                    return
                reply.read()
                if reply.headers.get("content-type") == "application/problem+json":
                    raise error_of(reply.json())
                raise httpx.HTTPError(f"it answered {reply.status_code}")
        except (httpx.HTTPError, httpx.InvalidURL, JSONDecodeError) as error:
            detail = f"No Stormtail answers at {quote(self.url)}: {error}. Check the address."
            raise StormtailError("unavailable", detail) from None

    def call(self, method: str, path: str, **options: Any) -> Any:
        with self._answer(method, path, **options) as reply:
            return reply.json() if reply.read() else None

    def content(self, path: str, **params: Any) -> bytes:
        with self._answer("GET", path, params=params or None) as reply:
            return reply.read()

    def download(self, path: str, target: Path, **params: Any) -> None:
        with self._answer("GET", path, params=params or None) as reply, target.open("wb") as file:
            for part in reply.iter_bytes():
                file.write(part)

    def items(self, path: str, **params: Any) -> Iterator[dict[str, Any]]:
        """Of all the pages of a list."""
        params = {"limit": 1000} | params
        while True:
            page = self.call("GET", path, params=params)
            yield from page["items"]
            if not page["next"]:
                return
            params["cursor"] = page["next"]

    def upload(self, file: Path, options: Sequence[tuple[str, Any]] = ()) -> dict[str, Any]:
        file.stat()  # a missing file is the caller's error, and not the service's
        params = [("name", file.name[-200:])] * ("name" not in dict(options)) + list(options)
        return self.call("POST", "/v1/datasets", file=file, params=params, headers=_once())

    @contextmanager
    def uploaded(
        self, file: Path, options: Sequence[tuple[str, str]] = ()
    ) -> Iterator[dict[str, Any]]:
        """The dataset goes when the block ends, since a scheduler would leave one on every run."""
        dataset = self.upload(file, [("keep_days", "2"), *options])
        try:
            yield dataset
        finally:
            with suppress(StormtailError):
                self.call("DELETE", f"/v1/datasets/{dataset['id']}")

    def publish(self, atlas: str, request: dict[str, Any]) -> dict[str, Any]:
        return self.call("POST", f"/v1/atlases/{escaped(atlas)}/versions", json=request)

    def finish(self, route: str, request: dict[str, Any]) -> dict[str, Any]:
        """Submit a job and follow it to its end. An interruption cancels it."""
        job = self.call("POST", f"/v1/{route}", json=request, params={"wait": 0.3}, headers=_once())
        path = f"/v1/{route.partition('/')[0]}/{job['id']}"
        try:
            return self.follow(path, job)
        except KeyboardInterrupt:
            with suppress(StormtailError):
                self.call("POST", f"{path}/cancel")
            raise

    def follow(self, path: str, job: dict[str, Any]) -> dict[str, Any]:
        with progress_bar() as show:
            while job["status"] in ("queued", "running"):
                job = self.call("GET", path, params={"wait": 0.5})
                show(job["progress"])
        if job["status"] == "cancelled":
            raise StormtailError("conflict", "The job was cancelled by someone else.")
        if job["error"]:
            raise error_of(job["error"])
        return job


def _once() -> dict[str, str]:
    return {"Idempotency-Key": uuid.uuid4().hex}
