"""What a request states of a series that is known only in part."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stormtail.numerics.arrays import Column, is_text
from stormtail.schema.base import validate
from stormtail.schema.censoring import PartlyKnown, YearsKnown
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.names import level_name

ROW_FIELDS = {"lower": "<lower>", "upper": "<upper>", "qualifiers": "<qualifiers>"}
"""These travel with their rows as covariates, under names that no formula can spell."""
FIELDS = tuple(PartlyKnown.model_fields)
_YEARLY = ("intervals", "perception_thresholds", "historic", "start_month")


@dataclass(frozen=True)
class History:
    given: tuple[str, ...] = ()
    """The fields that the request has."""
    years: YearsKnown = YearsKnown()  # noqa: RUF009 (frozen)
    censor_below: float | None = None
    start_month: int = 1
    yearly: bool = False
    """The rows must be one a year."""
    span: tuple[float, float] = (-np.inf, np.inf)
    """Other years are left out."""
    lenient: bool = False
    """A peak outside its thresholds is kept, with a warning."""
    positive: bool = False
    """No value can be negative, so a lower bound of 0 is open."""


def history_of(sent: Mapping[str, Any], dated: bool, usgs_peaks: bool = False) -> History | None:
    """None for a series that has none of the fields. `sent` holds them as JSON or as models."""
    given = tuple(name for name in FIELDS if sent.get(name) is not None)
    if not given:
        return None
    require_dated(sent, dated)
    years = validate(YearsKnown, {name: sent.get(name) for name in YearsKnown.model_fields})
    require_ordered(years)
    start_month = sent.get("start_month") or (10 if usgs_peaks else 1)
    return History(
        given,
        years,
        sent.get("censor_below"),
        start_month,
        usgs_peaks or not set(given).isdisjoint(_YEARLY),
    )


def require_dated(sent: Mapping[str, Any], dated: bool) -> None:
    if not dated and (named := [name for name in _YEARLY if sent.get(name) is not None]):
        detail = "This names years, so the rows need dates. Give the series `times`."
        raise StormtailError("invalid_request", detail).within(f"series.{named[0]}")


def require_ordered(years: YearsKnown) -> None:
    for field, detail in _faults(years):
        raise StormtailError("invalid_request", detail).within(f"series.{field}")


def _faults(years: YearsKnown) -> Iterator[tuple[str, str]]:
    def reversed_bounds(item: Any) -> bool:
        return None not in (item.lower, item.upper) and item.lower > item.upper

    seen = set()
    for k, item in enumerate(years.intervals or ()):
        if reversed_bounds(item):
            yield f"intervals[{k}]", f"In {item.year}, `lower` is above `upper`. Swap them."
        if item.year in seen:
            yield f"intervals[{k}]", f"{item.year} has an interval already. Give it only one."
        seen.add(item.year)
    for k, period in enumerate(years.perception_thresholds or ()):
        field = f"perception_thresholds[{k}]"
        if period.start > period.end:
            yield field, f"It starts in {period.start} and ends in {period.end}. Swap them."
        if reversed_bounds(period):
            yield field, f"From {period.start}, `lower` is above `upper`. Swap them."


def row_column(field: str, column: Column) -> Column:
    """Codes as text, and bounds as numbers."""
    if field == "qualifiers":
        texts = [None if x is None or x != x else level_name(x) for x in column.tolist()]  # noqa: PLR0124
        return np.array(texts, dtype=object)
    if not is_text(column):
        return column
    if words := [item for item in column if item is not None]:
        detail = f"Bounds are numbers, and this column holds {quote(words[0])}. Name another."
        raise StormtailError("invalid_request", detail).within(f"series.{field}")
    return np.full(len(column), np.nan)
