"""The shapes of replies. Routes send plain JSON, and tests hold it to these."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

from fastapi import Response

from service.problem import Problem
from service.store.jobs import Status
from stormtail.schema.encoding import to_bytes
from stormtail.schema.results import FitResult, Result

Item = TypeVar("Item")


@dataclass(frozen=True)
class Job(Result, Generic[Item]):
    id: str
    kind: str
    name: str | None
    status: Status
    progress: float
    """From 0 to 1."""
    request: dict[str, Any]
    """With defaults filled in. A long array is replaced by its `length` and an `href` to the body."""
    result: Item | None
    error: Problem | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    engine_version: str
    expires_at: datetime | None
    """With `keep_days`, when the job will be deleted, unless an atlas holds its fits."""


@dataclass(frozen=True)
class Page(Result, Generic[Item]):
    items: list[Item]
    next: str | None
    """Send it as `cursor` for the next page."""


FitJob = Job[FitResult]


def reply(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_bytes(content), status, headers, "application/json")


def page(items: Sequence[Item], limit: int, cursor_of: Callable[[Item], object]) -> Response:
    """`items` holds one more than `limit` if there is a next page."""
    more = len(items) > limit
    return reply(Page(list(items[:limit]), str(cursor_of(items[limit - 1])) if more else None))
