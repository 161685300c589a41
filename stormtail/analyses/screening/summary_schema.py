"""The request and the result of `analyses/summary`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stormtail.analyses.core.columns import Measured
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.analyses.core.sampling_options import ScreeningOptions
from stormtail.data.series.series import AvailableVariables
from stormtail.schema.base import Label, Probability, Spec, Year, refusal
from stormtail.schema.errors import StormtailError

Grouping = Literal["month", "day_of_year", "year", "period"]


class Period(Spec):
    first: Year
    """The first year."""
    last: Year
    """The last year."""
    name: Label | None = None
    """A label for the results."""

    @property
    def label(self) -> str:
        return self.name or f"{self.first}-{self.last}"

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.last < self.first:
            raise refusal("`last` must not come before `first`")
        return self


class SummaryOptions(ScreeningOptions):
    """Describe series by month, day of the year, year or period, and say how complete they are."""

    by: Grouping | None = None
    """The default is `month` for monthly or finer dates, and else `period`."""
    periods: Annotated[list[Period], Field(min_length=1, max_length=20)] | None = None
    """Each is described too, and set against the first. By `period` the default is the first and
    last decade."""
    probabilities: Annotated[list[Probability], Field(max_length=20)] = [0.25, 0.5, 0.75, 0.9]
    """Those of the quantiles to give, each between 0 and 1."""

    @model_validator(mode="after")
    def _periods_differ(self) -> Self:
        if len({period.label for period in self.periods or ()}) < len(self.periods or ()):
            raise refusal("Give each of `periods` its own name")
        return self

    def effort(self) -> float:
        return 10.0

    def check_available(self, available: AvailableVariables) -> None:
        super().check_available(available)
        if available.calendar is None and (self.by or self.periods):
            raise undated()


class Figures(ResultPart):
    n: int
    mean: Measured[float]
    standard_deviation: Measured[Figure]
    coefficient_of_variation: Figure
    skewness: Figure
    """Adjusted for the sample's size."""
    min: Measured[float]
    lower_quartile: Measured[float]
    median: Measured[float]
    upper_quartile: Measured[float]
    max: Measured[float]
    quantiles: dict[str, float]
    """By probability, with linear interpolation."""


class Keyed(ResultPart, total=False):
    month: int
    day_of_year: int
    year: int


class Group(Keyed, Figures):
    period: str | None
    """Null for the whole record."""


class QuantileChange(Keyed):
    reference: str
    period: str
    probability: float
    before: Measured[float]
    after: Measured[float]
    absolute: Measured[float]
    relative: Figure


class Completeness(ResultPart):
    year: int
    observed: int
    completeness: float


class Bar(ResultPart):
    lower: Measured[float]
    upper: Measured[float]
    count: int


class SummaryFindings(ResultPart, total=False):
    units: str | None
    by: Grouping
    overall: Figures
    groups: list[Group]
    changes: list[QuantileChange]
    completeness: Figure
    years: list[Completeness]
    """Of the series, before any sample is taken."""
    histogram: list[Bar]


class SummaryEntry(Entry, SummaryFindings):
    pass


class SummaryResult(Outcome):
    series: list[SummaryEntry]


def undated() -> StormtailError:
    return StormtailError(
        "invalid_request", "`by` and `periods` need dates. Give the series `times`."
    )
