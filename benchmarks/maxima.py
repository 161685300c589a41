"""Whether the optimiser reaches the maximum, on 2,000 varied series with raw years."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize, stats

import stormtail
from benchmarks import peers
from benchmarks.measure import Row
from stormtail.numerics.arrays import Floats


def varied_series() -> list[Floats]:
    rng = np.random.default_rng(3)
    return [
        stats.genextreme.rvs(
            -shape, 40 + rng.normal(0, 0.05) * np.arange(size), 10, random_state=rng
        )
        for size, shape in zip(
            rng.integers(25, 151, 2000), rng.uniform(-0.4, 0.6, 2000), strict=True
        )
    ]


def log_likelihood(y: Floats) -> float:
    try:
        return stormtail.fit(
            y, times=range(2020 - len(y), 2020), location="~ year"
        ).result.log_likelihood
    except stormtail.StormtailError:
        return -np.inf


def has_regular_maximum(y: Floats) -> bool:
    """By SciPy: whether the profile likelihood of the shape turns anywhere above −1."""
    x = np.linspace(-1, 1, len(y))
    start, profile = np.array([y.mean(), 0, np.log(3 * y.std())]), []

    def nll(b: Floats, shape: float) -> float:
        return min(-stats.genextreme.logpdf(y, -shape, b[0] + b[1] * x, np.exp(b[2])).sum(), 1e9)

    for shape in np.arange(0, -0.99, -0.04):
        wide = start + np.array([0, 0, 0.2])
        found = optimize.minimize(nll, wide, (shape,), "Nelder-Mead", options={"fatol": 1e-7})
        start, profile = found.x, [*profile, found.fun]
    return bool((np.diff(profile) > 1e-4).any())


def run() -> Iterator[Row]:
    series = varied_series()
    theirs, shapes = peers.evd_maxima(series).T
    ours = np.array([log_likelihood(y) for y in series])
    refused = np.isinf(ours)
    missed = sum(has_regular_maximum(series[i]) for i in np.flatnonzero(refused))
    below = int(np.sum(~refused & (shapes > -1) & (ours < theirs - 1e-4))) + missed
    yield Row(
        "2,000 series, n 25–150, shape −0.4 to 0.6",
        f"{refused.sum()} refused, of which {missed} have a maximum",
        f"evd, {np.sum(theirs < ours - 1e-4)} lower by over 1e-4",
        f"{below} below evd",
        "0",
        below == 0,
    )
