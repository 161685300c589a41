"""The request and the result of `analyses/surface`."""

from typing import Annotated

from pydantic import Field

from stormtail.analyses.core.columns import Measured, Years
from stormtail.analyses.core.results import Entry, Figure, Level, Outcome, ResultPart
from stormtail.analyses.pooling.levels import AnnualOptions, FamilyParameters, YearlyInterval
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.sites import covariate_names, read_covariates, read_stations
from stormtail.fitting.plan import Plan, make_plan
from stormtail.schema.base import Whole
from stormtail.schema.errors import StormtailError, listing, quote
from stormtail.schema.fit import FitSpec
from stormtail.schema.limits import require_within
from stormtail.schema.model import ModelSpec
from stormtail.schema.results import At, Coefficient, Interval, Spline
from stormtail.schema.series import Stations

COORDINATES = ("x", "y", "lon", "lat")


def lacking_covariates(name: str, lacking: list[str]) -> StormtailError:
    detail = f"{quote(name)} has no {listing(list(map(quote, lacking)))}. The model needs it."
    return StormtailError("unknown_variable", detail)


class SurfaceOptions(AnnualOptions):
    """One distribution for all stations, whose parameters change from place to place."""

    model: ModelSpec = ModelSpec(distribution="gev")
    """A `gev` or `gumbel`. Location and scale are `~ s(x, y)` by default, and the shape constant."""
    stations: Stations | None = None
    """Coordinates, and covariates for the formulas."""
    points: Stations | None = None
    """Ungauged places. The default is a grid, if the model needs only coordinates."""
    folds: Annotated[Whole, Field(ge=2)] | None = None
    """Validate by leaving out so many shares of the stations in turn."""
    interval: YearlyInterval = YearlyInterval()
    """How the uncertainty of each level is worked out."""

    def plan(self, axes: tuple[str, str] = ("x", "y")) -> Plan:
        smooth = {
            p: f"~ s({', '.join(axes)})"
            for p in ("location", "scale")
            if getattr(self.model, p) is None
        }
        spec = FitSpec(
            model=self.model.model_copy(update=smooth),
            return_periods=self.return_periods,
            interval=self.interval.spec,
        )
        return make_plan(spec)

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.plan().model.variables if name not in (*COORDINATES, "year")]

    def places(self, store: DatasetStore) -> dict[str, At]:
        """The points, each with its coordinates and covariates."""
        own = read_covariates(self.points, store, self.covariates)
        return {
            name: {**own[name], **site} for name, site in read_stations(self.points, store).items()
        }

    def check(self, store: DatasetStore) -> None:
        super().check(store)
        model = self.model
        if model.distribution not in ("gev", "gumbel") or model.zeros or model.extremal_index:
            detail = "A surface is a plain gev or gumbel. Choose one, without `zeros` or `extremal_index`."
            raise StormtailError("invalid_request", detail).within("model")
        if not self.plan().model.formulas:
            detail = "Every parameter is fixed, so there is no surface to fit. Give one a formula."
            raise StormtailError("invalid_request", detail).within("model")
        self.plan().model.require_variables(
            [*COORDINATES, "year", *covariate_names(self.stations, store)]
        )
        points, needed = self.places(store), self.covariates
        require_within(
            "surface_levels",
            len(points) * len(self.return_periods),
            "Points × periods",
            "Ask for fewer.",
        )
        for name, place in points.items():
            if lacking := [own for own in needed if own not in place]:
                raise lacking_covariates(name, lacking).within("points")

    def check_available(self, available: AvailableVariables) -> None:
        super().check_available(available)
        if available.calendar is None:
            detail = "Stations share the storms of a year, so give each series its `times`."
            raise StormtailError("invalid_request", detail).within("series")


class LeftOut(ResultPart):
    period: Years[float]
    level: Measured[Figure]


class PointFindings(ResultPart, total=False):
    parameters: FamilyParameters
    return_levels: list[Level]


class SurfaceFindings(PointFindings, total=False):
    n: int
    fit: str
    """The surface at this station, as a fit of its own."""
    left_out: list[LeftOut]
    """With `folds`: the levels from the fit without this station's fold."""


class SurfaceEntry(Entry, SurfaceFindings):
    pass


class PointEntry(Entry, PointFindings):
    pass


class Validation(ResultPart):
    period: Years[float]
    share_above: Figure
    """Of all values, those that pass the level from the fit without them. It should be 1/period."""
    quantile_score: Measured[Figure]


class SurfaceOverall(ResultPart):
    n: int
    units: str | None
    log_likelihood: Figure
    """Without the penalty, and as if the stations were independent."""
    degrees_of_freedom: float
    coefficients: list[Coefficient]
    """Of the terms that are not smooth."""
    splines: list[Spline]
    interval: Interval
    fit: str
    """Its predictions take coordinates and covariates in `at`."""
    points: list[PointEntry]
    validation: list[Validation]


class _Stations(Outcome):
    series: list[SurfaceEntry]


class SurfaceResult(_Stations, SurfaceOverall):
    pass  # `series` comes first, so that its levels are the table `return_levels`
