"""Tell a user's server that a job has ended, as Standard Webhooks describes."""

import asyncio
import base64
import hmac
import logging
import random
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx

from service.settings import Settings
from service.store import deliveries
from service.store.database import AnyRow, Database
from service.store.deliveries import Failure
from stormtail.schema.encoding import to_bytes
from stormtail.schema.errors import StormtailError, quote

_TIMEOUT, _AT_ONCE, _DAY = 20, 50, 86_400
logger = logging.getLogger(__name__)


def allowed(url: str, settings: Settings) -> httpx.URL:
    """Parsed by the library that sends, so that the two cannot read it differently."""
    try:
        parsed = httpx.URL(url)
        host = f"[{parsed.host}]" if ":" in parsed.host else parsed.host
    except (httpx.InvalidURL, ValueError):
        parsed, host = httpx.URL(), ""
    if parsed.scheme not in ("http", "https") or parsed.userinfo or not host:
        detail = "Give an http or https URL, with no user or password in it."
        raise StormtailError("invalid_request", detail).within("callback_url")
    usual = 443 if parsed.scheme == "https" else 80
    names = {f"{host}:{parsed.port or usual}"} | ({host} if parsed.port is None else set())
    if not names & set(settings.callback_hosts):
        detail = (
            f"{quote(max(names))} is not allowed. Ask the operator to add it to "
            f"STORMTAIL_CALLBACK_HOSTS."
        )
        raise StormtailError("invalid_request", detail).within("callback_url")
    return parsed


def _signed(job: AnyRow, secret: bytes) -> tuple[bytes, dict[str, str]]:
    data = {
        name: getattr(job, name) for name in ("id", "workspace", "kind", "name", "status", "error")
    }
    data["href"] = f"/v1/{job.collection}/{job.id}"
    body = to_bytes({"type": f"job.{job.status}", "timestamp": job.finished_at, "data": data})
    message, moment = f"msg_{job.id}", str(int(time.time()))
    signature = hmac.digest(secret, f"{message}.{moment}.".encode() + body, "sha256")
    return body, {
        "content-type": "application/json",
        "webhook-id": message,
        "webhook-timestamp": moment,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


def retry_delay(attempts: int, backoff: float, asked: str = "") -> float:
    """It triples, with jitter lest many retries come together. `asked` is a Retry-After header."""
    delay = backoff * 3**attempts * random.uniform(0.8, 1.2)  # noqa: S311
    with suppress(ValueError, OverflowError):
        wait = (
            int(asked)
            if asked.isdigit()
            else parsedate_to_datetime(asked).timestamp() - time.time()
        )
        return max(delay, min(wait, _DAY))
    return delay


async def _send(client: httpx.AsyncClient, job: AnyRow, settings: Settings) -> Failure | None:
    """The reply's body is never read."""
    body, headers = _signed(job, settings.signing_key)
    try:
        url = allowed(job.url, settings)
        async with (
            asyncio.timeout(_TIMEOUT),
            client.stream("POST", url, content=body, headers=headers) as reply,
        ):
            if reply.is_success:
                return None
            cause, asked = f"HTTP {reply.status_code}", reply.headers.get("retry-after", "")
            if reply.status_code == httpx.codes.GONE:
                return Failure(cause, None)
    except (httpx.HTTPError, TimeoutError, StormtailError) as error:
        cause, asked = f"{type(error).__name__}: {error}", ""
    return Failure(cause, retry_delay(job.attempts, settings.webhook_backoff, asked))


async def deliver(database: Database, settings: Settings) -> None:
    """Runs until cancelled, or until the database fails. A slow receiver delays no other."""

    def claim(most: int) -> list[AnyRow]:
        with database.writing() as connection:
            return deliveries.claim_due(connection, _TIMEOUT + 10, most)

    def record(job: AnyRow, failure: Failure | None) -> None:
        with database.writing() as connection:
            deliveries.record(connection, job, failure)

    async def attempt(job: AnyRow) -> None:
        if failure := await _send(client, job, settings):
            logger.warning("A webhook failed: %s", failure.cause, extra={"job_id": job.id})
        await asyncio.to_thread(record, job, failure)

    client = httpx.AsyncClient(follow_redirects=False, trust_env=False, timeout=_TIMEOUT)
    sending: list[asyncio.Task[None]] = []
    async with client, asyncio.TaskGroup() as group:
        while True:
            sending = [task for task in sending if not task.done()]
            due = await asyncio.to_thread(claim, _AT_ONCE - len(sending))
            sending += [group.create_task(attempt(job)) for job in due]
            await asyncio.sleep(0.05 if due else 0.5)
