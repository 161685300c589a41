"""What a fit and a prediction report. The HTTP API sends exactly these fields."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from pydantic import ConfigDict

from stormtail.schema.errors import Notice
from stormtail.schema.fit import Definition, Method
from stormtail.schema.names import Parameter, Quantity
from stormtail.schema.series import RecordKind

At = dict[str, bool | int | float | str | None]
"""Values of covariates, with None for one that is averaged over the record."""
Pooling = Literal["region", "durations", "surface"]
Parameters = dict[str, float | None]


class Result:
    """Results are plain dataclasses, as batches make millions; pydantic only describes them."""

    __slots__ = ()
    __pydantic_config__: ClassVar = ConfigDict(use_attribute_docstrings=True, extra="forbid")


@dataclass(frozen=True, slots=True)
class Coefficient(Result):
    """On the link scale, for the covariates as sent."""

    parameter: Quantity
    term: str
    estimate: float
    standard_error: float | None
    lower: float | None
    upper: float | None
    r_hat: float | None = None
    """This and the next are for a Bayesian fit."""
    effective_draws: float | None = None


@dataclass(frozen=True, slots=True)
class ReturnLevel(Result):
    period: float
    """In years."""
    at: At
    level: float | None
    standard_error: float | None
    lower: float | None
    upper: float | None
    averaged: list[str] = field(default_factory=list)
    """The covariates that were averaged over the record. They are null in `at`."""
    predictive_level: float | None = None
    """For a Bayesian fit: the level whose chance, averaged over the draws, is that of the period."""


@dataclass(frozen=True, slots=True)
class ThresholdCoefficient(Result):
    term: str
    estimate: float


@dataclass(frozen=True, slots=True)
class WindowSummary(Result):
    statistic: Literal["sum", "mean"]
    steps: int | None
    """Null where the record was not sent, but only its maxima."""
    hours: float | None
    """Null where the values have no time step."""


@dataclass(frozen=True, slots=True)
class SampleSummary(Result):
    method: Literal["values", "blocks", "peaks", "largest"]
    n: int
    """Extremes taken, before any were dropped for a missing covariate."""
    per_year: float
    """Rows or blocks in a year."""
    years_observed: float
    """The sum of the spans of time that the rows with a value stand for."""
    threshold: float | None = None
    """As it was asked for; null where it follows a formula."""
    rate: float | None = None
    """Peaks a year."""
    exceedances: int | None = None
    """Values beyond the threshold, before declustering."""
    separation: float | None = None
    """In steps."""
    extremal_index: float | None = None
    """The model's, or the estimate that chose the separation."""
    blocks_dropped: tuple[int | str, ...] = ()
    """The first 1,000 blocks with too little coverage."""
    record: RecordKind | None = None
    """The kind of record. Null in a fit that version 0.1 stored."""
    effective_threshold: float | None = None
    """What excesses are measured from. It differs from `threshold` where values are rounded."""
    resolution: float | None = None
    """The step of that rounding."""
    threshold_coefficients: tuple[ThresholdCoefficient, ...] | None = None
    rows_per_year: float | None = None
    """For blocks, in the record that they were taken from."""
    blocks: int | None = None
    """For the r largest, the blocks that they come from."""
    window: WindowSummary | None = None
    months: tuple[int, ...] | None = None
    """The season, where the levels are for some months alone."""

    @property
    def in_blocks(self) -> bool:
        return self.method in ("blocks", "largest")


@dataclass(frozen=True, slots=True)
class ChangePoint(Result):
    """Where the record divides into a milder and a more extreme part, against the model."""

    year: int | None
    """The last year before the change. Null for undated values."""
    years_before: int
    later: Literal["milder", "more_extreme"]
    p_value: float


@dataclass(frozen=True, slots=True)
class RecordCheck(Result):
    """The model's levels, set against the most extreme value of each year of its own record."""

    years: int
    ratio: float | None
    """Under 1, the record passes the model's levels less often than the model says."""
    tail_ratio: float | None
    """The same, for levels that are passed about once in five years or less."""
    p_value: float
    """Under 0.01, the record contradicts the model."""
    change_point: ChangePoint | None = None
    """Null unless its p-value is under 0.001."""


@dataclass(frozen=True, slots=True)
class Convergence(Result):
    converged: bool
    iterations: int
    starts: int
    newton_decrement: float
    """Squared: about twice the log-likelihood that remained before the last step."""


@dataclass(frozen=True, slots=True)
class Interval(Result):
    method: str
    level: float
    type: str | None = None
    """This and the rest describe a bootstrap."""
    resample: str | None = None
    replicates: int | None = None
    failed: int | None = None
    """Replicates that could not be fitted, and were left out."""
    seed: int | None = None
    advice: str | None = None
    """Names a method that would cover the true level more nearly as often as it claims."""


@dataclass(frozen=True, slots=True)
class Spline(Result):
    parameter: Parameter
    term: str
    degrees_of_freedom: float
    """Effective: what the curve adds to a straight line."""


@dataclass(frozen=True, slots=True)
class Component(Result):
    distribution: str
    weight: float
    weight_lower: float | None
    weight_upper: float | None
    location: float
    scale: float
    shape: float | None
    count: float
    """The values that it accounts for."""
    at_bounds: list[Parameter]


@dataclass(frozen=True, slots=True)
class Event(Result):
    position: int
    time: int | str | None
    value: float
    probabilities: list[float]
    """That it belongs to each component."""


@dataclass(frozen=True, slots=True)
class PriorUsed(Result):
    parameter: Quantity
    term: str | None
    """Null for the shape's mean over the rows."""
    distribution: Literal["normal", "beta"]
    mean: float
    standard_deviation: float


@dataclass(frozen=True, slots=True)
class Posterior(Result):
    chains: int
    draws: int
    """Those that are stored, in all chains together."""
    seed: int
    priors: list[PriorUsed]
    r_hat: float | None
    """The largest of any coefficient."""
    effective_draws: float | None
    """The smallest of any coefficient."""


@dataclass(frozen=True, slots=True)
class CensoringSummary(Result):
    """How many rows are known in each way."""

    exact: int
    interval: int
    below: int
    above: int


@dataclass(frozen=True, slots=True)
class FitResult(Result):
    distribution: str
    method: Method | Literal["ema"]
    """`ema` is the expected moments algorithm of Bulletin 17C."""
    units: str | None
    n: int
    log_likelihood: float | None
    """Of the data as sent, with all constants and without prior or penalty."""
    degrees_of_freedom: float
    aic: float | None
    bic: float | None
    splines: list[Spline]
    parameters: Parameters
    """On the natural scale; null where one varies."""
    components: list[Component]
    events: list[Event]
    """For a mixture, the 50 most extreme values."""
    shape_convention: str
    gev_equivalent: Parameters | None
    """For threshold models, the GEV of the annual maximum; null where a parameter varies."""
    return_period_definition: Definition
    interval: Interval
    sample: SampleSummary
    convergence: Convergence
    warnings: list[Notice]
    coefficients: list[Coefficient]
    covariance: list[list[float | None]]
    """In the order of `coefficients`."""
    return_levels: list[ReturnLevel]
    """By `at` row, then period."""
    record_check: RecordCheck | None = None
    """Null with under ten years, and for undated events."""
    zero_probability: float | None = None
    """With `zeros`, the share of the values that are 0."""
    posterior: Posterior | None = None
    pooled: Pooling | None = None
    """What the fit borrows from, if an analysis estimated it together with other records."""
    censoring: CensoringSummary | None = None
    """For a series that is known in part."""


@dataclass(frozen=True, slots=True)
class ParametersAt(Result):
    """On the natural scale; null where one varies through the year or the family has none."""

    at: At
    location: float | None = None
    scale: float | None = None
    shape: float | None = None


@dataclass(frozen=True, slots=True)
class QuantileAt(Result):
    probability: float
    """That one row is at or below the value."""
    at: At
    value: float | None
    standard_error: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, slots=True)
class Exceedance(Result):
    value: float
    at: At
    probability: float | None
    """That one row (one block, day or peak) passes the value."""
    annual_probability: float | None
    """That the value is passed at least once in the year."""
    return_period: float | None


@dataclass(frozen=True, slots=True)
class Prediction(Result):
    parameters: list[ParametersAt]
    return_levels: list[ReturnLevel]
    quantiles: list[QuantileAt]
    exceedances: list[Exceedance]
    return_period_definition: Definition
    interval: Interval
    warnings: list[Notice]


@dataclass(frozen=True, slots=True)
class Extremes(Result):
    """The values that the model was fitted to, in time order."""

    values: list[float]
    times: list[int] | list[str] | None
    """When each occurred."""
    positions: list[int]
    """Its place in the series, from 0, once that is in time order."""
    blocks: list[int] | list[str] | None
    """The label of its block."""
    covariates: dict[str, list[float] | list[str]]
    """The variables that the formulas use."""
    lower: list[float | None] | None = None
    """This and the next are for a series that is known in part, with null for an open end. Where
    they differ, the value only stands for the row: it is their middle, or the one that there is."""
    upper: list[float | None] | None = None
