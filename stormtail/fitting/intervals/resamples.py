"""Ways to draw a sample again. Each gives responses and weights, which one compiled loop fits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stormtail.fitting.estimators.estimator import Estimator
from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.intervals.years import Years, occurrences_in
from stormtail.models.design.observation import row_distributions
from stormtail.numerics.arrays import Floats
from stormtail.schema.limits import require_within

_CELLS = 500_000
_COPIES = 6
"""A Poisson count of mean 1 passes this once in 12,000 draws."""


class Resample(NamedTuple):
    """As (replicate, row), or with one row that all share."""

    responses: Floats
    weights: Floats
    rates: Floats
    """For each replicate, its rate of peaks over the observed one."""
    occurrences: tuple[Floats, Floats] | None
    """The totals and the exposure of the likelihood's `occurrence`."""


def parts(replicates: int, rows: int) -> Iterator[int]:
    """How many replicates to draw at a time, so that memory stays small."""
    require_within(
        "resampled_rows", replicates * rows, "Rows × replicates", "Ask for fewer replicates."
    )
    step = max(_CELLS // rows, 1)
    return (min(step, replicates - done) for done in range(0, replicates, step))


def for_simulation(estimator: Estimator) -> Estimator:
    return replace(estimator, copies=_COPIES) if estimator.design.process_exposure else estimator


def simulated_responses(
    likelihood: Likelihood, coefficients: Floats, rng: np.random.Generator, count: int
) -> Floats:
    """From the fitted model, at the observed covariates."""
    design = likelihood.design
    columns = np.tile(design.columns, (likelihood.copies, 1))
    within = -rng.standard_exponential((count, len(columns)))
    return row_distributions(design.layout, columns, coefficients, design.rows.ranks).response_at(
        within
    )


def simulated(
    likelihood: Likelihood, coefficients: Floats, rng: np.random.Generator, count: int
) -> Resample:
    """A point process draws the number of its peaks too."""
    design, weights = likelihood.design, likelihood.weights
    responses = likelihood.simulated(simulated_responses(likelihood, coefficients, rng, count))
    if design.process_exposure:
        times = rng.poisson(1.0, (count, 1, design.rows.size))
        present = (times > np.arange(_COPIES)[:, None]).reshape(count, -1)
        weights = np.tile(weights, (count, 1))
        weights[:, : present.shape[1]] = present
    rates = _factors(design.layout.rate_variance, rng, count)
    return Resample(responses, weights, rates, _simulated_occurrences(likelihood, rng, count))


def cases(likelihood: Likelihood, values: Floats, rng: np.random.Generator, count: int) -> Resample:
    size, weights = len(values), np.tile(likelihood.weights, (count, 1))
    if likelihood.design.process_exposure:
        weights[:, :size] = rng.poisson(1.0, (count, size))
    else:
        blocks = np.cumsum(likelihood.design.rows.heads) - 1
        weights[:] = _tallies(rng, count, blocks[-1] + 1)[:, blocks]
    rates = _factors(likelihood.design.layout.rate_variance, rng, count)
    occurrences = _simulated_occurrences(likelihood, rng, count)
    return Resample(likelihood.responses(values[None]), weights, rates, occurrences)


def whole_years(
    likelihood: Likelihood, values: Floats, years: Years, rng: np.random.Generator, count: int
) -> Resample:
    times, design = _tallies(rng, count, len(years)), likelihood.design
    weights = likelihood.weights * times[:, years.of_rows]
    rates = _factors(design.layout.extremal_variance, rng, count)
    if design.layout.model.family.peaks == "excess" and not design.layout.rate:
        rates = rates * weights.mean(axis=1) * years.observed.sum() / (times @ years.observed)
    occurrences = occurrences_in(design, years, times) if likelihood.occurrence else None
    return Resample(likelihood.responses(values[None]), weights, rates, occurrences)


def _simulated_occurrences(
    likelihood: Likelihood, rng: np.random.Generator, count: int
) -> tuple[Floats, Floats] | None:
    if (occurrence := likelihood.occurrence) is None:
        return None
    exposure, means = occurrence.exposure, occurrence.means(occurrence.estimate[None])
    shape = count, len(exposure)
    if occurrence.binomial:
        return rng.binomial(exposure.astype(int), means, shape) @ occurrence.columns, exposure
    return rng.poisson(exposure * means, shape) @ occurrence.columns, exposure


def _tallies(rng: np.random.Generator, count: int, size: int) -> Floats:
    """How often each of `size` things comes up in `size` draws."""
    draws = rng.integers(size, size=(count, size)) + size * np.arange(count)[:, None]
    return np.bincount(draws.ravel(), minlength=count * size).reshape(count, size).astype(float)


def _factors(variance: float, rng: np.random.Generator, count: int) -> Floats:
    """Of mean 1."""
    return rng.gamma(1 / variance, variance, count) if variance else np.ones(count)
