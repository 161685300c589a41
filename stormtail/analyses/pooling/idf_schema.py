"""The request and the result of `analyses/idf`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from stormtail.analyses.core.columns import Hours, Measured, PerHour, Years
from stormtail.analyses.core.requests import Inputs
from stormtail.analyses.core.results import Entry, Figure, Outcome, ResultPart
from stormtail.analyses.pooling.levels import AnnualOptions, YearlyInterval
from stormtail.data.sample.draw import check_sample
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.dataset import DatasetStore
from stormtail.schema.base import Number, Spec, form, forms, refusal
from stormtail.schema.errors import StormtailError
from stormtail.schema.results import Interval
from stormtail.schema.sample import Blocks, Duration, Window, has_length, seconds_in
from stormtail.schema.series import AnySeries, OneSeries

Length = Annotated[Duration, AfterValidator(has_length)]


def hours_in(duration: str) -> float:
    return seconds_in(duration) / 3600


class Maxima(Spec):
    duration: Length
    """Such as `10min`, `1h` or `3d`."""
    series: OneSeries
    """The annual maximum depths over that duration, with their years."""


class IdfInputs(Inputs):
    series: AnySeries | None = None
    """Totals for each step, at one site or many."""

    @staticmethod
    def groups(body: Mapping[str, Any]) -> list[tuple[str | None, Any]]:
        """`maxima` are one site, for which the first of them stands."""
        if not body.get("maxima"):
            return Inputs.groups(body)
        first = body["maxima"][0]["series"]
        return [(None, first | {"name": first.get("name") or "site"})]

    def all_series(self, store: DatasetStore) -> list[Any]:
        return [own.series for own in getattr(self, "maxima", None) or ()] or [self.series]

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.series is None) == (getattr(self, "maxima", None) is None):
            raise refusal("Give either `series` with `durations`, or `maxima`")
        return self


class IdfOptions(AnnualOptions):
    """Intensity–duration–frequency curves that never cross, fitted to all durations together."""

    durations: Annotated[list[Length], Field(max_length=40)] | None = None
    """For `series`: the windows to take annual maxima of, like "1h"."""
    maxima: Annotated[list[Maxima], Field(max_length=40)] | None = None
    """One site's annual maxima, in place of `series`."""
    at_durations: Annotated[list[Length], Field(min_length=1, max_length=100)] | None = None
    """Where to give the curves. The default is the fitted durations."""
    offset: Annotated[
        Annotated[Literal["estimate"], form("estimate")]
        | Annotated[Number, Field(ge=0, le=1e6), form("number")],
        forms(
            lambda value: "estimate" if isinstance(value, str) else "number", 'hours or "estimate"'
        ),
    ] = "estimate"
    """What is added to each duration, in hours."""
    interval: YearlyInterval = YearlyInterval()
    """How the uncertainty of each level is worked out."""

    @model_validator(mode="after")
    def _has_durations(self) -> Self:
        if self.durations and self.maxima:
            raise refusal("`maxima` have their own durations. Leave `durations` out")
        if len(set(map(hours_in, self.fitted))) < len(self.fitted):
            raise refusal("Two durations are the same. Give each once")
        if len(self.fitted) < 2 + (self.offset == "estimate"):
            raise refusal("Give three durations or more, or two with a fixed `offset` such as 0")
        if self.sample and self.sample.window:
            raise refusal("The durations are the windows. Leave `sample.window` out")
        return self

    @property
    def fitted(self) -> list[str]:
        return self.durations or [own.duration for own in self.maxima or ()]

    @property
    def shown(self) -> list[str]:
        return self.at_durations or self.fitted

    def sample_of(self, duration: str) -> Any:
        window = Window(duration=duration, statistic="sum")
        return (self.sample or Blocks()).model_copy(update={"window": window})

    def effort(self) -> float:
        return 3.0 * len(self.fitted) + (self.interval.spec.replicates or 0) / 5

    def fits_kept(self) -> int:
        return len(self.shown)

    def check_available(self, available: AvailableVariables) -> None:
        dated = available.calendar is not None
        if self.maxima and not dated:
            detail = "The maxima of one year share their storms, so give each series its `times`."
            raise StormtailError("invalid_request", detail).within("maxima")
        check_sample(
            self.sample if self.maxima else self.sample_of(self.fitted[0]),
            dated,
            available.per_year,
        )


class IdfParameters(ResultPart):
    location: float
    """In units of the scale at each duration."""
    scale: float
    shape: float
    offset: Hours[float]
    """In hours."""
    exponent: float


class IdfCoefficient(ResultPart):
    parameter: str
    estimate: float
    standard_error: Figure
    lower: Figure
    upper: Figure


class CurvePoint(ResultPart):
    duration: str
    hours: Hours[float]
    period: Years[float]
    intensity: PerHour[Figure]
    """The depth in an hour."""
    level: Measured[Figure]
    """This and the rest are of the depth over the whole duration."""
    standard_error: Measured[Figure]
    lower: Measured[Figure]
    upper: Measured[Figure]


class DurationFit(ResultPart):
    duration: str
    hours: Hours[float]
    fit: str


class IdfFindings(ResultPart, total=False):
    n: int
    """The maxima of all durations."""
    units: str | None
    log_likelihood: float
    """Of the intensities, as if the durations were independent."""
    parameters: IdfParameters
    coefficients: list[IdfCoefficient]
    interval: Interval
    curves: list[CurvePoint]
    fits: list[DurationFit]


class IdfEntry(Entry, IdfFindings):
    pass


class IdfResult(Outcome):
    series: list[IdfEntry]
