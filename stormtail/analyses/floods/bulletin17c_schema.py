"""The request and the result of `analyses/bulletin17c`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from stormtail.analyses.core.columns import Measured
from stormtail.analyses.core.requests import Options, SeriesInputs
from stormtail.analyses.core.results import Entry, Figure, Level, Outcome, ResultPart
from stormtail.data.series.history import require_ordered
from stormtail.data.series.series import AvailableVariables
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.select import has_usgs_peaks
from stormtail.prediction.levels import yearly_rates
from stormtail.schema.base import Label, Number, Positive, Probability, Spec
from stormtail.schema.censoring import YearsKnown
from stormtail.schema.errors import StormtailError

SkewOption = Literal["station", "weighted", "regional"]
LowFloodMethod = Literal["mgbt", "fixed", "none"]


class Skew(Spec):
    option: SkewOption | None = None
    """The default is `weighted` when `regional` is given, and else `station`."""
    regional: Annotated[Number, Field(ge=-10, le=10)] | None = None
    """The regional skew of log10 flow."""
    mean_square_error: Annotated[Number, Field(ge=1e-12, le=1e12)] | None = None
    """Of the regional skew."""
    weighting: Literal["adjusted", "inverse_mse"] | None = None
    """The default, `adjusted`, allows for censored years as PeakFQ 8 does."""

    @property
    def chosen(self) -> SkewOption:
        return self.option or ("station" if self.regional is None else "weighted")

    def require_whole(self) -> None:
        if self.chosen != "station" and None in (self.regional, self.mean_square_error):
            detail = f"The {self.chosen} skew needs both `regional` and its `mean_square_error`."
            raise StormtailError("invalid_request", detail).within("skew")


class LowFloodRule(Spec):
    method: LowFloodMethod | None = None
    """The default is the Multiple Grubbs-Beck test, or `fixed` when `threshold` is given."""
    threshold: Annotated[Number, Field(ge=0, le=1e100)] | None = None
    """For `fixed`: peaks under this flow count only as under it."""

    @property
    def chosen(self) -> LowFloodMethod:
        return self.method or ("mgbt" if self.threshold is None else "fixed")

    def require_whole(self) -> None:
        if self.method == "fixed" and self.threshold is None:
            detail = "The method `fixed` needs a `threshold`."
            raise StormtailError("invalid_request", detail).within("low_floods")


class Override(YearsKnown):
    """One station's own settings. Key by key, they outrank the specification and the request."""

    name: Label
    """That of the station's series."""
    skew: Skew = Skew()
    """The station's own skew, a regional one, or a weighted mean of both."""
    low_floods: LowFloodRule = LowFloodRule()
    """How floods are found that are too low to bear on the upper tail."""


class Specification(Spec):
    dataset: Label
    """An uploaded .psf file of PeakFQ. Only its stations are analysed."""


class Limits(Spec):
    level: Probability = 0.95
    """Two-sided. PeakFQ's default is 0.9."""


class Bulletin17COptions(Options):
    """Flood frequency by Bulletin 17C: log-Pearson III by expected moments, with historical floods."""

    skew: Skew = Skew()
    """The station's own skew, a regional one, or a weighted mean of both."""
    low_floods: LowFloodRule = LowFloodRule()
    """How floods are found that are too low to bear on the upper tail."""
    return_periods: Annotated[list[Annotated[Positive, Field(le=1e12)]], Field(max_length=50)] = [
        2.0,
        5.0,
        10.0,
        25.0,
        50.0,
        100.0,
        200.0,
        500.0,
    ]
    """In years."""
    interval: Limits = Limits()
    """How the uncertainty of each level is worked out."""
    plotting_position: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    """The constant a of the plotting positions: 0 for Weibull's, and 0.5 for Hazen's."""
    specification: Specification | None = None
    """A PeakFQ specification file, whose options are then used."""
    overrides: Annotated[list[Override], Field(max_length=20_000)] = []
    """Options for single stations."""

    def effort(self) -> float:
        return 100.0

    def fits_kept(self) -> int:
        return 1

    def check(self, store: DatasetStore) -> None:
        yearly_rates(self.return_periods, "annual")
        for override in self.overrides:
            require_ordered(override)
        if self.specification and store.manifest(self.specification.dataset).format != "peakfq_psf":
            detail = "That dataset is not a specification of PeakFQ. Upload the .psf file."
            raise StormtailError("invalid_request", detail).within("specification")
        if not (self.specification or self.overrides):
            self.skew.require_whole()
            self.low_floods.require_whole()

    def check_available(self, available: AvailableVariables) -> None:
        """Any series will do, since its years are checked when it is read."""


class PeakInputs(SeriesInputs):
    @staticmethod
    def completed(body: dict[str, Any], store: DatasetStore) -> dict[str, Any]:
        """A USGS file brings its codes and its water years, and its sites if it has a specification."""
        series = body["series"]
        if "dataset" not in series or not has_usgs_peaks(
            manifest := store.manifest(series["dataset"])
        ):
            return body
        usual: dict[str, Any] = {"start_month": 10}
        if manifest.find("peak_cd"):
            usual["qualifiers"] = "peak_cd"
        if body.get("specification") and "value" in series and manifest.find("site_no"):
            usual["by"], series = ["site_no"], {k: x for k, x in series.items() if k != "name"}
        return body | {"series": usual | {k: x for k, x in series.items() if x is not None}}


class LowFloods(ResultPart):
    method: LowFloodMethod
    count: int
    zeros: int
    threshold: Measured[Figure]
    """Null when there are none."""
    p_values: list[Figure]
    """Of the test, from the smallest peak up."""


class FloodLevel(Level):
    log_variance: Figure
    """Of the level's log10."""


class Peak(ResultPart):
    year: int | None
    lower: Measured[Figure]
    """Null for an open end. Equal bounds are an exact peak."""
    upper: Measured[Figure]
    historic: bool
    """Marked so by its code or by the request. A year given as an interval need not be."""
    low: bool
    exceedance_probability: Figure
    """Its plotting position. Null for a year under its own threshold."""


class PerceptionSpan(ResultPart):
    """Consecutive years with the same thresholds. A year that is in no such span is unknown."""

    start: int
    end: int
    lower: Measured[Figure]
    """The least flow that would have been noted. Null for no limit."""
    upper: Measured[Figure]


class FloodFindings(ResultPart, total=False):
    n: int
    """The years that are not unknown."""
    units: str | None
    mean: float
    """This and the next two are of log10 flow."""
    standard_deviation: float
    skew: float
    skew_option: SkewOption
    regional_skew: Figure
    regional_skew_mse: Figure
    station_skew: float
    station_skew_mse: Figure
    low_floods: LowFloods
    interval_level: float
    return_levels: list[FloodLevel]
    perception_thresholds: list[PerceptionSpan]
    peaks: list[Peak]
    fit: str


class FloodEntry(Entry, FloodFindings):
    pass


class Bulletin17CResult(Outcome):
    series: list[FloodEntry]
