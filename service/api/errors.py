"""Turn every failure into an RFC 9457 problem."""

import logging
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from service.problem import problem_of
from service.store.faults import OUTAGES, storage_fault
from stormtail.schema.base import explain
from stormtail.schema.encoding import to_bytes
from stormtail.schema.errors import StormtailError, quote

MEDIA_TYPE = "application/problem+json"
STORAGE_FAULTS = (*OUTAGES, OSError)
logger = logging.getLogger(__name__)


def refuse(
    error: StormtailError, status: int | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    problem = problem_of(error, status)
    return Response(to_bytes(problem), problem.status, headers, MEDIA_TYPE)


async def _refused(_: Request, error: Any) -> Response:
    return refuse(
        error,
        headers={"Retry-After": "5"} if error.code in ("rate_limited", "unavailable") else None,
    )


async def _invalid(_: Request, error: Any) -> Response:
    # The first step of each location is "body", "query" or "header".
    return refuse(explain(fault | {"loc": fault["loc"][1:]} for fault in error.errors()[:5]))


async def _no_route(request: Request, error: Any) -> Response:
    if error.status_code in (404, 405):
        detail = f"There is no route {request.method} {quote(request.url.path)}. /docs lists them."
    else:
        detail = str(error.detail)
    refusal = StormtailError("not_found" if error.status_code == 404 else "invalid_request", detail)
    return refuse(refusal, error.status_code, error.headers)


def storage_failed(error: Exception) -> Response:
    logger.warning("Storage failed: %s", error)
    return refuse(storage_fault(error), headers={"Retry-After": "5"})


async def _no_storage(_: Request, error: Exception) -> Response:
    return storage_failed(error)


def handle_errors(app: FastAPI) -> None:
    app.add_exception_handler(StormtailError, _refused)
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(HTTPException, _no_route)
    for fault in STORAGE_FAULTS:
        app.add_exception_handler(fault, _no_storage)
