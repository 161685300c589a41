"""The request and the result of `analyses/extremal-index`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from stormtail.analyses.core.requests import SeriesInputs
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.analyses.core.sampling_options import PeakOptions
from stormtail.data.sample.draw import check_sample
from stormtail.data.series.series import AvailableVariables
from stormtail.models.design.threshold import threshold_variables
from stormtail.schema.base import Label, Number, Probability, Spec, Whole, form, forms, refusal
from stormtail.schema.fit import Repeats, Seed
from stormtail.schema.sample import Peaks, Quantile
from stormtail.schema.series import AnySeries


class MovingGamma(Spec):
    """For each calendar day, a quantile of a gamma fitted to the wet days around it."""

    method: Literal["gamma"]
    quantile: Probability = 0.9
    """The share of the values that lie below the threshold."""
    window: Annotated[Whole, Field(ge=1, le=359)] = 15
    """In days. An even number is raised by one."""
    wet: Annotated[Number, Field(ge=0)] = 0.1
    """The least value of a wet day."""
    dry_days: Literal["exclude", "include"] = "exclude"
    """Whether the quantile is of wet days alone, or of all. Dry days stay on the clock either way."""


def _threshold_form(value: Any) -> str:
    return "value" if not isinstance(value, dict) else "gamma" if "method" in value else "quantile"


AnyThreshold = Annotated[
    Annotated[Number, form("value")]
    | Annotated[Quantile, form("quantile")]
    | Annotated[MovingGamma, form("gamma")],
    forms(_threshold_form, "a number, a quantile or a moving gamma"),
]


class ClimateModel(Spec):
    name: Label
    """A label for the results."""
    series: AnySeries
    """Matched to the observed ones by name."""


class IndexInputs(SeriesInputs):
    models: Annotated[list[ClimateModel], Field(max_length=100)] = []
    """Climate models, whose clustering is compared with the observed."""

    @model_validator(mode="after")
    def _are_distinct(self) -> Self:
        if len({model.name for model in self.models}) < len(self.models):
            raise refusal("Give each of `models` its own name")
        return self

    @staticmethod
    def groups(body: Mapping[str, Any]) -> list[tuple[str | None, Any]]:
        models = map(dict, body.get("models", ()))
        return [(None, body["series"]), *((model["name"], model["series"]) for model in models)]


class IndexOptions(PeakOptions):
    """How much exceedances cluster in time, and how well climate models reproduce that."""

    threshold: AnyThreshold | None = None
    """The default is that of a `sample` of peaks, or else the 0.9 quantile."""
    replicates: Repeats = 1000
    """How many samples are simulated. More take longer, and vary less."""
    seed: Seed = 0
    """The same seed gives the same random draws."""
    level: Probability = 0.95
    """The confidence level of the intervals."""

    def variables(self) -> tuple[str, ...]:
        own = self.threshold if isinstance(self.threshold, Quantile) else None
        return (*super().variables(), *threshold_variables(own))

    def effort(self) -> float:
        return self.replicates / 50

    def check_available(self, available: AvailableVariables) -> None:
        super().check_available(available)
        check_sample(Peaks(threshold=0.0, months=self.months), available.calendar is not None, None)


class Index(ResultPart, total=False):
    theta: float
    lower: float
    upper: float
    median: float
    """This and the quartiles are of the replicates."""
    lower_quartile: float
    upper_quartile: float
    threshold: float
    """Of a moving one, its mean."""
    n: int
    """Rows on the clock."""
    exceedances: int
    run_length: int
    """Longer gaps, in rows, part clusters."""
    clusters: int
    mean_cluster_size: float
    cluster_sizes: list[int]
    """How many clusters have 1, 2, 3… exceedances, and last 20 or more."""
    best_model: str | None


class IndexEntry(Entry, Index):
    pass


class ModelIndex(IndexEntry):
    model: str
    discrepancy: Figure
    """1.35 × (its median − the observed median) / the observed interquartile range."""


class ModelSkill(ResultPart):
    model: str
    stations: int
    mean_discrepancy: Figure
    mean_absolute_discrepancy: Figure
    best_at: int


class IndexOverall(ResultPart):
    series: list[IndexEntry]
    comparisons: list[ModelIndex]
    models: list[ModelSkill]
    seed: int


class IndexResult(Outcome, IndexOverall):
    pass
