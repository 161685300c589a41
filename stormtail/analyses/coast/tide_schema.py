"""The request and the result of `analyses/tide`."""

from typing import Annotated, Literal

from pydantic import Field

from stormtail.analyses.coast import waves
from stormtail.analyses.coast.wave_schema import Waves
from stormtail.analyses.core.columns import Hours, Measured, PerYear
from stormtail.analyses.core.requests import Options
from stormtail.analyses.core.results import (
    Bounded,
    Entry,
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.select import available_in
from stormtail.schema.base import Number
from stormtail.schema.errors import StormtailError

Regime = Literal["semidiurnal", "mixed_semidiurnal", "mixed_diurnal", "diurnal"]


class TideOptions(Options):
    """Split a sea level into its mean, the tide and the residual, and add wave set-up."""

    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """The default is the series' own `lat`."""
    waves: Waves | None = None
    """Offshore waves, whose run-up is added to the water level."""

    def effort(self) -> float:
        return 10.0

    def check(self, store: DatasetStore) -> None:
        for source in waves.sources(self.waves) if self.waves else ():
            available_in(source, store)

    def check_available(self, available: AvailableVariables) -> None:
        if available.calendar != "standard":
            raise undated()


class Constituent(ResultPart):
    name: str
    period: Hours[float]
    """In hours."""
    amplitude: Measured[float]
    phase: float
    """The Greenwich lag in degrees. Times without a zone count as UTC."""


class TidalRange(ResultPart):
    mean: float
    """Of the highest less the lowest tide of each lunar day."""
    spring: Figure
    neap: Figure
    extreme: float


class MeanLevel(ResultPart):
    year: int
    mean_level: Measured[float]
    coverage: float
    borrowed: bool
    """The year is too short, so this comes from its neighbours."""


class Shares(ResultPart):
    """Of the annual maxima above mean level, averaged over whole years."""

    of: Literal["level", "total_water_level"]
    years: int
    tide: float
    residual: float
    setup: Figure


class Surge(ResultPart, total=False):
    time: str
    level: Measured[float]
    mean_level: Measured[float]
    tide: Measured[float]
    residual: Measured[float]
    setup: Measured[Figure]
    total_water_level: Measured[Figure]


class TideFindings(ResultPart, total=False):
    dataset: str
    """A new dataset with the parts. It outlives the analysis."""
    units: str | None
    form_factor: Figure
    regime: Regime | None
    tidal_range: Measured[TidalRange]
    mean_level_trend: PerYear[Bounded | None]
    """A year, by Theil–Sen on the medians of five or more whole years."""
    shares: Shares | None
    constituents: list[Constituent]
    mean_levels: list[MeanLevel]
    events: list[Surge]
    """The three highest waters above mean level, and the three largest residuals."""


class TideEntry(Entry, TideFindings):
    pass


class TideResult(Outcome, TideFindings):
    series: list[TideEntry]


def undated() -> StormtailError:
    return StormtailError(
        "invalid_request", "The tide needs real dates and times. Give the series `times`."
    )
