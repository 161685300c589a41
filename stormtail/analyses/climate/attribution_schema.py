"""The request and the result of `analyses/attribution`."""

from stormtail.analyses.core.columns import Measured, Years
from stormtail.analyses.core.requests import FitOptions
from stormtail.analyses.core.results import (
    Bounded,
    Entry,
    Outcome,
    ResultPart,
)
from stormtail.schema.base import Label, Number, Probability, Scalar
from stormtail.schema.fit import Repeats, Seed
from stormtail.schema.results import Interval


class AttributionOptions(FitOptions):
    """How much likelier, and how much stronger, an event is in one climate than in another."""

    value: Number
    """The event."""
    factual: dict[Label, Scalar]
    """The covariates of the climate as it is."""
    counterfactual: dict[Label, Scalar]
    """The covariates in the world to compare with, such as an earlier year."""
    replicates: Repeats | None = None
    """The default is the fit's own if it was bootstrapped, and else 1,000 new ones."""
    seed: Seed = 0
    """The same seed gives the same random draws."""
    level: Probability = 0.95
    """The confidence level of the intervals."""

    def effort(self) -> float:
        return float(self.replicates or 1000)


class Climate(ResultPart):
    probability: Bounded
    """That a year has the event."""
    return_period: Years[Bounded]
    impossible: float
    """The share of replicates in which the event lies past the distribution's end."""


class AttributionFindings(ResultPart, total=False):
    fit: str | None
    units: str | None
    value: Measured[float]
    factual: Climate
    counterfactual: Climate
    probability_ratio: Bounded
    """Null where it is infinite."""
    attributable_fraction: Bounded
    intensity_change: Measured[Bounded]
    """The value, less the one that is as rare in the counterfactual climate."""
    interval: Interval


class AttributionEntry(Entry, AttributionFindings):
    pass


class AttributionResult(Outcome, AttributionFindings):
    series: list[AttributionEntry]
