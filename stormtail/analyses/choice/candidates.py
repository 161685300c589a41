"""Fit the candidates of a stepwise search, each from where its series now stands."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache

import numpy as np

from stormtail.analyses.choice.stepwise import Candidate, Score
from stormtail.data.sample.sample import Sample
from stormtail.fitting.checks import unfit_values
from stormtail.fitting.estimators.estimator import Estimator
from stormtail.models.design.design import Design
from stormtail.models.design.groups import design_groups, values_of
from stormtail.models.design.model import Model
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import StormtailError

FAILED = Score(math.inf, math.nan, math.nan, np.empty(0))


class MaximumLikelihoodScorer:
    """For one distribution."""

    def __init__(
        self, samples: Sequence[Sample], model_of: Callable[[Candidate], Model], penalties: Floats
    ) -> None:
        self._samples, self._model_of, self._penalties = samples, cache(model_of), penalties
        self._values = values_of(samples)
        self._predictors = np.zeros((3, *self._values.shape))
        self._shared: dict[Hashable, Estimator] = {}
        self._usable = cache(lambda tail: ~unfit_values(tail, self._values))

    def _estimators(
        self, candidate: Candidate, members: list[int]
    ) -> Iterator[tuple[Ints, Estimator]]:
        """Each with the places among `members` of the series that it fits."""
        samples = [self._samples[k] for k in members]
        rows = {sample.rows for sample in samples}
        if len(rows) == 1 and (known := self._shared.get((candidate, *rows))):
            yield np.arange(len(members)), known
            return
        for places, design in design_groups(self._model_of(candidate), samples):
            if not isinstance(design, StormtailError):
                estimator = Estimator(design)
                if len(rows) == 1:
                    self._shared[candidate, *rows] = estimator
                yield np.array(places), estimator

    def stand_at(self, candidate: Candidate, members: list[int], scores: Sequence[Score]) -> None:
        for places, estimator in self._estimators(candidate, members):
            design, own = estimator.design, np.take(members, places)
            coefficients = np.array([scores[k].coefficients for k in places.tolist()])
            for predictors, part in zip(self._predictors, design.layout.slices, strict=True):
                linear = design.series_columns[..., part] @ coefficients[:, part, None]
                predictors[own, : design.rows.size] = linear[..., 0]

    def __call__(self, candidate: Candidate, members: list[int]) -> list[Score]:
        scores = [FAILED] * len(members)
        for places, whole in self._estimators(candidate, members):
            own, width = np.array(members)[places], whole.design.rows.size
            tried = self._usable(whole.design.layout.model.tail)[own].nonzero()[0]
            if not len(tried):
                continue
            own, design = own[tried], whole.design.take(tried)
            estimator = whole if design is whole.design else Estimator(design)
            # A spline's columns are not orthonormal, and its turns start each other.
            onward = any(candidate.terms) and not design.layout.smooths
            warm = _projected(design, self._predictors[:, own, :width]) if onward else None
            found = estimator.estimate(self._values[own, :width], warm)
            freedoms = estimator.freedoms(found)
            criteria = self._penalties[own] * freedoms - 2 * found.log_likelihoods
            figures = np.array([criteria, found.log_likelihoods, freedoms]).T.tolist()
            coefficients = found.coefficients.copy()
            for k in found.converged.nonzero()[0].tolist():
                criterion, likelihood, freedom = figures[k]
                scores[places[tried[k]]] = Score(criterion, likelihood, freedom, coefficients[k])
        return scores


def _projected(design: Design, predictors: Floats) -> Floats:
    """Onto orthonormal columns."""
    parts = zip(predictors * design.present, design.layout.slices, strict=True)
    sums = [(own[:, None] @ design.series_columns[..., part])[:, 0] for own, part in parts]
    return np.hstack(sums) / design.sizes[:, None]
