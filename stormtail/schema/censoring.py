"""How a request gives what is known only in part: intervals, thresholds and historical floods."""

from typing import Annotated, Any

from pydantic import Field

from stormtail.schema.base import Label, Number, Spec, Whole, Year, form, forms


class YearBounds(Spec):
    """With neither bound, the year is unknown."""

    year: Year
    """The year of the flood."""
    lower: Number | None = None
    """The flood was at least this."""
    upper: Number | None = None
    """The flood was at most this."""


class PerceptionThreshold(Spec):
    """In these years, any peak in this range would have been measured. All four ends are included."""

    start: Year
    """The first year."""
    end: Year
    """The last year."""
    lower: Number | None = None
    """0 or null means a full gauge."""
    upper: Number | None = None
    """A flood above this would be known only to have passed it."""


def _column_form(value: Any) -> str:
    return "name" if isinstance(value, str) else "list"


_Name = Annotated[Label, form("name")]
_EITHER = forms(_column_form, "a list as long as `values`, or the name of a column")
RowBounds = Annotated[_Name | Annotated[list[Number | None], form("list")], _EITHER]
RowCodes = Annotated[_Name | Annotated[list[Label | Whole | None], form("list")], _EITHER]


class YearsKnown(Spec):
    """What is known of particular years."""

    intervals: Annotated[list[YearBounds], Field(max_length=10_000)] | None = None
    """Each adds a year, or replaces its value and keeps its covariates."""
    perception_thresholds: Annotated[list[PerceptionThreshold], Field(max_length=1_000)] | None = (
        None
    )
    """A year of a period that has no value was under its `lower`. Later periods override earlier."""
    historic: Annotated[list[Year], Field(max_length=10_000)] | None = None
    """The years whose peaks were noted because they were large."""
    include_regulated: Annotated[bool, Field(strict=True)] | None = None
    """Keep the peaks whose `qualifiers` are 6 or C."""


class PartlyKnown(YearsKnown):
    lower: RowBounds | None = None
    """Each row's lower bound, with null for none. A row with a bound needs no value."""
    upper: RowBounds | None = None
    """Each row's upper bound."""
    qualifiers: RowCodes | None = None
    """Each row's peak qualification codes, as the USGS gives them."""
    censor_below: Number | None = None
    """Whatever lies under this value, zeros included, counts only as under it."""
    start_month: Annotated[Whole, Field(ge=1, le=12)] | None = None
    """The first month of a year, which is labelled by the year it ends in. It is 10 for USGS peak
    files, and otherwise 1."""
