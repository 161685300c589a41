"""The request and the result of `analyses/thresholds`."""

from typing import Annotated

from pydantic import Field

from stormtail.analyses.core.columns import Measured, Years
from stormtail.analyses.core.results import (
    Bounded,
    Entry,
    Failure,
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.analyses.core.sampling_options import PeakOptions
from stormtail.data.series.series import AvailableVariables
from stormtail.fitting.plan import Plan, make_plan
from stormtail.schema.base import Positive, Probability
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.fit import FitSpec, IntervalSpec, Repeats, Seed
from stormtail.schema.model import ModelSpec
from stormtail.schema.sample import Peaks, Quantile, Separation, Threshold


class ThresholdOptions(PeakOptions):
    """Fit a GPD over many thresholds, to see where its parameters settle."""

    thresholds: Annotated[list[Threshold], Field(min_length=1, max_length=200)] | None = None
    """The default is up to 20 quantiles, the last with about 20 values beyond it."""
    separation: Separation | None = None
    """As in a sample of peaks, whose own is the default."""
    return_period: Annotated[Positive, Field(le=1e9)] = 100.0
    """In years: the one whose level is shown at each threshold."""
    level: Probability = 0.95
    """The confidence level of the intervals."""
    significance: Probability = 0.05
    """The false discovery rate at which thresholds are rejected."""
    replicates: Repeats = 200
    """How many samples are simulated. More take longer, and vary less."""
    seed: Seed = 0
    """The same seed gives the same random draws."""

    def plan(self, threshold: Threshold, months: list[int] | None) -> Plan:
        """For the series as `blocked` gives it, with any window applied."""
        given = self.model_dump(include={"separation"}, exclude_none=True) | {"months": months}
        base = self.sample if isinstance(self.sample, Peaks) else Peaks(threshold=0.0)
        spec = FitSpec(
            sample=base.model_copy(update=given | {"threshold": threshold, "window": None}),
            model=ModelSpec(distribution="gpd", tail=self.tail),
            return_periods=[self.return_period],
            interval=IntervalSpec(level=self.level),
        )
        return make_plan(spec)

    def effort(self) -> float:
        return self.replicates * len(self.thresholds or range(20)) / 10

    def check_available(self, available: AvailableVariables) -> None:
        super().check_available(available)
        if any(isinstance(u, Quantile) and u.formula for u in self.thresholds or ()):
            detail = "A scan is of constant thresholds. Leave `formula` out."
            raise StormtailError("invalid_request", detail).within("thresholds")
        self.plan(0.0, self.season).check_available(available)


class ThresholdFigures(ResultPart, total=False):
    rate: Bounded
    """Peaks a year."""
    mean_excess: Measured[Bounded]
    scale: Measured[Bounded]
    shape: Bounded
    modified_scale: Measured[Bounded]
    return_level: Measured[Bounded]
    p_value: Figure
    """Of the Anderson–Darling test."""


class ThresholdRow(ThresholdFigures):
    threshold: Measured[float]
    peaks: int
    error: Failure | None
    warnings: list[Notice]


class Suggestion(ResultPart):
    threshold: Measured[Figure]
    rule: str


class ThresholdFindings(ResultPart, total=False):
    units: str | None
    return_period: Years[float]
    suggested: Suggestion
    thresholds: list[ThresholdRow]


class ThresholdEntry(Entry, ThresholdFindings):
    pass


class ThresholdOverall(ResultPart):
    seed: int


class ThresholdResult(Outcome, ThresholdOverall):
    series: list[ThresholdEntry]
