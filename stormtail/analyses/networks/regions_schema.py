"""The request and the result of `analyses/regions`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from stormtail.analyses.core.requests import FitInputs, ModelOptions
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Outcome,
    Placed,
    ResultPart,
)
from stormtail.analyses.networks.stations import (
    StationFindings,
)
from stormtail.data.tables.dataset import DatasetStore
from stormtail.schema.base import Label, Number, Probability, Spec, Whole, refusal
from stormtail.schema.fit import Seed


class Features(Spec):
    name: Label
    """A label for the results."""
    values: Annotated[
        list[Annotated[Number, Field(gt=-1e100, lt=1e100)]], Field(min_length=1, max_length=200)
    ]
    """The numbers that describe the station."""


class RegionInputs(FitInputs):
    features: Annotated[list[Features], Field(min_length=3)] | None = None
    """Numbers of your own for each station."""

    def sources(self) -> dict[str, Any]:
        return super().sources() | {"features": self.features}

    def fitting_fields(self) -> set[str]:
        return super().fitting_fields() - {"method"}

    @model_validator(mode="after")
    def _has_years(self) -> Self:
        if self.features and getattr(self, "on", None) == "madogram":
            raise refusal("The madogram needs `series`, and not `features`")
        if not self.features and getattr(self, "on", None) == "features":
            raise refusal("Give the `features`")
        return self

    @staticmethod
    def groups(body: Any) -> list[tuple[str | None, Any]]:
        """Features travel as undated series."""
        return [(None, body["features"])] if body.get("features") else FitInputs.groups(body)

    @staticmethod
    def implied(body: dict[str, Any]) -> dict[str, Any]:
        return body | {"on": "features"} if body.get("features") else body

    def all_series(self, store: DatasetStore) -> list[Any]:
        return [] if self.features else super().all_series(store)


class RegionOptions(ModelOptions):
    """Group stations into regions, and say how many there are."""

    on: Literal["parameters", "madogram", "features"] = "parameters"
    """Parameters and features are standardised."""
    method: Literal["ward", "kmeans", "pam"] | None = None
    """The default is `ward`. The madogram takes `pam` only."""
    k: (
        Annotated[list[Annotated[Whole, Field(ge=2, le=100)]], Field(min_length=1, max_length=30)]
        | None
    ) = None
    """The default is 2 to 8."""
    gumbel_significance: Probability | None = None
    """If given, a station whose Gumbel is not rejected at this level gets it, with shape 0."""
    seed: Seed = 0
    """The same seed gives the same random draws."""

    @model_validator(mode="after")
    def _suits(self) -> Self:
        if self.on == "madogram" and self.method not in (None, "pam"):
            raise refusal("The madogram is no Euclidean distance, so use `pam`")
        return self


class RegionMember(Placed):
    name: str
    label: int
    silhouette: float


class Solution(ResultPart):
    k: int
    labels: list[int]
    """For each series without an error. Region 0 is the largest."""
    sizes: list[int]
    medoids: list[str]
    total_distance: float
    """From each station to its medoid."""
    silhouette: float
    r_squared: Figure
    pseudo_f: Figure
    members: list[RegionMember]


class RegionFindings(StationFindings, total=False):
    features: dict[str, float]


class RegionEntry(Entry, RegionFindings):
    pass


class RegionOverall(ResultPart):
    method: str
    solutions: list[Solution]
    recommended: Annotated[
        int | None,
        Field(description="The k with the highest mean silhouette, or null if that is under 0.25."),
    ]
    seed: int


class RegionResult(Outcome, RegionOverall):
    series: list[RegionEntry]
