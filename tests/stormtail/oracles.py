"""Each family written out again from its textbook density, in SciPy and in mpmath."""

import math
from dataclasses import dataclass

import mpmath as mp
import numpy as np
from scipy import stats


class Transformed:
    """A SciPy distribution of forward(y)."""

    def __init__(self, base, forward, backward, log_slope):
        self.base, self.forward, self.backward, self.log_slope = base, forward, backward, log_slope

    def logpdf(self, y):
        return self.base.logpdf(self.forward(y)) + self.log_slope(y)

    def cdf(self, y):
        return self.base.cdf(self.forward(y))

    def ppf(self, p):
        return self.backward(self.base.ppf(p))


def scipy_law(name, m=0.0, s=1.0, x=0.0):
    laws = {
        "gev": lambda: stats.genextreme(-x, m, s),
        "point_process": lambda: stats.genextreme(-x, m, s),
        "gumbel": lambda: stats.gumbel_r(m, s),
        "gpd": lambda: stats.genpareto(x, m, s),
        "exponential": lambda: stats.expon(m, s),
        "normal": lambda: stats.norm(m, s),
        "lognormal": lambda: stats.lognorm(s, 0, np.exp(m)),
        "gamma": lambda: stats.gamma(s**-2, 0, m * s**2),
        "generalized_gamma": lambda: stats.gengamma(
            (s * x) ** -2, x, 0, m * (s * x * s * x) ** (1 / x)
        ),
        "weibull": lambda: stats.weibull_min(s, 0, m),
        "logistic": lambda: stats.logistic(m, s),
        "generalized_logistic": lambda: stats.fisk(1 / x, m - s / x, s / x),
        "pearson3": lambda: stats.pearson3(x, m, s),
        "log_pearson3": lambda: Transformed(
            stats.pearson3(x, m, s), np.log10, lambda t: 10**t, lambda y: -np.log(y * math.log(10))
        ),
    }
    return laws[name]()


@dataclass(frozen=True)
class Truth:
    """Natural parameters, with `None` for one that the family lacks."""

    location: float | None
    scale: float
    shape: float | None = None

    def law(self, name):
        return scipy_law(name, self.location or 0.0, self.scale, self.shape or 0.0)


TRUTHS = {
    "gev": Truth(30, 6, 0.15),
    "gumbel": Truth(30, 6),
    "gpd": Truth(None, 6, 0.15),
    "exponential": Truth(None, 6),
    "point_process": Truth(30, 6, 0.15),
    "normal": Truth(30, 6),
    "lognormal": Truth(3, 0.3),
    "gamma": Truth(30, 0.4),
    "generalized_gamma": Truth(30, 0.4, 1.6),
    "weibull": Truth(30, 3),
    "logistic": Truth(30, 6),
    "generalized_logistic": Truth(30, 6, 0.2),
    "pearson3": Truth(30, 6, 0.8),
    "log_pearson3": Truth(1.5, 0.2, -0.5),
}
FOR_PEAKS = ("gpd", "exponential", "point_process")
FOR_BLOCKS = tuple(name for name in TRUTHS if name not in FOR_PEAKS)


def exact_nll(name, t, a, b, c, mark=0):
    """Of the response t (log y for a positive family), in the predictors a, b and c."""
    s = mp.exp(b)
    z = (t - a) / s
    if name in ("gev", "gumbel", "gpd", "exponential", "point_process") or "logistic" in name:
        u = (1 + c * z) ** (-1 / c)
        intensity = b - (1 + c) * mp.log(u)
        if name == "point_process":
            return u if mark else intensity
        if "logistic" in name:
            return intensity + 2 * mp.log(1 + u)
        return intensity + (u if name in ("gev", "gumbel") else 0)
    if "normal" in name:
        return -mp.log(mp.npdf(t, a, s))
    if name == "weibull":
        return -mp.log(s) - s * (t - a) + mp.exp(s * (t - a))
    if "gamma" in name:
        theta, g = (s * c) ** -2, mp.exp(c * (t - a))
        return -(mp.log(abs(c)) + theta * mp.log(theta * g) - theta * g - mp.loggamma(theta))
    alpha, beta = 4 / c**2, s * c / 2
    g = (t - a) / beta + alpha
    return -((alpha - 1) * mp.log(g) - g - mp.loggamma(alpha) - mp.log(abs(beta)))


def simulate(name, size, seed):
    """Arguments for `stormtail.fit`, whose true parameters are TRUTHS[name]."""
    rng, truth = np.random.default_rng(seed), TRUTHS[name]
    if name not in FOR_PEAKS:
        return {"values": truth.law(name).ppf(rng.random(size))}
    sample = {"method": "peaks", "threshold": 0.0}
    law = truth.law(name)
    if name == "point_process":  # three peaks a year above this threshold
        sample["threshold"] = float(law.ppf(math.exp(-3)))
        scale = truth.scale + truth.shape * (sample["threshold"] - truth.location)
        law = stats.genpareto(truth.shape, sample["threshold"], scale)
    values = np.full(4 * size, -1.0)
    values[::4] = law.ppf(rng.random(size))
    return {"values": values, "per_year": 12, "sample": sample}


def days(first, last):
    return np.arange(f"{first}-01-01", f"{last + 1}-01-01", dtype="datetime64[D]")


def codes(result):
    """Of a fit, a result or a prediction."""
    return [notice.code for notice in getattr(result, "result", result).warnings]
