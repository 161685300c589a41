"""Estimates that match the sample's L-moments (Hosking 1990).

Each matcher takes λ₁, λ₂, τ₃ and a fixed shape or None, and gives the family's three predictors.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.models.design.tail_distribution import Theta
from stormtail.models.families import gamma
from stormtail.models.families.reduced_variate import from_reduced_variate
from stormtail.numerics.arrays import Floats
from stormtail.numerics.roots import find_roots

Matcher = Callable[[Floats, Floats, Floats, Floats | None], Theta]


def sample_l_moments(values: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """λ₁, λ₂ and τ₃ of each row, from the unbiased means of the largest of 1, 2 and 3 values."""
    values, counts = np.broadcast_arrays(values, counts)
    order = np.argsort(values, axis=1)
    values = np.take_along_axis(values, order, 1)
    below = np.cumsum(np.take_along_axis(counts, order, 1), axis=1)
    middle, ways, largest = values[:, values.shape[1] // 2], np.ones_like(below), []
    for k in range(3):
        ways = ways * (below - k)
        shares = np.diff(ways, prepend=0) / ways[:, -1:]
        largest.append(((values - middle[:, None]) * shares).sum(axis=1))
    one, two, three = largest
    return middle + one, two - one, (2 * three - 3 * two + one) / (two - one)


def _solve(ratio: Callable[[Floats], Floats], wanted: Floats, low: float, high: float) -> Floats:
    ends = np.full_like(wanted, low), np.full_like(wanted, high)
    root = find_roots(lambda x: ratio(x) - wanted, *ends)
    return np.where(np.abs(ratio(root) - wanted) < 1e-7, root, np.nan)


def _stretched(base: float, shape: Floats) -> Floats:
    """(baseᵡ − 1)/ξ"""
    return math.log(base) * special.exprel(math.log(base) * shape)


def _gev(l1: Floats, l2: Floats, t3: Floats, shape: Floats | None) -> Theta:
    if shape is None:
        shape = _solve(lambda x: 2 * _stretched(3, x) / _stretched(2, x) - 3, t3, -20, 1)
    log_gamma = np.where(shape < 1, special.gammaln(1 - shape), np.nan)
    scale = l2 / (_stretched(2, shape) * np.exp(log_gamma))
    mean = np.where(np.abs(shape) < 1e-8, np.euler_gamma, np.expm1(log_gamma) / shape)
    return l1 - scale * mean, np.log(scale), shape


def _gpd(l1: Floats, l2: Floats, _: Floats, shape: Floats | None) -> Theta:
    shape = 2 - l1 / l2 if shape is None else shape
    return np.zeros_like(l1), np.log(l1 * (1 - shape)), shape


def _logistic(l1: Floats, l2: Floats, t3: Floats, shape: Floats | None) -> Theta:
    shape = t3 if shape is None else shape
    mean = np.where(np.abs(shape) < 1e-4, np.pi**2 / 6 * shape, (1 / np.sinc(shape) - 1) / shape)
    scale = l2 * np.sinc(shape)
    return l1 - scale * mean, np.log(scale), shape


def _normal(l1: Floats, l2: Floats, t3: Floats, _: Floats | None) -> Theta:
    return l1, np.log(l2 * math.sqrt(math.pi)), np.zeros_like(t3)


def _gamma_spread(variation: Floats) -> Floats:
    """λ₂/σ of a gamma distribution with this coefficient of variation."""
    a = np.maximum(np.abs(variation), 1e-7) ** -2
    return special.poch(a, 0.5) / np.sqrt(np.pi * a)


def _pearson3(l1: Floats, l2: Floats, t3: Floats, skew: Floats | None) -> Theta:
    def l_skewness(skew: Floats) -> Floats:
        a = 4 / np.maximum(skew, 0.01) ** 2
        return (6 * special.betainc(a, 2 * a, 1 / 3) - 3) * np.minimum(skew / 0.01, 1)

    skew = np.sign(t3) * _solve(l_skewness, np.abs(t3), 0, 100) if skew is None else skew
    return l1, np.log(l2 / _gamma_spread(skew / 2)), skew


def _lognormal(l1: Floats, l2: Floats, t3: Floats, _: Floats | None) -> Theta:
    deviation = 2 * special.erfinv(l2 / l1)
    return np.log(l1) - deviation**2 / 2, np.log(deviation), np.zeros_like(t3)


def _gamma(l1: Floats, l2: Floats, t3: Floats, _: Floats | None) -> Theta:
    log_scale = _solve(lambda s: s + np.log(_gamma_spread(np.exp(s))), np.log(l2 / l1), -30, 6)
    return np.log(l1), log_scale, np.ones_like(t3)


def _weibull(l1: Floats, l2: Floats, t3: Floats, _: Floats | None) -> Theta:
    inverse = -np.log1p(-l2 / l1) / math.log(2)
    return np.log(l1) - special.gammaln(1 + inverse), -np.log(inverse), np.zeros_like(t3)


def _generalized_gamma(l1: Floats, l2: Floats, t3: Floats, power: Floats | None) -> Theta:
    """No closed form is known, so Newton's method works on integrals of the quantile function."""
    scores, weights = special.roots_hermitenorm(28)
    p = special.ndtr(scores)
    legendre = np.stack([p**0, 2 * p - 1, 6 * p * (p - 1) + 1], axis=1)
    legendre *= weights[:, None] / weights.sum()

    def misfit(log_scale: Floats, power: Floats) -> Floats:
        logs = gamma.quantile(special.log_ndtr(scores), log_scale[:, None], power[:, None])
        m1, m2, m3 = (np.exp(logs) @ legendre).T
        return np.stack([np.log(m2 / m1 * l1 / l2), m3 / m2 - t3, np.log(l1 / m1)])

    free, step = power is None, 1e-6
    log_scale = _lognormal(l1, l2, t3, None)[1]
    power = np.zeros_like(l1) if power is None else power
    for _ in range(30):
        off, reach = misfit(log_scale, power), np.exp(-log_scale)
        unsolved = np.abs(off[: 1 + free]).max(axis=0) > 1e-8
        if not unsolved.any():
            break
        a, c, _ = (misfit(log_scale + step, power) - off) / step
        b, d, _ = (misfit(log_scale, power + step * reach) - off) / step
        turn = np.clip((c * off[0] - a * off[1]) / (a * d - b * c), -0.5, 0.5) if free else 0.0
        log_scale = log_scale - np.clip((off[0] + b * turn) / a, -0.5, 0.5)
        power = power + turn * reach
    return np.where(unsolved, np.nan, off[2]), log_scale, power


_OF_RESPONSES: dict[str, Matcher] = {
    **dict.fromkeys(("gev", "gumbel"), _gev),
    **dict.fromkeys(("gpd", "exponential", "point_process"), _gpd),
    **dict.fromkeys(("generalized_logistic", "logistic"), _logistic),
    **dict.fromkeys(("pearson3", "log_pearson3"), _pearson3),
    "normal": _normal,
}
_OF_VALUES: dict[str, Matcher] = {
    "lognormal": _lognormal,
    "gamma": _gamma,
    "weibull": _weibull,
    "generalized_gamma": _generalized_gamma,
}
MATCHERS = _OF_RESPONSES | _OF_VALUES


@np.errstate(all="ignore")
def match_l_moments(likelihood: Likelihood, responses: Floats, weights: Floats) -> Floats:
    """Coefficients for each series, with NaN where no member of the family has its L-moments."""
    layout, peaks = likelihood.design.layout, likelihood.problem.marks == 0
    tail, origin = layout.model.tail, layout.threshold or 0.0
    ys = responses[:, peaks]
    ys = tail.value(ys) if tail.family.name in _OF_VALUES else tail.sign * (ys - origin)
    l1, l2, t3 = sample_l_moments(ys, weights[:, peaks])
    fixed = None if "shape" in layout.bases else np.full_like(l1, layout.fixed[2])
    location, log_scale, shape = MATCHERS[tail.family.name](l1, l2, t3, fixed)
    if tail.family.peaks == "process":
        log_rate = np.log(weights[:, peaks].sum(axis=1) / weights[:, ~peaks].sum(axis=1))
        location, log_scale = (
            from_reduced_variate(log_rate, log_scale, shape),
            log_scale + shape * log_rate,
        )
    coefficients = likelihood.constants((origin + tail.sign * location, log_scale, shape))
    return np.where(np.isfinite(coefficients).all(axis=1, keepdims=True), coefficients, np.nan)
