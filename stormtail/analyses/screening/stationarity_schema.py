"""The request and the result of `analyses/stationarity`."""

from typing import Annotated, Literal

from pydantic import Field

from stormtail.analyses.core import trends
from stormtail.analyses.core.columns import Measured, PerYear
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.analyses.core.sampling_options import ScreeningOptions
from stormtail.analyses.core.significance import (
    FieldCount,
    Significance,
    SignificanceLevels,
)
from stormtail.schema.base import Whole

Class = Literal["neither", "change_point", "trend", "both"]


class StationarityOptions(ScreeningOptions, SignificanceLevels):
    """Test series for dependence, a change point and a trend."""

    detrend: trends.Detrend = "if_significant"
    """Whether the Theil–Sen line is removed before the tests of dependence."""
    lags: Annotated[Whole, Field(ge=1, le=400)] = 10
    """How many lags the tests of serial correlation use."""
    floor_variance: bool = True
    """Keep Hamed and Rao's factor on the variance at 1 or more. Without the floor, as they
    published it, their test finds too many trends in noise."""

    def effort(self) -> float:
        return 20.0


class Lag(ResultPart):
    lag: int
    r: Figure
    lower: float
    upper: float
    """Anderson's limits."""


class FirstLag(Significance):
    r: Figure


class LjungBox(Significance):
    q: Figure
    lags: int


class Pettitt(Significance):
    k: float
    year: int | None
    """The last before the change."""
    time: int | str | None
    position: int
    mean_before: Measured[float]
    mean_after: Measured[float]


class HamedRao(Significance):
    z: Figure
    variance: Figure


class MannKendall(HamedRao):
    s: float
    tau: float


class TheilSen(ResultPart):
    slope: PerYear[Figure]
    """A year."""
    lower: PerYear[Figure]
    upper: PerYear[Figure]
    intercept: Measured[Figure]


class StationarityFindings(ResultPart, total=False):
    n: int
    units: str | None
    verdict: str
    classification: Class
    """By the field significance of Pettitt's test and of Hamed and Rao's."""
    theil_sen: TheilSen
    mann_kendall: MannKendall
    hamed_rao: HamedRao
    pettitt: Pettitt
    detrended: bool
    autocorrelation: FirstLag
    ljung_box: LjungBox
    autocorrelations: list[Lag]


class StationarityEntry(Entry, StationarityFindings):
    pass


class StationarityOverall(ResultPart):
    field: Annotated[dict[str, FieldCount], Field(description="By test.")]
    classes: dict[str, int]


class StationarityResult(Outcome, StationarityOverall):
    series: list[StationarityEntry]
