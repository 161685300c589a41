"""A covariance that lets the rows of one year depend on each other in any way."""

import numpy as np

from stormtail.arrays import Floats
from stormtail.estimation.estimator import Estimated
from stormtail.estimation.likelihood import Likelihood
from stormtail.optimiser.newton import derivatives
from stormtail.optimiser.problem import NO_PRIOR
from stormtail.uncertainty.years import Years


def sandwich(likelihood: Likelihood, found: Estimated, years: Years) -> Floats:
    """The bread is the plain covariance, and the meat the spread of the years' scores."""
    problem = likelihood.problem._replace(prior=NO_PRIOR)
    responses, count = likelihood.responses(found.values), len(years)
    scores = np.empty((len(found), count, found.coefficients.shape[1]))
    for year in range(count):
        weights = likelihood.weights * (years.of_rows == year)
        scores[:, year] = derivatives(problem, responses, weights, found.coefficients)[1]
    scores -= scores.mean(axis=1, keepdims=True)
    meat = scores.transpose(0, 2, 1) @ scores * count / (count - 1)
    return found.covariances @ meat @ found.covariances
