"""The prior on the shape: how far it overrules the data, and its own uncertainty."""

import numpy as np

from stormtail.fitting.estimators.estimator import Estimated
from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.estimators.search import search
from stormtail.fitting.optimiser.problem import NO_PRIOR, Problem
from stormtail.numerics.arrays import Floats
from stormtail.schema.fit import Prior


def mode_of(prior: Prior) -> float:
    share = (prior.alpha - 1) / (prior.alpha + prior.beta - 2)
    return prior.lower + share * (prior.upper - prior.lower)


def prior_conflicts(likelihood: Likelihood, found: Estimated) -> Floats:
    """Twice what the likelihood and the prior each give up, from their own maxima, to agree."""
    prior, size = likelihood.prior, likelihood.design.layout.family_size
    assert prior is not None
    responses = likelihood.responses(found.values)
    own, penalties = found.coefficients[:, :size], found.penalties[:, :size]
    together = search(likelihood, responses, None, own, penalties)[0].value
    free = likelihood.problem._replace(prior=NO_PRIOR)
    alone = search(likelihood, responses, None, own, penalties, free)[0].value
    mode = mode_of(prior)
    highest = (prior.alpha - 1) * np.log(mode - prior.lower)
    highest += (prior.beta - 1) * np.log(prior.upper - mode)
    return np.asarray(2 * (together - alone + highest))


def slid_problem(likelihood: Likelihood, rng: np.random.Generator) -> Problem:
    """The problem with its prior moved, so that the mode lies at one draw from the prior."""
    prior, (a, b, low, high) = likelihood.prior, likelihood.problem.prior
    assert prior is not None
    shift = low + (high - low) * rng.beta(prior.alpha, prior.beta) - mode_of(prior)
    return likelihood.problem._replace(prior=(a, b, low + shift, high + shift))
