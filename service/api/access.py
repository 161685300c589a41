"""Who may ask what, and how often. Every request passes here first."""

import math
import re
import time
from dataclasses import dataclass, field

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.api.context import Services
from service.api.errors import STORAGE_FAULTS, refuse, storage_failed
from service.serve.listening import is_loopback
from service.settings import Settings
from service.store import keys
from service.store.keys import Caller
from stormtail.schema.errors import StormtailError

_OPEN = re.compile(
    r"/|/docs|/openapi\.json|/health/(live|ready)|/(console|static-offline-docs|examples)/[\w.-]+"
)
"""These hold nobody's data."""
_PREDICTIONS = re.compile(r"/v1/(fits|batches|atlases)/[^/]+/predictions")
_BURST = 5.0
"""Seconds' worth of requests that may come at once."""


def _forbidden(detail: str) -> Response:
    return refuse(StormtailError("unauthorized", detail), 403)


def _guard_keyless(
    scope: Scope, headers: Headers, settings: Settings, writes: bool
) -> Response | None:
    """Without keys, a web page in the user's own browser must not be able to reach the service."""
    authority = headers.get("host", "").lower()
    host = re.sub(r":\d+$", "", authority)
    if not (settings.allow_open or is_loopback((scope.get("client") or ("",))[0])):
        return _forbidden(
            "Without keys this service answers its own machine only. Run `stormtail keys create`."
        )
    # Only a name can be pointed at this machine by someone else.
    literal = settings.allow_open and re.fullmatch(r"[\d.]+|\[[\da-f:.]+\]", host)
    if not (is_loopback(host) or literal or host in settings.allowed_hosts):
        return _forbidden(
            "That Host is not this service's. Use its address, or set STORMTAIL_ALLOWED_HOSTS."
        )
    own = headers.get("origin", f"http://{authority}").lower() in (
        f"http://{authority}",
        f"https://{authority}",
    )
    if writes and not (own and headers.get("sec-fetch-site", "none") in ("same-origin", "none")):
        return _forbidden(
            "A page of another site may not write to this service. Use its own console."
        )
    return None


@dataclass
class RateLimiter:
    """A token bucket for each key."""

    rate: float
    _spent_until: dict[str, float] = field(default_factory=dict)

    def wait_for(self, key_id: str) -> float:
        """Seconds until a request would pass. At 0, this one has."""
        moment = time.monotonic()
        spent = max(self._spent_until.get(key_id, 0.0), moment)
        if spent - moment < _BURST:
            self._spent_until[key_id] = spent + 1 / self.rate
            return 0.0
        return spent - moment - _BURST + 1e-6


class AccessControl:
    def __init__(self, app: ASGIApp, services: Services) -> None:
        self._app, self._services = app, services
        self._allowance = RateLimiter(services.settings.max_request_rate)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http" and not (
            scope["method"] in ("GET", "HEAD") and _OPEN.fullmatch(scope["path"])
        ):
            try:
                refusal = await self._admit(scope)
            except STORAGE_FAULTS as error:
                refusal = storage_failed(error)
        await (refusal or self._app)(scope, receive, send)

    async def _admit(self, scope: Scope) -> Response | None:
        headers, services = Headers(scope=scope), self._services
        scheme, _, token = headers.get("authorization", "").partition(" ")
        key = token.strip() if scheme.lower() == "bearer" else headers.get("x-api-key")
        caller: Caller | None = await services.glance(
            lambda connection: keys.identify(connection, key)
        )
        if caller is None:
            detail = "This key is unknown or revoked." if key else "This service needs a key."
            error = StormtailError(
                "unauthorized", f"{detail} Send 'Authorization: Bearer KEY', from its operator."
            )
            return refuse(error, headers={"WWW-Authenticate": "Bearer"})
        scope.setdefault("state", {})["caller"] = caller
        writes = scope["method"] not in ("GET", "HEAD")
        if not caller.key_id and (
            refusal := _guard_keyless(scope, headers, services.settings, writes)
        ):
            return refusal
        if wait := self._allowance.wait_for(caller.key_id):
            detail = (
                f"That is over {self._allowance.rate:g} requests a second "
                f"(STORMTAIL_MAX_REQUEST_RATE). Slow down."
            )
            return refuse(
                StormtailError("rate_limited", detail),
                headers={"Retry-After": str(math.ceil(wait))},
            )
        if writes and caller.read_only and not _PREDICTIONS.fullmatch(scope["path"]):
            return _forbidden("This key is read-only. Ask the operator for one that can write.")
        return None
