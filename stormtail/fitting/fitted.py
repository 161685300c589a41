"""A finished fit."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from stormtail.data.sample.partition import block_labels
from stormtail.data.series.times import Times
from stormtail.fitting.estimators.estimator import Estimator
from stormtail.fitting.intervals.profile import Optimum, profiled_levels
from stormtail.models.design.design import Design
from stormtail.models.design.observation import RowDistributions, row_distributions
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction.predict import Predictor, can_profile, predict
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
    """Of the record, in seconds. None where it has one row a year, or no regular step."""
    warnings: list[str]
    """Their codes."""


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
        design = self.design
        return row_distributions(design.layout, design.columns, self.predictor.coefficients)

    @property
    def profiling(self) -> Predictor:
        return replace(self.predictor, profile=partial(profiled_levels, self.optimum))

    def predict(self, spec: PredictionSpec) -> Prediction:
        """With intervals of the fit's own kind."""
        return predict(
            self.profiling if can_profile(self.predictor, spec) else self.predictor, spec
        )

    def extremes(self) -> Extremes:
        layout, observed = self.design.layout, self.observed.with_zeros or self.observed
        rows, blocked = (
            self.design.with_zeros or self.design.rows,
            self.result.sample.method == "blocks",
        )
        return Extremes(
            observed.values.tolist(),
            None if observed.times is None else observed.times.labels(),
            observed.positions.tolist(),
            block_labels(rows, layout.cadence.per_year) if blocked else None,
            {name: rows.variable(name).tolist() for name in layout.model.variables},
        )
