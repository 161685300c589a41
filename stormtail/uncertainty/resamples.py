"""Ways to draw a sample again. Each gives responses and weights, which one compiled loop fits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stormtail.arrays import Floats
from stormtail.design.observation import response_at
from stormtail.estimation.estimator import Estimator
from stormtail.estimation.likelihood import Likelihood
from stormtail.limits import require_within
from stormtail.uncertainty.years import Years

_CELLS = 500_000
_COPIES = 6
"""A Poisson count of mean 1 passes this once in 12,000 draws."""


class Resample(NamedTuple):
    """As (replicate, row), or with one row that all share."""

    responses: Floats
    weights: Floats
    rates: Floats
    """For each replicate, its rate of peaks over the observed one."""


def parts(replicates: int, rows: int) -> Iterator[int]:
    """How many replicates to draw at a time, so that memory stays small."""
    require_within(
        "resampled_rows", replicates * rows, "Rows × replicates", "Ask for fewer replicates."
    )
    step = max(_CELLS // rows, 1)
    return (min(step, replicates - done) for done in range(0, replicates, step))


def for_simulation(estimator: Estimator) -> Estimator:
    return replace(estimator, copies=_COPIES) if estimator.design.exposure else estimator


def simulated_responses(
    likelihood: Likelihood, coefficients: Floats, rng: np.random.Generator, count: int
) -> Floats:
    """From the fitted model, at the observed covariates."""
    design = likelihood.design
    rows = design.rows.size * likelihood.copies
    columns = np.tile(design.columns, (likelihood.copies, 1))
    theta = design.layout.theta(columns, coefficients[None])
    within = -rng.standard_exponential((count, rows))
    return likelihood.with_exposure(response_at(design.layout, within, theta))


def simulated(
    likelihood: Likelihood, coefficients: Floats, rng: np.random.Generator, count: int
) -> Resample:
    """A point process draws the number of its peaks too."""
    design, weights = likelihood.design, likelihood.weights
    responses = simulated_responses(likelihood, coefficients, rng, count)
    if design.exposure:
        times = rng.poisson(1.0, (count, 1, design.rows.size))
        present = (times > np.arange(_COPIES)[:, None]).reshape(count, -1)
        weights = np.tile(weights, (count, 1))
        weights[:, : present.shape[1]] = present
    return Resample(responses, weights, _rates(likelihood, rng, count))


def cases(likelihood: Likelihood, values: Floats, rng: np.random.Generator, count: int) -> Resample:
    size, weights = len(values), np.tile(likelihood.weights, (count, 1))
    if likelihood.design.exposure:
        weights[:, :size] = rng.poisson(1.0, (count, size))
    else:
        weights[:] = _tallies(rng, count, size)
    return Resample(likelihood.responses(values[None]), weights, _rates(likelihood, rng, count))


def whole_years(
    likelihood: Likelihood, values: Floats, years: Years, rng: np.random.Generator, count: int
) -> Resample:
    times = _tallies(rng, count, len(years))
    weights, rates = likelihood.weights * times[:, years.of_rows], np.ones(count)
    if likelihood.design.layout.model.family.peaks == "excess":
        rates = weights.mean(axis=1) * years.watched.sum() / (times @ years.watched)
    return Resample(likelihood.responses(values[None]), weights, rates)


def _tallies(rng: np.random.Generator, count: int, size: int) -> Floats:
    """How often each of `size` things comes up in `size` draws."""
    draws = rng.integers(size, size=(count, size)) + size * np.arange(count)[:, None]
    return np.bincount(draws.ravel(), minlength=count * size).reshape(count, size).astype(float)


def _rates(likelihood: Likelihood, rng: np.random.Generator, count: int) -> Floats:
    variance = likelihood.design.layout.cycle.relative_variance
    return rng.gamma(1 / variance, variance, count) if variance else np.ones(count)
