"""Give each request an id, safe headers, a line in the log and a place in the metrics."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import logs
from service.api.errors import refuse
from service.api.metrics import Metrics
from stormtail.schema.errors import INTERNAL

_POLICY = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
_POLICIES = {
    "/": _POLICY + "script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' blob:",
    "/docs": _POLICY
    + "script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; "
    + "connect-src 'self'; img-src 'self' data:",
}
_INERT = _POLICY + "style-src 'unsafe-inline'; img-src data:"
"""For plots and reports, in which nothing may run."""
_JOB = re.compile(r"/v1/(?:fits|batches|analyses)/([0-9a-f]{26})")
_METHODS = ("GET", "HEAD", "POST", "DELETE")
logger = logging.getLogger(__name__)


class RequestLog:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given, started, status = (
            Headers(scope=scope).get("x-request-id", ""),
            time.perf_counter(),
            0,
        )
        logs.request_id.set(
            own := given if re.fullmatch(r"[\w.-]{1,64}", given, re.ASCII) else secrets.token_hex(8)
        )
        logs.job_id.set(named[1] if (named := _JOB.match(scope["path"])) else None)
        added = {
            "x-request-id": own,
            "x-content-type-options": "nosniff",
            "content-security-policy": _POLICIES.get(scope["path"], _INERT),
        }

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    *((k.encode(), v.encode()) for k, v in added.items()),
                ]
            await send(message)

        try:
            await self._app(scope, receive, sending)
        except Exception:
            logger.exception("A request met a fault in Stormtail.")
            if status:
                raise
            await refuse(INTERNAL)(scope, receive, sending)
        return self._note(scope, status, time.perf_counter() - started)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        method, caller = scope["method"], scope.get("state", {}).get("caller")
        route = getattr(scope.get("route"), "name", "other")
        self._metrics.requests.labels(
            method if method in _METHODS else "other", route, status
        ).observe(seconds)
        facts = {
            "method": method,
            "path": scope["path"][:300],
            "status": status,
            "seconds": round(seconds, 4),
        }
        level = logging.DEBUG if route in ("live", "ready", "metrics") else logging.INFO
        logger.log(
            level, "Answered.", extra=facts | {"key_id": caller.key_id or None if caller else None}
        )
