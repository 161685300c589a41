"""A route that reads its request strictly: a bounded body, real JSON, and known options only."""

from collections.abc import AsyncGenerator, Callable, Coroutine
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from service.api.nesting import nests_past
from stormtail.schema.base import validate
from stormtail.schema.errors import StormtailError, quote, suggest

_LARGE_BYTES = 100_000


async def bounded_stream(request: Request, limit: int, setting: str) -> AsyncGenerator[bytes, None]:
    """The body, refused as soon as it is known to pass the limit."""
    too_large = StormtailError(
        "too_large",
        f"The body is over {limit:,} bytes. Send less at a time, or ask the operator to raise "
        f"{setting}.",
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    size = 0
    try:
        async for part in request.stream():
            if (size := size + len(part)) > limit:
                raise too_large
            yield part
    except ClientDisconnect:
        raise StormtailError("invalid_request", "The body was cut short. Send it again.") from None


class _JsonRequest(Request):
    async def load(self, model: Any) -> None:
        settings = self.app.state.services.settings
        limit = settings.max_body_bytes
        parts = [part async for part in bounded_stream(self, limit, "STORMTAIL_MAX_BODY_BYTES")]
        self._body = b"".join(parts).removeprefix(b"\xef\xbb\xbf")
        if (
            not self.headers.get("content-type", "")
            .lower()
            .partition(";")[0]
            .strip()
            .endswith(("/json", "+json"))
        ):
            detail = "Send a JSON body, with the header 'Content-Type: application/json'."
            raise StormtailError("invalid_request", detail)
        if nests_past(self._body, deepest := settings.max_json_nesting):
            detail = f"The body nests over {deepest} deep (STORMTAIL_MAX_JSON_NESTING). Check its brackets."
            raise StormtailError("too_large", detail)
        try:
            self._json = orjson.loads(self._body)
        except orjson.JSONDecodeError as error:
            near = quote(error.doc[error.pos : error.pos + 20])
            detail = (
                f"The body is not JSON: {error}, at {near}. Write null for NaN or a missing number."
            )
            raise StormtailError("invalid_request", detail) from None
        if not isinstance(self._json, dict):
            raise StormtailError("invalid_request", "The body must be a JSON object, in {braces}.")
        # FastAPI would do this on the event loop, where a large body holds up all other requests.
        large = len(self._body) > _LARGE_BYTES
        self._json = (
            await run_in_threadpool(validate, model, self._json)
            if large
            else validate(model, self._json)
        )


def _options(dependant: Dependant) -> list[str]:
    names: list[str] = []
    for field in dependant.query_params:
        names += getattr(field.field_info.annotation, "model_fields", [field.alias])
    return names + [name for inner in dependant.dependencies for name in _options(inner)]


class StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), _options(self.dependant)

        async def strictly(request: Request) -> Response:
            for name in request.query_params:
                if name not in known:
                    hint = suggest(name, known) or "This route takes none."
                    raise StormtailError("invalid_request", f"Unknown option {quote(name)}. {hint}")
            if self.body_field:
                request = _JsonRequest(request.scope, request.receive)
                await request.load(self.body_field.field_info.annotation)
            return await handle(request)

        return strictly


class Router(APIRouter):
    """Routes write their own replies, and to build the models of those would slow every start."""

    def __init__(self, prefix: str, tag: str) -> None:
        super().__init__(prefix=prefix, tags=[tag], route_class=StrictRoute)
        self._declared: list[tuple[str, Callable[..., Any], dict[str, Any]]] = []

    def add_api_route(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        self._declared.append((path, endpoint, options))
        undescribed: dict[str, Any] = {"response_model": None, "responses": None}
        super().add_api_route(path, endpoint, **options | undescribed)

    def described(self) -> APIRouter:
        """With its replies, for the OpenAPI document."""
        whole = APIRouter(prefix=self.prefix, tags=self.tags)
        for path, endpoint, options in self._declared:
            whole.add_api_route(path, endpoint, **options)
        return whole
