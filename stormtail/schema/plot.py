"""The query options of a plot."""

from collections.abc import Collection
from typing import Annotated, Any

from pydantic import Field

from stormtail.schema.base import Label, Spec
from stormtail.schema.errors import StormtailError, quote

Several = Annotated[list[Label], Field(max_length=24)]


class PlotOptions(Spec):
    at: Several = []
    """For a fit: covariates in place of its own, each like `year=2050`."""
    date: Several = []
    """For `density`: a curve for each of these dates or years."""
    period: Annotated[float, Field(gt=0, le=1e9)] | None = None
    """The return period: by default a `profile`'s longest, and a forecast's shortest."""
    series: Label | None = None
    """For an analysis: the series to draw. The default is the first, or that with the rarest alert."""
    k: Annotated[int, Field(ge=1, le=1000)] | None = None
    """For regions: the solution to draw. The default is the recommended one."""
    value: Label | None = None
    """For `map`, and for a dataset: the column to draw."""
    significant: Label | None = None
    """For `map`: the column that says where to stipple."""
    table: Label | None = None
    """For `map`: the table to draw from."""
    where: Several = []
    """For `map`: the rows to keep, each like `lag=0`."""


def pairs(items: list[str], texts: Collection[str] = ()) -> dict[str, Any]:
    """From texts like `year=2050`. Values become numbers or flags, but for the names in `texts`."""
    found: dict[str, Any] = {}
    for item in items:
        name, equals, text = item.partition("=")
        if not equals:
            raise StormtailError("invalid_request", f"Write {quote(item)} like year=2050.")
        found[name] = text if name in texts else _value(text)
    return found


def _value(text: str) -> float | bool | str:
    try:
        return float(text) if abs(float(text)) < 1e100 else text
    except ValueError:
        return {"true": True, "false": False}.get(text.lower(), text)
