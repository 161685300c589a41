"""Tests of fit, with p-values from simulations that are refitted as the data were."""

from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from stormtail.fitting.estimators.estimator import Estimator
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.intervals import resamples
from stormtail.models.design.basis import Basis
from stormtail.models.design.design import Design
from stormtail.models.design.layout import Layout
from stormtail.models.families import FAMILIES
from stormtail.models.families.reduced_variate import log_complement
from stormtail.models.formula.terms import parse
from stormtail.numerics.arrays import Floats
from stormtail.schema.names import Parameter

DISTANCES = ("anderson_darling", "cramer_von_mises", "kolmogorov_smirnov")


def p_value(statistic: float, simulated: Floats) -> float:
    """Counts the data as one more draw, so it is never 0."""
    if len(simulated) < 10 or np.isnan(statistic):
        return np.nan
    return float(1 + np.count_nonzero(simulated >= statistic)) / (1 + len(simulated))


@np.errstate(all="ignore")
def distances(log_p: Floats) -> Floats:
    """A², W² and D from the uniform, for each row of log probabilities."""
    log_p, size = np.sort(log_p, axis=1), log_p.shape[1]
    middles = (np.arange(size) + 0.5) / size
    gaps = np.exp(log_p) - middles
    anderson = -size - 2 * (log_p + log_complement(log_p)[:, ::-1]) @ middles
    cramer = (gaps**2).sum(axis=1) + 1 / (12 * size)
    return np.column_stack([anderson, cramer, np.abs(gaps).max(axis=1) + 0.5 / size])


def refitted_log_probabilities(
    estimator: Estimator,
    coefficients: Floats,
    penalty: Floats,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    """Of simulated series under their own fits, less those that could not be fitted."""
    design, likelihood = estimator.design, estimator.likelihood
    responses = resamples.simulated_responses(likelihood, coefficients, rng, count)
    again = estimator.replicate(
        likelihood.simulated(responses), likelihood.weights, coefficients, penalty
    )
    kept = np.isfinite(again.sum(axis=1))
    return design.distributions(again[kept]).log_middle(design.perceived(responses[kept]))


def simulated_distances(fitted: Fitted, replicates: int, seed: int) -> Floats:
    estimator, rng = fitted.estimator, np.random.default_rng(seed)
    own = fitted.predictor.coefficients, fitted.penalty
    return np.concatenate(
        [
            distances(refitted_log_probabilities(estimator, *own, rng, count))
            for count in resamples.parts(replicates, estimator.likelihood.weights.size)
        ]
    )


@np.errstate(all="ignore")
def truncated_distance(values: Floats) -> Floats:
    """n ∫ (Fₙ − G)² dy from −log n to log n, for each row standardised by its moments.

    The Gumbel's G and G² integrate to exponential integrals.
    """
    size = values.shape[1]
    reach, spread = np.log(size), values.std(axis=1, ddof=1, keepdims=True) * np.sqrt(6) / np.pi
    y = (np.sort(values, axis=1) - values.mean(axis=1, keepdims=True)) / spread + np.euler_gamma
    y = np.pad(np.clip(y, -reach, reach), ((0, 0), (0, 1)), constant_values=reach)
    heights = np.arange(1, size + 1) / size
    squares = special.exp1(2 / size) - special.exp1(2 * size)
    return size * (
        np.diff(y) @ heights**2 - 2 * np.diff(special.exp1(np.exp(-y))) @ heights + squares
    )


@lru_cache(maxsize=64)
def truncated_null(size: int, replicates: int, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    parts = resamples.parts(replicates, size)
    return np.concatenate([truncated_distance(rng.gumbel(size=(n, size))) for n in parts])


@np.errstate(all="ignore")
def transformed_test(
    design: Design, values: Floats, replicates: int, seed: int
) -> tuple[float, float, float] | None:
    """The GEV's shape, and the truncated test of the values once that has made them Gumbel."""
    estimator = Estimator(with_shape(design, None, "gev"))
    found, rng = estimator.estimate(values[None]), np.random.default_rng(seed)
    if not found.converged[0]:
        return None
    own, rows = (
        (found.coefficients[0], found.penalties[0]),
        estimator.design.distributions(found.coefficients),
    )
    statistic = truncated_distance(-np.log(-rows.log_within(values)))[0]
    null = [
        truncated_distance(-np.log(-refitted_log_probabilities(estimator, *own, rng, count)))
        for count in resamples.parts(replicates, len(values))
    ]
    return rows.theta[2][0, 0], statistic, p_value(statistic, np.concatenate(null))


def with_shape(design: Design, shape: float | None, family: str) -> Design:
    """The same rows under a family, with its shape fixed or, for None, estimated."""
    layout, old = design.layout, design.layout.model
    new, constant = FAMILIES[family], Basis(parse("~ 1"), {}, np.ones((1, 1)))
    kept = new.derivatives is old.family.derivatives
    fixed: dict[Parameter, float] = {
        p: value for p, value in old.fixed.items() if kept and p != "shape"
    }
    fixed |= {} if shape is None else {"shape": shape}
    bases = {p: layout.bases.get(p, constant) if kept else constant for p in new.links}
    bases = {p: basis for p, basis in bases.items() if p not in fixed}
    links = {p: old.links.get(p, new.links[p]) if kept else new.links[p] for p in bases}
    formulas = {p: basis.formula for p, basis in bases.items()}
    tail = replace(old.tail, family=new)
    model = replace(old, tail=tail, formulas=formulas, links=links, fixed=fixed, components=())
    same: Any = {field.name: getattr(layout, field.name) for field in fields(Layout)}
    plain = Layout(**same | {"model": model, "bases": bases})  # a mixture's is of another class
    return Design(plain, design.rows, design.exposure, design.with_zeros)


def shape_test(design: Design, values: Floats) -> tuple[Floats, Floats, Floats] | None:
    """Likelihood ratios of shape = 0 for (series, row), with their freedoms and p-values."""
    family = design.layout.model.family
    if not family.tail_index:
        return None
    scores = []
    for shape in (0.0, None):
        estimator = Estimator(with_shape(design, shape, family.special_case_of or family.name))
        found = estimator.estimate(values)
        likelihoods = np.where(found.converged, found.log_likelihoods, np.nan)
        scores.append(np.stack([2 * likelihoods, estimator.freedoms(found)]))
    statistics, freedoms = np.maximum(scores[1] - scores[0], 0.0)
    return statistics, freedoms, special.chdtrc(freedoms, statistics)
