"""Fit a series' resamples, and keep the replicates that intervals are read from."""

import numpy as np

from stormtail.fitting.estimators.estimator import Estimator
from stormtail.fitting.intervals import resamples
from stormtail.fitting.intervals.refits import refit
from stormtail.fitting.intervals.years import Years
from stormtail.numerics.arrays import Floats
from stormtail.prediction.estimates import Replicates
from stormtail.schema.fit import IntervalSpec


def bootstrap(
    estimator: Estimator,
    spec: IntervalSpec,
    coefficients: Floats,
    penalty: Floats,
    values: Floats | None = None,
    years: Years | None = None,
) -> Replicates:
    """Without `values` it simulates. Each series starts from the seed, alone or in a batch."""
    assert spec.replicates is not None
    likelihood, rng = estimator.likelihood, np.random.default_rng(spec.seed)
    cells = len(likelihood.occurrence.exposure) if likelihood.occurrence else 0
    found = []
    for count in resamples.parts(spec.replicates, likelihood.weights.size + cells):
        if values is None:
            drawn = resamples.simulated(likelihood, coefficients, rng, count)
        elif years is None:
            drawn = resamples.cases(likelihood, values, rng, count)
        else:
            drawn = resamples.whole_years(likelihood, values, years, rng, count)
        again = refit(estimator, drawn, coefficients, penalty, rng)
        with np.errstate(divide="ignore"):
            found.append(np.column_stack([again - coefficients, np.log(drawn.rates)]))
    errors = np.concatenate(found)
    errors = errors[np.isfinite(errors).all(axis=1)]
    if spec.type != "reflected":
        return Replicates.of(errors)
    # If the estimate is the truth plus such an error, then the truth is the estimate less one.
    signs, layout = np.full(errors.shape[1], -1.0), estimator.design.layout
    if layout.has_zeros:  # the log odds of a few zeros are far too skewed for that
        signs[layout.occurrence] = 1.0
    return Replicates.of(signs * errors)
