"""The request and the result of `analyses/projection`."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from stormtail.analyses.climate.scenario_schema import Scenario, Scenarios
from stormtail.analyses.climate.scenarios import read_scenarios
from stormtail.analyses.core.columns import Measured, Ratio, Years
from stormtail.analyses.core.requests import FitOptions
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Outcome,
    ResultPart,
)
from stormtail.data.tables.dataset import DatasetStore
from stormtail.prediction.levels import yearly_rates
from stormtail.schema.base import Number, Probability, Scalar, Spec, Year, refusal
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import Definition, IntervalSpec, Periods


class Change(Spec):
    """Two times of the scenarios: years or dates."""

    first: Scalar
    """The earlier of the two times to compare."""
    last: Scalar
    """The later of the two times to compare."""


class DesignLife(Spec):
    first: Year
    """The first year."""
    last: Year
    """The last year."""
    risk: Probability | None = None
    """Of one exceedance or more in those years, for which the level is found. The default is 0.1."""
    level: Number | None = None
    """In place of `risk`, which is then found."""

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.last < self.first or (self.risk is not None and self.level is not None):
            raise refusal("give `first` ≤ `last`, and either `risk` or `level`")
        return self


class ProjectionOptions(FitOptions):
    """Carry fits into the future, along their trend or under scenarios of their covariates."""

    scenarios: Scenarios | None = None
    """Not needed if the model follows the calendar alone."""
    probabilities: Annotated[list[Probability], Field(max_length=50)] = []
    """Those of the quantiles to give, each between 0 and 1."""
    return_periods: Annotated[Periods, Field(max_length=50)] | None = None
    """The default is 100 years, unless there are `probabilities`."""
    return_period_definition: Definition | None = None
    """`annual`: passed with a chance of 1 in T in a year. `recurrence`: once in T years."""
    years: Annotated[list[Year], Field(min_length=1, max_length=9999)] | None = None
    """Report these years only."""
    change: Change | None = None
    """The default is from the first time reported to the last."""
    design_life: DesignLife | None = None
    """The years that a structure must last, with its risk or its level."""
    by_scenario: bool | None = None
    """Report each scenario, with intervals. The default is to do so for one fit, and not for many."""
    level: Probability = 0.95
    """The confidence level of the intervals. The default is that of `interval`, if it has one."""
    interval: IntervalSpec | None = None
    """For `series`, as in a fit. For a design life, choose the method `bootstrap`."""

    @model_validator(mode="before")
    @classmethod
    def _level_of_interval(cls, sent: Any) -> Any:
        interval = sent.get("interval") if isinstance(sent, dict) else None
        stated = isinstance(interval, dict) and "level" in interval
        return {"level": sent["interval"]["level"]} | sent if stated else sent

    def fit_interval(self) -> IntervalSpec:
        return self.interval or IntervalSpec()

    @property
    def periods(self) -> list[float]:
        default = [] if self.probabilities else [100.0]
        return default if self.return_periods is None else self.return_periods

    def futures(self) -> Scenarios:
        life = range(self.design_life.first, self.design_life.last + 1) if self.design_life else ()
        if self.scenarios is None and not (years := sorted({*(self.years or ()), *life})):
            raise StormtailError("invalid_request", "Give `scenarios`, `years` or a `design_life`.")
        return self.scenarios or [Scenario(times=years)]

    def effort(self) -> float:
        bootstrapped = self.interval is not None and self.interval.method == "bootstrap"
        return 1000.0 if self.design_life or bootstrapped else 100.0

    def check(self, store: DatasetStore) -> None:
        read_scenarios(self.futures(), store, ())
        yearly_rates(self.periods, self.return_period_definition or "recurrence")


class Asked(ResultPart):
    probability: Figure
    """That one row is at or below the value. Null for a return level."""
    period: Years[Figure]


class Projected(Asked):
    time: int | str
    year: int
    value: Measured[Figure]
    lower: Measured[Figure]
    upper: Measured[Figure]
    extrapolated: bool
    """A covariate lies outside the fitted range."""


class Changed(Asked):
    first: int | str
    last: int | str
    absolute: Measured[Figure]
    absolute_lower: Measured[Figure]
    absolute_upper: Measured[Figure]
    relative: Figure
    """As a share of the first value's size."""
    relative_lower: Figure
    relative_upper: Figure
    extrapolated: bool


class LifeRisk(ResultPart):
    """Bounds are null for whichever of `level` and `risk` was given."""

    first: int
    last: int
    level: Measured[Figure]
    level_lower: Measured[Figure]
    level_upper: Measured[Figure]
    risk: Figure
    risk_lower: Figure
    risk_upper: Figure
    waiting_time: Years[Figure]
    """The mean years from `first` to an exceedance of `level`."""
    waiting_time_lower: Years[Figure]
    waiting_time_upper: Years[Figure]


class ScenarioEntry(ResultPart):
    name: str
    quantiles: list[Projected]
    return_levels: list[Projected]
    changes: list[Changed]
    design_life: LifeRisk | None


class Spread(ResultPart):
    """Over the scenarios. It leaves out the error of the fit."""

    median: Measured[Figure]
    min: Measured[Figure]
    lower_quartile: Measured[Figure]
    upper_quartile: Measured[Figure]
    max: Measured[Figure]


class EnsembleRow(Asked, Spread):
    time: int | str
    year: int
    scenarios: int
    extrapolated: int
    """How many of them lie outside the fitted range."""


class EnsembleChange(Asked):
    first: int | str
    last: int | str
    absolute: Spread
    relative: Ratio[Spread]


class EnsembleLife(ResultPart):
    level: Spread
    risk: Ratio[Spread]
    waiting_time: Years[Spread]


class ProjectionFindings(ResultPart, total=False):
    fit: str | None
    units: str | None
    return_period_definition: Definition
    scenarios: list[ScenarioEntry]
    ensemble: list[EnsembleRow]
    change: list[EnsembleChange]
    design_life: EnsembleLife | None
    interval_method: str
    """That of changes and of a design life: `bootstrap`, `credible`, or else `delta`."""
    fitted_distribution: str


class ProjectionEntry(Entry, ProjectionFindings):
    pass


class ProjectionResult(Outcome, ProjectionFindings):
    series: list[ProjectionEntry]
