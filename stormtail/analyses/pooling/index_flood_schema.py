"""The request and the result of `analyses/pooling`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stormtail.analyses.core.columns import Measured, Ratio
from stormtail.analyses.core.results import Entry, Figure, Level, Outcome, ResultPart
from stormtail.analyses.pooling.levels import AnnualOptions
from stormtail.schema.base import Label, Number, Probability, Spec, Whole, form, forms, refusal
from stormtail.schema.fit import Repeats, Seed
from stormtail.schema.results import Interval

_Size = Annotated[Number, Field(gt=1e-100, lt=1e100)]


class RegionalInterval(Spec):
    level: Probability = 0.95
    """The confidence level of the intervals."""
    replicates: Repeats = 1000
    """How many samples are simulated. More take longer, and vary less."""

    @property
    def advice(self) -> str:
        return (
            "In simulation, 95% bounds of this kind held the 100-year level about 90% of the time, "
            'and nearly always missed by lying too low. For design, ask for a "level" of 0.99.'
        )


class Ungauged(Spec):
    name: Label
    """A label for the results."""
    index: _Size
    """Its mean annual maximum."""
    index_standard_error: Annotated[Number, Field(ge=0, lt=1e100)] | None = None
    """The uncertainty of that estimate."""
    x: Number | None = None
    """The easting, in the unit that all distances will have."""
    y: Number | None = None
    """The northing, in the same unit."""
    lon: Annotated[Number, Field(ge=-360, le=360)] | None = None
    """The longitude, in degrees east."""
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """The latitude, in degrees north."""

    @property
    def site(self) -> dict[str, float]:
        return self.model_dump(include={"x", "y", "lon", "lat"}, exclude_none=True)


class Influence(Spec):
    station_years: Annotated[Whole, Field(ge=1)] = 500
    """A site's region is the nearest gauges, until their values reach this count."""


class PoolingOptions(AnnualOptions):
    """Regional frequency analysis: sites share one growth curve, and each keeps its own mean."""

    distribution: Literal[
        "auto", "generalized_logistic", "gev", "generalized_normal", "pearson3", "gpd"
    ] = "auto"
    """`auto` takes the one whose Z is smallest in size. The `gpd` has a location here."""
    simulations: Repeats = 500
    """Simulated regions, for H and Z."""
    interval: RegionalInterval = RegionalInterval()
    """How the uncertainty of each level is worked out."""
    correlation: Annotated[
        Annotated[Literal["estimate"], form("estimate")]
        | Annotated[Number, Field(ge=0, le=0.99), form("number")],
        forms(
            lambda value: "estimate" if isinstance(value, str) else "number",
            'a number or "estimate"',
        ),
    ] = "estimate"
    """Between the sites in one year."""
    ungauged: Annotated[list[Ungauged], Field(max_length=5_000)] = []
    """Places without a record, each with an estimate of its index."""
    influence: Influence | None = None
    """Give each site a region of its own. It needs coordinates."""
    seed: Seed = 0
    """The same seed gives the same random draws."""

    def interval_used(self, failed: int | None = None) -> Interval:
        own = self.interval
        return Interval(
            "regional", own.level, None, "parametric", own.replicates, failed, self.seed, own.advice
        )

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        for place in self.ungauged if self.influence else ():
            if not ({"x", "y"} <= place.site.keys() or {"lon", "lat"} <= place.site.keys()):
                raise refusal(
                    f"With `influence`, {place.name!r} needs `x` and `y`, or `lon` and `lat`"
                )
        return self


class Heterogeneity(ResultPart):
    h1: Figure
    h2: Figure
    h3: Figure


class GrowthCandidate(ResultPart):
    distribution: str
    l_kurtosis: Figure
    z: Figure
    accepted: bool


class GrowthParameters(ResultPart):
    location: float
    scale: float
    shape: float


class Region(ResultPart):
    members: list[str]
    """Under `influence`, the nearest first."""
    sites: int
    station_years: int
    l_cv: float
    l_skewness: float
    l_kurtosis: float
    correlation: float
    discordancy_limit: Figure
    heterogeneity: Heterogeneity
    spread: float
    """The share of the sites' differences that is real, which widens the bounds."""
    candidates: list[GrowthCandidate]
    distribution: str
    parameters: GrowthParameters
    growth_curve: Ratio[list[Level]]
    """The return levels of a site whose index is 1."""


class PlaceFindings(ResultPart, total=False):
    index: Measured[float]
    region: Region
    """Only under `influence`."""
    return_levels: list[Level]
    fit: str


class SiteFindings(PlaceFindings, total=False):
    n: int
    units: str | None
    l_cv: float
    l_skewness: float
    l_kurtosis: float
    discordancy: Figure
    """Within the whole network."""
    discordant: bool


class SiteEntry(Entry, SiteFindings):
    pass


class UngaugedEntry(Entry, PlaceFindings):
    pass


class PoolingOverall(ResultPart):
    region: Region | None
    """Null under `influence`."""
    ungauged: list[UngaugedEntry]
    interval: Interval
    seed: int


class _Sites(Outcome):
    series: list[SiteEntry]


class PoolingResult(_Sites, PoolingOverall):
    pass  # `series` comes first, so that its levels are the table `return_levels`
