"""A finished fit."""

from dataclasses import dataclass

from stormtail.arrays import Floats, Ints
from stormtail.design.design import Design
from stormtail.design.law import Theta
from stormtail.estimation.estimator import Estimator
from stormtail.prediction.predict import Predictor
from stormtail.results import Extremes, FitResult
from stormtail.sample.partition import block_labels
from stormtail.series.times import Times
from stormtail.spec.fit import Prior


@dataclass(frozen=True, eq=False)
class Observed:
    """The extremes behind a fit, which outlive the series that they came from."""

    values: Floats
    positions: Ints
    times: Times | None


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
    def theta(self) -> Theta:
        """The predictors at each extreme."""
        coefficients = self.predictor.coefficients[None]
        return tuple(
            part[0] for part in self.design.layout.theta(self.design.columns, coefficients)
        )

    def extremes(self) -> Extremes:
        design, observed = self.design, self.observed
        blocked = self.result.sample.method == "blocks"
        return Extremes(
            observed.values.tolist(),
            None if observed.times is None else observed.times.labels(),
            observed.positions.tolist(),
            block_labels(design.rows, design.layout.cadence.per_year) if blocked else None,
            {name: column.tolist() for name, column in design.data.items()},
        )
