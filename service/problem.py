"""Errors as RFC 9457 problems, in replies and in failed jobs alike."""

from dataclasses import dataclass
from http import HTTPStatus

from stormtail.schema.errors import ErrorCode, StormtailError
from stormtail.schema.results import Result

_STATUS: dict[ErrorCode, int] = {
    "unauthorized": 401,
    "not_found": 404,
    "rate_limited": 429,
    "conflict": 409,
    "too_large": 413,
    "internal_error": 500,
    "unavailable": 503,
}


@dataclass(frozen=True, slots=True)
class Problem(Result):
    type: str
    title: str
    status: int
    code: ErrorCode
    """Stable, for programs to act on."""
    detail: str
    """The cause and the remedy."""
    field: str | None
    """The part of the request at fault, where one is."""


def problem_of(error: StormtailError, status: int | None = None) -> Problem:
    status = status or _STATUS.get(error.code, HTTPStatus.UNPROCESSABLE_ENTITY.value)
    title = error.code.replace("_", " ").capitalize()
    return Problem(
        f"urn:stormtail:{error.code}", title, status, error.code, error.detail, error.field
    )
