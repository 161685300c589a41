"""Tell a user's server that a job has ended, as Standard Webhooks describes."""

import asyncio
import base64
import hmac
import logging
import time

import httpx

from service.encoding import to_bytes
from service.settings import Settings
from service.store import deliveries
from service.store.database import AnyRow, Database
from stormtail.schema.errors import StormtailError, quote

_TIMEOUT = 10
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


async def _send(client: httpx.AsyncClient, job: AnyRow, settings: Settings) -> str | None:
    """What went wrong, if anything. The reply's body is never read."""
    body, headers = _signed(job, settings.signing_key)
    try:
        url = allowed(job.url, settings)
        async with (
            asyncio.timeout(_TIMEOUT),
            client.stream("POST", url, content=body, headers=headers) as reply,
        ):
            return None if reply.is_success else f"HTTP {reply.status_code}"
    except (httpx.HTTPError, TimeoutError, StormtailError) as error:
        return f"{type(error).__name__}: {error}"


async def deliver(client: httpx.AsyncClient, database: Database, settings: Settings) -> None:
    """Send all that is due."""

    def claim() -> list[AnyRow]:
        with database.writing() as connection:
            return deliveries.claim_due(connection, settings.webhook_backoff, 50)

    def record(due: list[AnyRow], faults: list[str | None]) -> None:
        with database.writing() as connection:
            for job, fault in zip(due, faults, strict=True):
                deliveries.record(connection, job, fault)
                if fault:
                    logger.warning("A webhook failed: %s", fault, extra={"job_id": job.id})

    while due := await asyncio.to_thread(claim):
        faults = await asyncio.gather(*(_send(client, job, settings) for job in due))
        await asyncio.to_thread(record, due, faults)
