"""The parts that results share. The types only describe them: analyses build plain dictionaries."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from stormtail.schema.errors import ErrorCode, Notice, StormtailError, quote
from stormtail.schema.results import At, FitResult

Json = dict[str, Any]
"""JSON, in which NaN stands for null. Keys that start with `_` are kept for plots and not shown."""
Figure = float | None


@with_config(ConfigDict(use_attribute_docstrings=True, extra="forbid"))
class ResultPart(TypedDict):
    pass


class Failure(ResultPart):
    code: ErrorCode
    detail: str


class Placed(ResultPart, total=False):
    lon: float
    lat: float
    x: float
    y: float


class Entry(Placed):
    """One series. If it has an `error`, the fields that the analysis adds are absent."""

    name: str
    error: Failure | None
    warnings: list[Notice]


class Outcome(ResultPart):
    succeeded: int
    failed: int
    """Series that have an `error`."""
    truncated: list[str]
    """The tables that hold more than is shown here."""
    warnings: list[Notice]


class Bounded(ResultPart):
    estimate: Figure
    lower: Figure
    upper: Figure


class Tested(ResultPart):
    statistic: Figure
    p_value: Figure


class _LevelFigures(ResultPart):
    period: float
    at: At
    level: Figure
    standard_error: Figure
    lower: Figure
    upper: Figure


class Level(_LevelFigures, total=False):
    averaged: list[str]
    """The covariates that were averaged over the record."""


def level_rows(result: FitResult) -> list[Json]:
    return [
        {name: getattr(r, name) for name in Level.__annotations__} for r in result.return_levels
    ]


def failure(error: StormtailError) -> Json:
    return {"code": error.code, "detail": error.detail}


def records(**columns: Any) -> list[Json]:
    """Rows from columns of one length."""
    lists = (x.tolist() if isinstance(x, np.ndarray) else x for x in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def column(rows: Iterable[Json], *path: str) -> np.ndarray:
    """Numbers from rows, with NaN for null."""
    items: list[Any] = list(rows)
    for key in path:
        items = [item and item.get(key) for item in items]
    return np.array([np.nan if item in (None, {}) else item for item in items], dtype=float)


def succeeded(entries: Iterable[Json]) -> list[Json]:
    return [entry for entry in entries if not entry.get("error")]


def require_distinct_names(entries: Iterable[Json]) -> None:
    if twice := [
        name for name, times in Counter(entry["name"] for entry in entries).items() if times > 1
    ]:
        raise StormtailError(
            "invalid_request",
            f"Several series are named {quote(twice[0])}. Give each its own name.",
        )
