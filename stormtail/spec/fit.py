"""Requests for a fit and for predictions from one."""

from typing import Annotated, Literal

from pydantic import Field

from stormtail.spec.base import Label, Number, Positive, Probability, Scalar, Spec
from stormtail.spec.model import ModelSpec
from stormtail.spec.sample import SampleSpec

Definition = Literal["annual", "recurrence"]


AtRows = Annotated[list[dict[Label, Scalar]], Field(min_length=1, fail_fast=True)]
Periods = Annotated[list[Annotated[Positive, Field(le=1e12)]], Field(fail_fast=True)]


class IntervalSpec(Spec):
    method: Literal["delta"] = "delta"
    level: Probability = 0.95


class FitSpec(Spec):
    """All that a fit needs, less the series."""

    sample: SampleSpec | None = None
    """Without it the values are the extremes already."""
    model: ModelSpec
    method: Literal["mle"] = "mle"
    return_periods: Periods = [2.0, 10.0, 50.0, 100.0]
    """In years."""
    at: AtRows | None = None
    """Covariates for the levels; `time` may stand for the calendar's. Default: the last row."""
    interval: IntervalSpec = IntervalSpec()
    return_period_definition: Definition | None = None
    """The default is `recurrence` for `gpd` and `exponential`, and `annual` otherwise."""


class PredictionSpec(Spec):
    at: AtRows | None = None
    """Covariates; `time` may stand for the calendar's. Default: the last row observed."""
    return_periods: Periods = []
    """In years."""
    probabilities: Annotated[list[Probability], Field(fail_fast=True)] = []
    """For quantiles of one row (one block, day or peak), not of the year."""
    values: Annotated[list[Number], Field(fail_fast=True)] = []
    """For their probabilities of being passed, and their return periods."""
    return_period_definition: Definition | None = None
    """The default is the fit's."""
    level: Probability | None = None
    """Of the intervals. The default is the fit's."""
