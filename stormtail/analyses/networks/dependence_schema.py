"""The request and the result of `analyses/dependence`."""

from typing import Annotated, Literal

from pydantic import Field

from stormtail.analyses.core.results import (
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.analyses.core.significance import (
    FieldCount,
    Significance,
    SignificanceLevels,
)
from stormtail.analyses.networks.stations import (
    MarginOptions,
    StationEntry,
)
from stormtail.schema.base import Positive
from stormtail.schema.fit import Repeats, Seed


class DependenceOptions(MarginOptions, SignificanceLevels):
    """How the extremes of each pair of stations depend on each other."""

    max_distance: Positive | None = None
    """Pairs of stations that lie further apart are left out."""
    permutations: Repeats | Literal[0] = 1000
    """0 leaves out the test of independence."""
    seed: Seed = 0
    """The same seed gives the same random draws."""


class Independence(Significance):
    statistic: Figure


class StationPair(ResultPart):
    a: str
    b: str
    distance: Figure
    years: int
    """That both have."""
    madogram: Figure
    extremal_coefficient: Figure
    """From 1, where extremes always come together, to about 2 for independence."""
    independence: Independence | None


class DependenceOverall(ResultPart):
    pairs: list[StationPair]
    field: FieldCount | None
    geographic: Annotated[bool, Field(description="Distances are then great-circle kilometres.")]
    seed: int


class DependenceResult(Outcome, DependenceOverall):
    series: list[StationEntry]
