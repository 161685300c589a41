"""Fit the candidates of a stepwise search, each from where its series now stands."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from stormtail.analyses.choice.stepwise import Candidate, Score
from stormtail.data.sample.sample import Sample
from stormtail.fitting.checks import unfit_values
from stormtail.fitting.estimators.estimator import Estimator
from stormtail.models.design.design import build_design
from stormtail.models.design.model import Model
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import StormtailError

FAILED = Score(math.inf, math.nan, math.nan, np.empty(0))


class MaximumLikelihoodScorer:
    """For one distribution, on samples that share their rows."""

    def __init__(
        self, samples: Sequence[Sample], model_of: Callable[[Candidate], Model], penalty: float
    ) -> None:
        self._sample, self._model_of, self._penalty = samples[0], model_of, penalty
        self._values = np.stack([sample.values for sample in samples])
        self._estimators: dict[Candidate, Estimator | None] = {}
        self._predictors = np.zeros((3, *self._values.shape))

    def _estimator(self, candidate: Candidate) -> Estimator | None:
        if candidate not in self._estimators:
            try:
                self._estimators[candidate] = Estimator(
                    build_design(self._model_of(candidate), self._sample)
                )
            except StormtailError:
                self._estimators[candidate] = None
        return self._estimators[candidate]

    def stand_at(self, candidate: Candidate, members: list[int], scores: Sequence[Score]) -> None:
        estimator = self._estimator(candidate)
        assert estimator is not None
        design, coefficients = estimator.design, np.array([score.coefficients for score in scores])
        for predictors, part in zip(self._predictors, design.layout.slices, strict=True):
            predictors[members] = coefficients[:, part] @ design.columns[:, part].T

    def __call__(self, candidate: Candidate, members: list[int]) -> list[Score]:
        scores, values = [FAILED] * len(members), self._values[members]
        if (estimator := self._estimator(candidate)) is None:
            return scores
        design, warm = estimator.design, None
        if not len(tried := np.flatnonzero(~unfit_values(design.layout.model.tail, values))):
            return scores
        if any(candidate.terms):
            warm = self._projected(estimator, self._predictors[:, np.take(members, tried)])
        found = estimator.estimate(values[tried], warm)
        figures = (tried, found.converged, found.log_likelihoods, estimator.freedoms(found))
        for (i, converged, likelihood, freedom), own in zip(
            zip(*(x.tolist() for x in figures), strict=True), found.coefficients.copy(), strict=True
        ):
            if converged:
                scores[i] = Score(
                    self._penalty * freedom - 2 * likelihood, likelihood, freedom, own
                )
        return scores

    @staticmethod
    def _projected(estimator: Estimator, predictors: Floats) -> Floats | None:
        """Onto orthonormal columns. A spline's are not, and its turns start each other."""
        design = estimator.design
        if design.layout.smooths:
            return None
        parts = zip(predictors, design.layout.slices, strict=True)
        return np.hstack([own @ design.columns[:, part] for own, part in parts]) / design.rows.size
