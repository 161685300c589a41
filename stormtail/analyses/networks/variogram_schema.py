"""The request and the result of `analyses/variogram`."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from stormtail.analyses.core.results import (
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.analyses.core.sampling_options import ScreeningOptions
from stormtail.analyses.networks.stations import (
    StationEntry,
)
from stormtail.schema.base import Number, Positive, Whole, refusal


class VariogramOptions(ScreeningOptions):
    """How the difference between two stations' values grows with their distance."""

    years: (
        Annotated[list[Annotated[Whole, Field(ge=0)]], Field(min_length=1, max_length=200)] | None
    ) = None
    """The default is the last that most stations have."""
    edges: (
        Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=2, max_length=101)] | None
    ) = None
    """Of the lags, each of which includes its lower edge. The default is 15 equal lags."""
    max_distance: Positive | None = None
    """The default is half the network's extent."""
    directions: Annotated[
        list[Annotated[Number, Field(ge=-360, le=360)]], Field(max_length=12)
    ] = []
    """In degrees clockwise from north. All directions together come first."""
    tolerance: Annotated[Positive, Field(le=90)] = 22.5
    """Degrees to either side of a direction."""

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if self.edges and ((np.diff(self.edges) <= 0).any() or self.max_distance):
            raise refusal("`edges` must rise, and stand in place of `max_distance`")
        return self


class DistanceLag(ResultPart):
    lower: float
    upper: float
    pairs: int
    distance: Figure
    """The pairs' mean."""
    semivariance: Figure


class Variogram(ResultPart):
    year: int
    direction: Figure
    stations: int
    variance: Figure
    lags: list[DistanceLag]


class VariogramOverall(ResultPart):
    variograms: list[Variogram]
    geographic: bool
    units: str | None


class VariogramResult(Outcome, VariogramOverall):
    series: list[StationEntry]
