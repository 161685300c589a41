"""Potentially influential low floods, by the Multiple Grubbs-Beck test (Cohn et al. 2013)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from stormtail.data.series.censoring import Censoring
from stormtail.numerics.arrays import Floats, Mask

_FEWEST = 10
_EXACT_FREEDOM = 20
"""Above so many degrees of freedom PeakFQ takes the noncentral t to be normal, and so must we."""
_REACH = 5.5
"""Of the integral, in normal scores of the rank's own distribution."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(18)


class _Integrand(NamedTuple):
    """As (rank, node). None of it depends on the peaks."""

    freedom: Floats
    noncentrality: Floats
    shift: Floats
    slope: Floats
    """NaN where the integrand is 1."""


def _integrand(size: int, scores: Floats) -> _Integrand:
    rank = np.arange(1, size // 2 + 1)[:, None]
    larger = size - rank
    z = special.ndtri(special.betaincinv(rank, larger + 1, special.ndtr(scores)))
    mean = np.exp(-(z**2) / 2 - special.log_ndtr(-z)) / np.sqrt(2 * np.pi)
    raw2, raw3 = 1 + z * mean, (2 + z**2) * mean
    c2, c3 = raw2 - mean**2, raw3 - 3 * raw2 * mean + 2 * mean**3
    c4 = 3 * raw2 + z**3 * mean - 4 * raw3 * mean + 6 * raw2 * mean**2 - 3 * mean**4
    shape = c2**2 / ((c4 - c2**2) / larger + 2 * c2**2 / (larger * (larger - 1)))
    deviation = np.sqrt(c2 / shape) * special.poch(shape, 0.5)
    covariance = c3 / (2 * deviation * np.sqrt(larger * (larger - 1)))
    shift = covariance / (c2 - deviation**2)
    rest = np.sqrt(c2 / larger - shift * covariance)
    return _Integrand(2 * shape, (mean - shift * deviation - z) / rest, shift, np.sqrt(c2) / rest)


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _quadrature(size: int) -> tuple[_Integrand, Floats]:
    """In pieces that end where the integrand jumps."""

    def jump(to_one: bool, usual: float) -> Floats:
        def side(scores: Floats) -> Mask:
            own = _integrand(size, scores)
            return np.isnan(own.slope) if to_one else own.freedom > _EXACT_FREEDOM

        low, high = (np.full((size // 2, 1), end) for end in (-_REACH, _REACH))
        first = side(low)
        jumps = first != side(high)
        for _ in range(20 * jumps.any()):
            early = side(middle := (low + high) / 2) == first
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.where(jumps, low, usual)

    edges = np.sort(
        np.hstack(np.broadcast_arrays(jump(False, -2.2), jump(True, 2.2), -_REACH, 0.0, _REACH))
    )
    halves = np.diff(edges)[..., None] / 2
    scores = (edges[:, :-1, None] + halves * (1 + _NODES)).reshape(len(edges), -1)
    weights = (halves * _WEIGHTS).reshape(scores.shape) * np.exp(-(scores**2) / 2)
    return _integrand(size, scores), weights / weights.sum(axis=1, keepdims=True)


@np.errstate(all="ignore")
def p_values(ordered: Floats) -> Floats:
    """For the smaller half of sorted log flows: that each lies so far under the larger ones."""
    size, x = len(ordered), ordered - ordered[-1]
    larger = size - np.arange(1, size // 2 + 1)
    mean, squares = (np.cumsum(power[::-1])[larger - 1] / larger for power in (x, x**2))
    distance = (x[: size // 2] - mean) / np.sqrt((squares - mean**2) * larger / (larger - 1))
    own, weights = _quadrature(size)
    edge = -own.slope * (distance.clip(-1e6)[:, None] + own.shift)
    spread = np.sqrt(1 + edge**2 / (2 * own.freedom))
    beyond = special.ndtr((own.noncentrality - edge * (1 - 1 / (4 * own.freedom))) / spread)
    few = (own.freedom <= _EXACT_FREEDOM) & np.isfinite(edge)
    exact = 1 - special.nctdtr(own.freedom[few], own.noncentrality[few], edge[few])
    beyond[few] = np.where(np.isnan(exact), beyond[few].round(), exact)  # it fails far out
    return (weights * np.where(np.isnan(own.slope), 1.0, beyond)).sum(axis=1)


class LowFloodTest(NamedTuple):
    threshold: float
    """Minus infinity where there is none."""
    critical: float
    """What the lower perception thresholds rise to. It differs where half the peaks are zeros."""
    p_values: Floats
    """From the smallest peak up."""


def find_low_floods(record: Censoring, method: str, fixed: float | None) -> LowFloodTest:
    gauged = ~record.historic
    peaks = record.lower[gauged & record.exact]
    bounds = record.bounds[1][gauged & ~record.exact]
    flows = np.sort(np.r_[peaks, bounds[bounds <= peaks.min()]])
    lowest = int(np.count_nonzero(flows == 0))
    found: Floats = np.empty(0)
    threshold = critical = (fixed or 0.0) if method == "fixed" else 0.0
    if method == "mgbt" and len(flows) >= _FEWEST:
        x = np.log10(np.maximum(flows, 1e-20))
        found = p_values(x)
        if lowest >= len(flows) // 2:
            critical = 10 ** _grubbs_beck(x[lowest:])
            threshold = flows[np.searchsorted(flows, critical)]
        else:
            outward = np.flatnonzero(found < 0.005).max(initial=-1) + 1
            lowest = max(lowest, outward, int(np.cumprod(found < 0.10).sum()))
    if lowest and not threshold:
        threshold = critical = flows[lowest]
    elif not threshold and (record.upper == 0).any():  # a historic zero
        threshold = critical = flows[0]
    floor, least = (max(float(x) or -np.inf, record.floor) for x in (threshold, critical))
    return LowFloodTest(floor, least, found)


def _grubbs_beck(x: Floats) -> float:
    """The single critical value of Bulletin 17B."""
    digits = np.log10(len(x))
    return float(x.mean() - (3.345 * np.sqrt(digits) - 0.4046 * digits - 0.9043) * x.std(ddof=1))
