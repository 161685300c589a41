"""The request and the result of `analyses/goodness-of-fit`."""

from typing import Literal

from stormtail.analyses.core.requests import FitOptions
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Outcome,
    ResultPart,
    Tested,
)
from stormtail.schema.base import Probability
from stormtail.schema.fit import Repeats, Seed


class GoodnessOptions(FitOptions):
    """Test whether the data could have come from their fitted model."""

    replicates: Repeats = 1000
    """How many samples are simulated. More take longer, and vary less."""
    seed: Seed = 0
    """The same seed gives the same random draws."""
    significance: Probability = 0.05
    """Below it the truncated test rejects the Gumbel, and goes on to its second stage."""

    def effort(self) -> float:
        return 2.0 * self.replicates


class Transformed(Tested):
    """The test again, on values that the fitted GEV has made Gumbel."""

    shape: float


class TruncatedGumbel(Tested):
    transformed: Transformed | None
    accepted: Literal["gumbel", "frechet", "weibull"] | None


class ShapeZero(Tested):
    """By the likelihood ratio."""

    degrees_of_freedom: Figure


class GoodnessFindings(ResultPart, total=False):
    fit: str | None
    n: int
    anderson_darling: Tested
    cramer_von_mises: Tested
    kolmogorov_smirnov: Tested
    failed_replicates: int
    truncated_gumbel: TruncatedGumbel | None
    """Null for peaks, and with covariates."""
    shape_zero: ShapeZero | None
    """Null where the family has no extreme value index."""


class GoodnessEntry(Entry, GoodnessFindings):
    pass


class GoodnessOverall(ResultPart):
    replicates: int
    seed: int


class GoodnessResult(Outcome, GoodnessOverall):
    series: list[GoodnessEntry]
