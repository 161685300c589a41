"""Requests and results that concern the fits of many stations."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stormtail.schema.base import Label, Number, Spec, Whole, form, forms, refusal
from stormtail.schema.errors import ErrorCode
from stormtail.schema.fit import PredictionSpec
from stormtail.schema.results import At, Prediction, Result

ATLAS_NAME = r"^[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}$"
VersionNumber = Annotated[Whole, Field(ge=1, le=2**31 - 1)]


class Publication(Spec):
    """What is to be in force: the fits of a batch, one fit, or an earlier version again."""

    batch: Label | None = None
    """The id of a batch, or of an analysis that stored one fit for each station."""
    fit: Label | None = None
    """One fit, to add or replace one station."""
    station: Label | None = None
    """For `fit`: its station. The default is the fit's name."""
    version: VersionNumber | None = None
    """An earlier version, to bring it back."""
    note: Annotated[str, Field(max_length=2000, pattern=r"^[^\x00]*$")] | None = None
    """Why this version was published."""
    missing: Literal["refuse", "keep", "drop"] | None = None
    """For stations of the current version that get no new fit. The default is `refuse`, but `drop`
    with `version`, which then comes back exactly as it was."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.batch, self.fit, self.version].count(None) != 2:
            raise refusal("Give exactly one of: batch, fit, version")
        if self.station is not None and self.fit is None:
            raise refusal("`station` is for `fit`. Leave it out")
        return self


@dataclass(frozen=True)
class AtlasVersion(Result):
    name: str
    version: int
    stations: int
    note: str | None
    created_at: datetime


@dataclass(frozen=True)
class LevelChange(Result):
    name: str
    status: Literal["compared", "added", "lost"]
    period: float
    first_level: float | None
    last_level: float | None
    """In the units of `first_level`, where both have known units."""
    relative_change: float | None
    outside_interval: bool | None
    """Whether the new level lies outside the old one's interval."""
    first_at: At | None
    last_at: At | None


class StationPredictionSpec(PredictionSpec):
    stations: Annotated[list[Label], Field(min_length=1)] | None = None
    """Their names. The default is those in `values` if it names any, and else all."""
    values: Annotated[
        Annotated[list[Number], form("shared")]
        | Annotated[dict[Label, list[Number] | Number], form("own")],
        forms(
            lambda value: "own" if isinstance(value, dict) else "shared",
            "a list of numbers, or one for each station's name",
        ),
    ] = []  # type: ignore[assignment]
    """For their probabilities and return periods: the same at all stations, or each one's own."""


@dataclass(frozen=True)
class StationError(Result):
    code: ErrorCode
    detail: str


@dataclass(frozen=True)
class StationPrediction(Result):
    name: str
    fit: str | None
    units: str | None
    error: StationError | None
    prediction: Prediction | None


@dataclass(frozen=True)
class StationPredictions(Result):
    atlas: AtlasVersion | None
    """The version that answered."""
    series: list[StationPrediction]
