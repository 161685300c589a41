"""The parts that results share."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np
from pydantic import ConfigDict, with_config
from typing_extensions import TypedDict

from stormtail.analyses.core.columns import Measured, Years
from stormtail.schema.errors import ErrorCode, Notice, StormtailError, quote
from stormtail.schema.results import At, FitResult

Json = dict[str, Any]
"""JSON, in which NaN stands for null."""
Figure = float | None
Part = TypeVar("Part", bound=Mapping[str, Any], covariant=True)  # noqa: PLC0105
Row = TypeVar("Row", bound=Mapping[str, Any])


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


AnyEntry = TypeVar("AnyEntry", bound=Entry)


class _Stated(ResultPart, total=False):
    finding: str
    """The answer in a sentence or two. An analysis that version 0.1 stored has none."""


class Outcome(_Stated):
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
    period: Years[float]
    at: At
    level: Measured[Figure]
    standard_error: Measured[Figure]
    lower: Measured[Figure]
    upper: Measured[Figure]


class Level(_LevelFigures, total=False):
    averaged: list[str]
    """The covariates that were averaged over the record."""


class Finding(NamedTuple, Generic[Part]):
    """What an analysis found for one series, or for all together."""

    fields: Part
    warnings: Sequence[Notice] = ()


def level_rows(result: FitResult) -> list[Level]:
    return [
        Level(
            period=r.period,
            at=r.at,
            level=r.level,
            standard_error=r.standard_error,
            lower=r.lower,
            upper=r.upper,
            averaged=r.averaged,
        )
        for r in result.return_levels
    ]


def failure(error: StormtailError) -> Failure:
    return Failure(code=error.code, detail=error.detail)


def with_hidden(row: Row, **items: Any) -> Row:
    """The row with items that plots or the gathering step need. Replies leave them out."""
    return cast(Row, {**row, **{f"_{name}": item for name, item in items.items()}})


def take_hidden(row: Mapping[str, Any], name: str) -> Any:
    """Remove a hidden item, so that it is not stored, and return it or None."""
    return cast(Json, row).pop(f"_{name}", None)


def by_row(*columns: Any) -> Iterator[tuple[Any, ...]]:
    """Zip arrays of one length into plain Python values."""
    return zip(*(np.asarray(column).tolist() for column in columns), strict=True)


def bounded(estimates: Any, lower: Any, upper: Any) -> list[Bounded]:
    return [Bounded(estimate=x, lower=a, upper=b) for x, a, b in by_row(estimates, lower, upper)]


def column(rows: Iterable[Mapping[str, Any]], *path: str) -> np.ndarray:
    """Numbers from rows, with NaN for null."""
    items: list[Any] = list(rows)
    for key in path:
        items = [item and item.get(key) for item in items]
    return np.array([np.nan if item in (None, {}) else item for item in items], dtype=float)


def succeeded(entries: Iterable[Row]) -> list[Row]:
    return [entry for entry in entries if not entry.get("error")]


def require_distinct_names(entries: Iterable[Entry]) -> None:
    if twice := [
        name for name, times in Counter(entry["name"] for entry in entries).items() if times > 1
    ]:
        raise StormtailError(
            "invalid_request",
            f"Several series are named {quote(twice[0])}. Give each its own name.",
        )


def usable(entries: Sequence[AnyEntry], least: int) -> list[AnyEntry]:
    require_distinct_names(entries)
    if len(kept := succeeded(entries)) < least:
        cause = next(
            (f" {e['name']}: {e['error']['detail']}" for e in entries if e["error"]), " Send more."
        )
        raise StormtailError(
            "too_few_values", f"This needs {least} usable series, and has {len(kept)}.{cause}"
        )
    return kept


def site_of(entry: Mapping[str, Any]) -> dict[str, float]:
    """The place of an entry, as its member had it."""
    return {
        key.lstrip("_"): entry[key] for key in (*Placed.__annotations__, "_cell") if key in entry
    }
