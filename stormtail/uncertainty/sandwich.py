"""A covariance that lets the rows of one year depend on each other in any way."""

import numpy as np

from stormtail.arrays import Floats
from stormtail.estimation.estimator import Estimated
from stormtail.estimation.likelihood import Likelihood
from stormtail.optimiser.newton import derivatives
from stormtail.optimiser.problem import NO_PRIOR
from stormtail.uncertainty.years import Years


def sandwich(likelihood: Likelihood, found: Estimated, years: Years) -> Floats:
    """The spread of the years' influences on one fit's coefficients and, last, on the log of its
    rate of peaks."""
    problem = likelihood.problem._replace(prior=NO_PRIOR)
    responses, count = likelihood.responses(found.values), len(years)
    scores = np.empty((count, found.coefficients.shape[1]))
    for year in range(count):
        weights = likelihood.weights * (years.of_rows == year)
        scores[year] = -derivatives(problem, responses, weights, found.coefficients)[1][0]
    rows = np.bincount(years.of_rows, minlength=count)
    on_rate = rows / rows.sum() - years.watched / years.watched.sum()
    influences = np.column_stack([(scores - scores.mean(axis=0)) @ found.covariances[0], on_rate])
    return influences.T @ influences * count / (count - 1)
