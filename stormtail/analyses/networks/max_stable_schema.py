"""The request and the result of `analyses/max-stable`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stormtail.analyses.core.columns import Years
from stormtail.analyses.core.results import (
    Bounded,
    Failure,
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.analyses.networks.processes import Correlation, Kind, Process
from stormtail.analyses.networks.stations import (
    MarginOptions,
    StationEntry,
)
from stormtail.schema.base import Label, Number, Positive, Probability, Spec, form, forms, refusal
from stormtail.schema.errors import Notice

Nugget = Annotated[
    Annotated[Number, Field(ge=0, lt=1), form("number")]
    | Annotated[Literal["estimate"], form("name")],
    forms(lambda value: "name" if isinstance(value, str) else "number", 'a number or "estimate"'),
]


class ProcessSpec(Spec):
    family: Kind
    """The kind of process."""
    correlation: Correlation | None = None
    """For `schlather` and `extremal_t`. The default is `powered_exponential`."""
    nugget: Nugget = 0.0
    """The share of the variance that is not shared even by close stations, or `estimate`."""

    @property
    def correlated(self) -> bool:
        return self.family in ("schlather", "extremal_t")

    @model_validator(mode="after")
    def _suits(self) -> Self:
        if not self.correlated and (self.correlation or self.nugget):
            raise refusal(f"{self.family} has no `correlation` and no `nugget`")
        return self

    def process(self, unit: float) -> Process:
        correlation = (self.correlation or "powered_exponential") if self.correlated else None
        return Process(
            self.family, correlation, None if self.nugget == "estimate" else self.nugget, unit
        )


class JointEvent(Spec):
    a: Label
    """One station's name."""
    b: Label
    """The other station's name."""
    period: Annotated[Number, Field(gt=1, le=1e9)] = 100.0
    """In years: the return period that both stations pass."""


class MaxStableOptions(MarginOptions):
    """Fit max-stable processes by pairwise likelihood, and rank them."""

    models: Annotated[list[ProcessSpec], Field(min_length=1, max_length=30)] = [
        ProcessSpec(family="smith"),
        ProcessSpec(family="schlather"),
        ProcessSpec(family="extremal_t"),
        ProcessSpec(family="brown_resnick"),
    ]
    """The max-stable processes to fit and compare."""
    max_distance: Positive | None = None
    """Pairs of stations that lie further apart are left out."""
    joint: Annotated[list[JointEvent], Field(max_length=1000)] = []
    """Two stations that both pass their levels of a period in one year."""
    level: Probability = 0.95
    """The confidence level of the intervals."""


class ProcessParameter(Bounded):
    standard_error: Figure
    status: Literal["estimated", "at_bound", "not_identified"]


class CurvePoint(ResultPart):
    distance: float
    extremal_coefficient: float
    lowest: float
    highest: float
    """Over all directions. They differ for Smith's process alone."""


class JointChance(ResultPart):
    a: str
    b: str
    period: Years[float]
    extremal_coefficient: float
    probability: Bounded
    if_independent: float


class ProcessFindings(ResultPart, total=False):
    pairwise_log_likelihood: float
    tic: float
    rank: int
    """From 1, by TIC."""
    parameters: dict[str, ProcessParameter]
    curve: list[CurvePoint]
    joint: list[JointChance]


class ProcessEntry(ProcessFindings):
    name: str
    family: Kind
    correlation: Correlation | None
    error: Failure | None
    warnings: list[Notice]


class EmpiricalPair(ResultPart):
    a: str
    b: str
    distance: float
    years: int
    extremal_coefficient: Figure


class MaxStableOverall(ResultPart):
    models: list[ProcessEntry]
    best: Annotated[int | None, Field(description="Its place in `models`.")]
    pairs: list[EmpiricalPair]
    geographic: bool


class MaxStableResult(Outcome, MaxStableOverall):
    series: list[StationEntry]
