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


Method = Literal["mle", "gmle", "lmoments", "bayes"]
UsualInterval = Literal["delta", "profile", "bootstrap"]
Seed = Annotated[Whole, Field(ge=0)]
Repeats = Annotated[Whole, Field(ge=20), AfterValidator(_few_enough)]


class Prior(Spec):
    """A beta distribution for the shape. The default is that of Martins and Stedinger (2000)."""

    alpha: Annotated[Number, Field(gt=1, le=1e6)] = 9.0
    """The beta distribution's first parameter."""
    beta: Annotated[Number, Field(gt=1, le=1e6)] = 6.0
    """Its second parameter."""
    lower: Annotated[Number, Field(ge=-1)] = -0.5
    """The least shape that is allowed."""
    upper: Annotated[Number, Field(le=10)] = 0.5
    """The greatest shape that is allowed."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.lower >= self.upper:
            raise refusal("`lower` must be less than `upper`")
        return self


class NormalPrior(Spec):
    """On a coefficient as it is reported: on the link scale, for the covariates as sent."""

    parameter: Literal["location", "scale", "shape", "rate"]
    """The parameter that the coefficient belongs to."""
    term: Label = "Intercept"
    """The coefficient's name, as a fit lists it."""
    mean: Annotated[Number, Field(gt=-1e100, lt=1e100)]
    """Of the prior, on the scale of the parameter's link."""
    standard_deviation: Annotated[Number, Field(gt=1e-100, lt=1e100)]
    """Of the prior, on the same scale."""


class Sampler(Spec):
    effective_draws: Annotated[Whole, Field(ge=100, le=50_000)] = 2000
    """Sampling goes on until every coefficient has this many."""
    chains: Annotated[Whole, Field(ge=1, le=16)] = 4
    """How many independent chains are run."""
    seed: Seed = 0
    """The same seed gives the same random draws."""


class IntervalSpec(Spec):
    method: Literal["delta", "sandwich", "profile", "bootstrap", "credible"] | None = None
    """The default is `delta` unless the operator has set another, and `bootstrap` for L-moments and
    mixtures. A Bayesian fit takes `credible` only."""
    level: Probability = 0.95
    """The chance that an interval holds the true value."""
    type: Literal["reflected", "percentile"] | None = None
    """How replicates become an interval. The default is `reflected`, but `percentile` for mixtures."""
    resample: Literal["parametric", "cases", "years"] | None = None
    """The default is `years` for sub-annual rows that span ten or more, and else `parametric`."""
    replicates: Repeats | None = None
    """The default is 1,000, and 200 for mixtures."""
    seed: Seed | None = None
    """The default is 0."""
    preferred: UsualInterval | None = None
    """The method where none is given and the model allows it. The default is the operator's."""
    _usual: UsualInterval = PrivateAttr("delta")

    @property
    def usual(self) -> UsualInterval:
        """The method where none is asked for and the model allows any."""
        return self.preferred or self._usual

    def with_usual(self, method: UsualInterval) -> Self:
        changed = self.model_copy()
        changed._usual = method
        return changed


class FitSpec(Spec):
    """All that a fit needs, less the series."""

    sample: SampleSpec | None = None
    """Without it the values are the extremes already."""
    model: ModelSpec
    """The distribution, and formulas for its parameters."""
    method: Method = "mle"
    """Maximum likelihood, the same with a `prior` on the shape, L-moments, or the posterior."""
    prior: Prior | None = None
    """For `gmle`: a beta distribution of the shape."""
    priors: Annotated[list[NormalPrior], Field(max_length=200)] | None = None
    """For `bayes`. Other coefficients are flat, but the shape has a weak prior by default."""
    sampler: Sampler | None = None
    """For `bayes`."""
    return_periods: Periods = [2.0, 10.0, 50.0, 100.0]
    """In years."""
    at: AtRows | None = None
    """Covariates for the levels. `time` may stand for the calendar's, and the value "observed"
    averages over the record. The default is the last row, with sub-annual covariates averaged."""
    interval: IntervalSpec = IntervalSpec()
    """How the uncertainty of each level is worked out."""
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
