"""A finished fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from stormtail.data.sample.partition import block_labels
from stormtail.data.series.times import Times
from stormtail.fitting.estimators.estimator import Estimator
from stormtail.fitting.intervals.profile import Optimum, profiled_levels
from stormtail.models.design.design import Design
from stormtail.models.design.observation import RowDistributions
from stormtail.numerics.arrays import Floats, Ints, finite_or_none
from stormtail.prediction.predict import Predictor, can_profile, predict
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import PredictionSpec, Prior
from stormtail.schema.results import Extremes, FitResult, Prediction


@dataclass(frozen=True, eq=False)
class Observed:
    """The extremes behind a fit, which outlive the series that they came from."""

    values: Floats
    positions: Ints
    times: Times | None
    with_zeros: "Observed | None" = None
    """Where these are only the positive ones, all of them."""
    yearly_passes: Floats | None = None
    """What the record check found for each year, unless each extreme is that of a year."""


class StationFit(NamedTuple):
    """A stored fit without its data, and what a forecast must know of its record."""

    id: str
    predictor: Predictor
    units: str | None
    step: float | None
    """Of the record or its window, in seconds. None where it has one row a year, or no regular step."""
    warnings: list[str]
    """Their codes."""
    months: Sequence[int] | None = None
    """The season that its levels are for."""


@dataclass(frozen=True, eq=False)
class Fitted:
    result: FitResult
    predictor: Predictor
    design: Design
    observed: Observed
    prior: Prior | None
    penalty: Floats
    """On each coefficient, for smoothing splines."""

    @property
    def estimator(self) -> Estimator:
        return Estimator(self.design, self.result.method, self.prior)

    @property
    def optimum(self) -> Optimum:
        likelihood, own = self.estimator.likelihood, self.predictor
        responses = likelihood.responses(self.observed.values[None])
        return Optimum(
            likelihood, responses, own.coefficients[None], own.covariance[None], self.penalty[None]
        )

    @property
    def distributions(self) -> RowDistributions:
        """Of each extreme."""
        return self.design.distributions(self.predictor.coefficients)

    def of_heads(self) -> "Fitted":
        """With only the most extreme value of each block, which is what its levels describe."""
        if self.design.rows.ranks is None:
            return self
        own, heads = self.observed, self.design.rows.heads
        times = own.times and own.times.take(heads)
        observed = replace(
            own, values=own.values[heads], positions=own.positions[heads], times=times
        )
        return replace(self, design=self.design.of_heads(), observed=observed)

    @property
    def profiling(self) -> Predictor:
        return replace(self.predictor, profile=partial(profiled_levels, self.optimum))

    def predict(self, spec: PredictionSpec) -> Prediction:
        """With intervals of the fit's own kind."""
        return predict(
            self.profiling if can_profile(self.predictor, spec) else self.predictor, spec
        )

    def named_draws(self) -> dict[str, Floats]:
        """Of each reported coefficient, and of any rate of peaks or share of zeros, as (chain, draw)."""
        draws, posterior, layout = self.predictor.draws, self.result.posterior, self.design.layout
        if draws is None or posterior is None:
            detail = 'Only a Bayesian fit has draws. Send it again with "method": "bayes".'
            raise StormtailError("conflict", detail)
        coefficients = draws.centre + draws.drawn.shifts
        names = (f"{parameter}_{term}" for parameter, term in layout.terms)
        named = dict(zip(names, layout.transform @ coefficients.T, strict=True))
        if layout.model.family.peaks == "excess" and not layout.rate:
            named["rate"] = layout.extremes_a_year * draws.drawn.rates
        if layout.has_zeros:
            named["zero_probability"] = layout.zero_probabilities(coefficients)
        return {name: x.reshape(posterior.chains, -1) for name, x in named.items()}

    def require_record(self) -> None:
        if not self.design.rows.size:
            detail = (
                "This fit is for a place or a duration without a record, so there is nothing to "
                "set it against. Use its predictions, or the fit of one that has a record."
            )
            raise StormtailError("conflict", detail)

    def require_own_estimate(self) -> None:
        """For work that fits the record again."""
        if self.result.pooled or self.result.method == "ema":
            how = "together with other records" if self.result.pooled else "by Bulletin 17C"
            detail = (
                f"This fit was estimated {how}, so it cannot be fitted again alone. Send its series "
                "with a `model`."
            )
            raise StormtailError("invalid_request", detail)

    def extremes(self) -> Extremes:
        layout, observed = self.design.layout, self.observed.with_zeros or self.observed
        rows, blocked = (
            self.design.with_zeros or self.design.rows,
            self.result.sample.in_blocks,
        )
        return Extremes(
            observed.values.tolist(),
            None if observed.times is None else observed.times.labels(),
            observed.positions.tolist(),
            block_labels(rows, layout.cadence.per_year) if blocked else None,
            {name: rows.variable(name).tolist() for name in layout.model.variables},
            *(map(finite_or_none, rows.censoring.bounds) if rows.censoring else ()),
        )
