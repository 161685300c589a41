"""Draw from the posterior of one series, until the chains agree and say enough."""

import math
from typing import NamedTuple

import numpy as np

from stormtail.fitting.estimators.estimator import Estimated, Estimator
from stormtail.fitting.optimiser.sampler import Noise, Target, run_chains
from stormtail.numerics.arrays import Floats
from stormtail.numerics.convergence import diagnose_chains
from stormtail.prediction.estimates import Replicates
from stormtail.schema.fit import Sampler
from stormtail.schema.limits import LIMITS

MOST_R_HAT = 1.01
_MOST_INDEPENDENT = 12
"""Coefficients. Past so many, few independent proposals are accepted."""
_MOST_STEPS = 1_500
"""For each effective draw that was asked for."""
_NOISE_AT_ONCE = 1_000_000


class Drawn(NamedTuple):
    centre: Floats
    """The median of each orthonormal coefficient."""
    replicates: Replicates
    """The draws, chain after chain."""
    r_hats: Floats
    """Of each reported coefficient, like the next."""
    effective: Floats

    def suffices(self, sampler: Sampler) -> bool:
        return bool(
            self.r_hats.max() < MOST_R_HAT and self.effective.min() >= sampler.effective_draws
        )


class _Chains:
    def __init__(
        self, estimator: Estimator, found: Estimated, count: int, rng: np.random.Generator
    ) -> None:
        likelihood, priors, size = estimator.likelihood, estimator.priors, found.coefficients.size
        own, occurrence = estimator.design.layout.family_size, likelihood.occurrence
        events: list[Floats] = [np.empty((0, 0)), np.empty(0), np.empty(0)]
        if occurrence:
            events = [occurrence.columns, occurrence.exposure, occurrence.totals[0]]
        series = [
            likelihood.responses(found.values)[0],
            likelihood.weights[0],
            found.penalties[0, :own],
        ]
        self._fixed = [np.array(x, float, order="C") for x in (*series, *priors[:2], *events)]
        self._binomial = bool(occurrence and occurrence.binomial)
        self._problem, self._rng, self.spent = likelihood.problem, rng, 0.0
        self._cells = size * (likelihood.weights.size + len(events[1]))
        self._centre, self._frame = (
            found.coefficients[0].copy(),
            np.linalg.cholesky(found.covariances[0]),
        )
        self._stride = size**-0.25 if size > _MOST_INDEPENDENT else 0.0
        self._positions: Floats = 2 * rng.standard_normal((count, size))

    @property
    def step_cost(self) -> float:
        """Of all chains, in rows times coefficients."""
        leaps = min(1.5 / self._stride + 1, 40) if self._stride else 1
        return self._cells * len(self._positions) * leaps

    def _advance(self, steps: int) -> Floats:
        target = Target(*self._fixed, self._binomial, self._centre, self._frame)  # type: ignore[call-arg, arg-type]
        chains, size = self._positions.shape
        noise = Noise.draw(self._rng, chains, steps, size)
        path = run_chains(self._problem, target, self._positions, noise, self._stride)
        self._positions, self.spent = path[:, -1].copy(), self.spent + steps * self.step_cost
        return path

    def warm_up(self) -> float:
        """Fit the axes, and any stride, to the draws so far. Gives the last share accepted."""
        size, accepted = len(self._centre), 0.0
        for steps in (20, 20, 20, 40, 80, 160, 20, 20) if self._stride else (60, 40 * size):
            path = self._advance(steps)
            # A chain that began beside the edge of the support may never move, so it joins another.
            shares = (np.diff(path[..., 0]) != 0).mean(axis=1)
            stuck = shares < shares.max() / 4
            path[stuck] = path[shares.argmax()]
            self._positions, accepted = path[:, -1].copy(), float(shares[~stuck].mean())
            moves, seen = accepted * path[..., 0].size, path.reshape(-1, size)
            trust = moves / (moves + 10 * size)
            shift = trust * seen.mean(axis=0) if not self._stride else np.zeros(size)
            spread = trust * np.atleast_2d(np.cov(seen.T)) + (1 - trust) * np.eye(size)
            factor = np.linalg.cholesky(spread if steps > 20 else np.eye(size))
            self._centre, self._frame = self._centre + self._frame @ shift, self._frame @ factor
            self._positions = np.linalg.solve(factor, (self._positions - shift).T).T.copy()
            self._stride *= math.exp(1.2 * (accepted - 0.8))
        return accepted

    def draw(self, count: int, thinning: int) -> Floats:
        """Coefficients, as (chain, draw, coefficient)."""
        most = max(_NOISE_AT_ONCE // (self._positions.size * thinning), 1)
        parts = [
            self._advance(min(most, count - done) * thinning)[:, thinning - 1 :: thinning]
            for done in range(0, count, most)
        ]
        return self._centre + np.concatenate(parts, axis=1) @ self._frame.T


def _stored(estimator: Estimator, draws: Floats, rates: Floats) -> Drawn:
    """Rounded as they will be stored, and judged after that."""
    flat = draws.reshape(-1, draws.shape[2])
    centre = np.median(flat, axis=0)
    replicates = Replicates.of(np.column_stack([flat - centre, np.log(rates)]), posterior=True)
    reported = estimator.design.layout.transform @ replicates.shifts.T
    return Drawn(centre, replicates, *diagnose_chains(reported.reshape(-1, *draws.shape[:2])))


def _rates(estimator: Estimator, peaks: int, rng: np.random.Generator, count: int) -> Floats:
    """Over the observed rate of peaks, where no coefficient describes that."""
    layout, factors = estimator.design.layout, np.ones(count)
    if layout.model.family.peaks == "excess" and not layout.rate:
        factors = rng.gamma(peaks + 0.5, 1 / peaks, count)
    if variance := layout.extremal_variance:
        factors = factors * rng.gamma(1 / variance, variance, count)
    return factors


def draw_posterior(estimator: Estimator, found: Estimated, peaks: int, sampler: Sampler) -> Drawn:
    """`found` holds one series at its mode. Each starts from the seed, alone or in a batch."""
    rng, wanted = np.random.default_rng(sampler.seed), sampler.effective_draws
    chains = _Chains(estimator, found, sampler.chains, rng)
    budget = min(LIMITS.sampled_cells, _MOST_STEPS * wanted * chains.step_cost / sampler.chains)
    thinning = min(round(1.7 / max(chains.warm_up(), 0.05)), 20)
    length = max(math.ceil(1.4 * wanted / sampler.chains), 200)
    draws = np.empty((sampler.chains, 0, found.coefficients.size))
    while True:
        affordable = max(int((budget - chains.spent) / (chains.step_cost * thinning)), 20)
        count = min(length if not draws.size else draws.shape[1] // 2, affordable)
        draws = np.concatenate([draws, chains.draw(count, thinning)], axis=1)
        drawn = _stored(estimator, draws, _rates(estimator, peaks, rng, draws[..., 0].size))
        if drawn.suffices(sampler) or chains.spent >= budget:
            return drawn
        if draws.shape[1] > 2 * length:  # keep what is stored small
            draws, thinning = draws[:, 1::2], 2 * thinning
