"""Requests for a fit and for predictions from one."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from stormtail.schema.base import Label, Number, Positive, Probability, Scalar, Spec, Whole, refusal
from stormtail.schema.limits import LIMITS
from stormtail.schema.model import ModelSpec
from stormtail.schema.sample import SampleSpec


def _few_enough(replicates: int) -> int:
    if replicates > LIMITS.replicates:
        raise refusal(f"ask for at most {LIMITS.replicates:,}, or raise STORMTAIL_MAX_REPLICATES")
    return replicates


Definition = Literal["annual", "recurrence"]


AtRows = Annotated[list[dict[Label, Scalar]], Field(min_length=1)]
Periods = list[Annotated[Positive, Field(le=1e12)]]


Method = Literal["mle", "gmle", "lmoments"]
UsualInterval = Literal["delta", "profile", "bootstrap"]
Seed = Annotated[Whole, Field(ge=0)]
Repeats = Annotated[Whole, Field(ge=20), AfterValidator(_few_enough)]


class Prior(Spec):
    """A beta distribution for the shape. The default is that of Martins and Stedinger (2000)."""

    alpha: Annotated[Number, Field(gt=1, le=1e6)] = 9.0
    beta: Annotated[Number, Field(gt=1, le=1e6)] = 6.0
    lower: Annotated[Number, Field(ge=-1)] = -0.5
    upper: Annotated[Number, Field(le=10)] = 0.5

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.lower >= self.upper:
            raise refusal("`lower` must be less than `upper`")
        return self


class IntervalSpec(Spec):
    method: Literal["delta", "sandwich", "profile", "bootstrap"] | None = None
    """The default is `delta` unless the operator has set another, and `bootstrap` for L-moments and
    mixtures."""
    level: Probability = 0.95
    type: Literal["reflected", "percentile"] | None = None
    """How replicates become an interval. The default is `reflected`, but `percentile` for mixtures."""
    resample: Literal["parametric", "cases", "years"] | None = None
    """The default is `years` for sub-annual rows that span ten or more, and else `parametric`."""
    replicates: Repeats | None = None
    """The default is 1,000, and 200 for mixtures."""
    seed: Seed | None = None
    """The default is 0."""
    _usual: UsualInterval = PrivateAttr("delta")

    @property
    def usual(self) -> UsualInterval:
        """The method where none is asked for and the model allows any."""
        return self._usual

    def with_usual(self, method: UsualInterval) -> Self:
        changed = self.model_copy()
        changed._usual = method
        return changed


class FitSpec(Spec):
    """All that a fit needs, less the series."""

    sample: SampleSpec | None = None
    """Without it the values are the extremes already."""
    model: ModelSpec
    method: Method = "mle"
    """Maximum likelihood, the same with a `prior` on the shape, or L-moments."""
    prior: Prior | None = None
    return_periods: Periods = [2.0, 10.0, 50.0, 100.0]
    """In years."""
    at: AtRows | None = None
    """Covariates for the levels. `time` may stand for the calendar's, and the value "observed"
    averages over the record. The default is the last row, with sub-annual covariates averaged."""
    interval: IntervalSpec = IntervalSpec()
    return_period_definition: Definition | None = None
    """The default is `recurrence` for `gpd` and `exponential`, and `annual` otherwise."""

    def with_usual_interval(self, method: UsualInterval) -> Self:
        return self.model_copy(update={"interval": self.interval.with_usual(method)})


class PredictionSpec(Spec):
    at: AtRows | None = None
    """Covariates, as in a fit's `at`, and with the same default."""
    return_periods: Periods = []
    """In years."""
    probabilities: list[Probability] = []
    """For quantiles of one row (one block, day or peak), not of the year."""
    values: list[Number] = []
    """For their probabilities of being passed, and their return periods."""
    return_period_definition: Definition | None = None
    """The default is the fit's."""
    level: Probability | None = None
    """Of the intervals. The default is the fit's."""
