"""A covariance that lets the rows of one year depend on each other in any way."""

import numpy as np

from stormtail.fitting.estimators.estimator import Estimated
from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.intervals.years import Years, occurrences_in
from stormtail.fitting.optimiser.newton import derivatives
from stormtail.fitting.optimiser.problem import NO_PRIOR
from stormtail.numerics.arrays import Floats


def sandwich(likelihood: Likelihood, found: Estimated, years: Years) -> Floats:
    """The spread of the years' influences on one fit's coefficients and, last, on the log of its
    rate of peaks."""
    problem, layout = likelihood.problem._replace(prior=NO_PRIOR), likelihood.design.layout
    responses, count, size = likelihood.responses(found.values), len(years), layout.family_size
    scores, own = np.empty((count, layout.size)), found.coefficients[:, :size].copy()
    for year in range(count):
        weights = likelihood.weights * (years.of_rows == year)
        scores[year, :size] = -derivatives(problem, responses, weights, own)[1][0]
        if occurrence := likelihood.occurrence:
            alone = occurrences_in(likelihood.design, years, np.eye(1, count, year))
            scores[year, size:] = -occurrence.derivatives(found.coefficients[:, size:], *alone)[1]
    rows = np.bincount(years.of_rows, minlength=count)
    on_rate = rows / rows.sum() - years.observed / years.observed.sum()
    on_rate *= layout.cycle.relative_variance > 0
    influences = np.column_stack([(scores - scores.mean(axis=0)) @ found.covariances[0], on_rate])
    joint = influences.T @ influences * count / (count - 1)
    # A spline's penalty stands for what its curve may miss, which the scores cannot show.
    joint[:-1, :-1] += found.covariances[0] * found.penalties[0] @ found.covariances[0]
    joint[-1, -1] += layout.extremal_variance
    return joint
