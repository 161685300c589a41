"""Fit a max-stable process by pairwise likelihood (Padoan, Ribatet and Sisson 2010).

A pair's density depends on the parameters through one number, or two for the extremal-t. So three
passes over the data, or seven, give the gradient and Hessian in any number of parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from stormtail.analyses.networks import bivariate
from stormtail.analyses.networks.processes import Process
from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.bounded import Minimum, minimise

_STEP = 1e-4
_NODES = 300


@dataclass(frozen=True, eq=False)
class Pairs:
    """As (year, pair)."""

    first: Floats
    second: Floats
    """1/z, on the unit Fréchet scale."""
    present: Floats
    offsets: Floats

    @staticmethod
    def of(probabilities: Floats, a: Ints, b: Ints, offsets: Floats) -> "Pairs":
        inverses = np.ascontiguousarray(-np.log(probabilities).T)
        first, second = inverses.take(a, 1), inverses.take(b, 1)
        present = ~np.isnan(first + second)
        return Pairs(
            np.where(present, first, 1.0), np.where(present, second, 1.0), present * 1.0, offsets
        )

    @cached_property
    def log_ratios(self) -> Floats:
        return np.log(self.first / self.second)

    @cached_property
    def constant(self) -> float:
        return 2 * float(np.log(self.first * self.second).sum())

    @cached_property
    def complete(self) -> bool:
        return bool(self.present.all())

    @cached_property
    def distances(self) -> Floats:
        return np.hypot(*self.offsets.T)

    @cached_property
    def nodes(self) -> Ints:
        """Pairs that span the distances, in order."""
        order = np.argsort(self.distances)
        places = (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2 * (len(order) - 1)
        return order[np.unique(np.rint(places).astype(int))]

    @cached_property
    def between_nodes(self) -> tuple[Ints, Floats]:
        """The node below each pair, and its share of the way to the next."""
        count = len(self.nodes)
        place = np.interp(self.distances, self.distances[self.nodes], np.arange(count))
        below = np.minimum(place.astype(np.int64), count - 2)
        return below, place - below

    def thinned(self) -> "Pairs":
        some = self.nodes
        first, second, present = (x.take(some, 1) for x in (self.first, self.second, self.present))
        return Pairs(first, second, present, self.offsets[some])

    def log_densities(self, process: Process, apart: Floats, log_freedom: float) -> Floats:
        """Less their share of `constant`."""
        found, nu = np.empty(self.first.shape), float(np.exp(log_freedom))
        if process.kind == "schlather":
            bivariate.schlather(self.first, self.second, apart, found)
        elif process.kind == "extremal_t":
            series = bivariate.student_series(nu + 1)
            bivariate.extremal_t(self.first, self.second, self.log_ratios, apart, nu, series, found)
        else:
            bivariate.husler_reiss(self.first, self.second, self.log_ratios, apart, found)
        return found if self.complete else found * self.present


def differences(function: Callable[[Floats], Floats], size: int) -> tuple[Floats, Floats, Floats]:
    """The value, first and second derivatives at 0 of a function with many outputs."""
    steps, centre = _STEP * np.eye(size), function(np.zeros(size))
    ahead, behind = (np.array([function(sign * step) for step in steps]) for sign in (1, -1))
    second = np.empty((size, *ahead.shape))
    second[np.diag_indices(size)] = ahead + behind - 2 * centre
    for j, k in combinations(range(size), 2):
        second[j, k] = second[k, j] = function(steps[j] + steps[k]) - ahead[j] - ahead[k] + centre
    return centre, (ahead - behind) / (2 * _STEP), second / _STEP**2


class PairwiseFit(NamedTuple):
    found: Minimum
    log_likelihood: float
    free: np.ndarray
    """The variables that are off their bounds."""
    covariance: Floats
    """The sandwich, with years as its units, and 0 for the others."""
    penalty: float
    """The effective number of parameters."""


@dataclass(frozen=True, eq=False)
class PairwiseLikelihood:
    pairs: Pairs
    process: Process

    @property
    def _numbers(self) -> int:
        return 1 + (self.process.kind == "extremal_t")

    def _shape_near(self, centre: Floats) -> Callable[..., Floats]:
        pairs, process = self.pairs, self.process
        if process.correlation != "whittle_matern" or len(pairs.offsets) < 3 * _NODES:
            return lambda *own: process.shape(np.array(own), pairs.offsets)
        # This correlation costs more than the densities, so its small changes are interpolated.
        exact, nodes = process.shape(centre, pairs.offsets), pairs.nodes
        below, share = pairs.between_nodes

        def near(*own: float) -> Floats:
            change = process.shape(np.array(own), pairs.offsets[nodes]) - exact[nodes]
            return exact + change[below] + share * np.diff(change)[below]

        return near

    def _inner(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Each pair's numbers as (number, pair), with their derivatives in the variables."""
        process, spatial = self.process, 3 if self.process.kind == "smith" else 2
        shape = cache(self._shape_near(x[:spatial]))

        def numbers(move: Floats) -> Floats:
            at = x + move
            apart = np.log(process.separation(at, shape(*at[:spatial])))
            return np.stack([apart, np.full(len(apart), at[-1])][: self._numbers])

        return differences(numbers, len(x))

    def _densities(self, numbers: Floats) -> Floats:
        return self.pairs.log_densities(self.process, np.exp(numbers[0]), numbers[-1, 0])

    def value(self, x: Floats) -> float:
        apart = self.process.separation(x, self.process.shape(x, self.pairs.offsets))
        return -float(self.pairs.log_densities(self.process, apart, x[-1]).sum())

    def __call__(self, x: Floats) -> tuple[float, Floats, Floats]:
        numbers, slopes, curvatures = self._inner(x)
        value, first, second = differences(
            lambda move: self._densities(numbers + move[:, None]).sum(axis=0), self._numbers
        )
        hessian = (slopes[:, :, None] * second).sum(axis=1).reshape(len(x), -1) @ slopes.reshape(
            len(x), -1
        ).T
        return (
            -value.sum(),
            -np.tensordot(slopes, first),
            -hessian - np.tensordot(curvatures, first),
        )

    def _scores(self, x: Floats) -> Floats:
        """(year, variable)"""
        numbers, slopes, _ = self._inner(x)
        moves = _STEP * np.eye(self._numbers)[:, :, None]
        each = (
            (self._densities(numbers + m) - self._densities(numbers - m)) @ slopes[:, k].T
            for k, m in enumerate(moves)
        )
        return np.asarray(sum(each))[self.pairs.present.sum(axis=1) > 0] / (2 * _STEP)

    @np.errstate(all="ignore")
    def fit(self) -> PairwiseFit:
        # The Bessel correlation waves, which gives its likelihood several maxima.
        reaches = (
            np.geomspace(0.01, 1, 15) if self.process.correlation == "bessel" else (0.1, 0.4, 1.6)
        )
        rough = PairwiseLikelihood(self.pairs.thinned(), self.process)
        start = min((self.process.start(reach) for reach in reaches), key=rough.value)
        low, high = self.process.bounds
        found = minimise(self, start, low, high, 1e-3)
        free = (found.x > low) & (found.x < high)
        covariance, penalty = np.zeros((len(free), len(free))), np.nan
        if found.converged:
            scores, bread = (
                self._scores(found.x)[:, free],
                np.linalg.pinv(found.hessian[free][:, free], 1e-14),
            )
            meat = (scores - scores.mean(axis=0)).T @ scores * len(scores) / (len(scores) - 1)
            covariance[np.ix_(free, free)], penalty = bread @ meat @ bread, np.trace(meat @ bread)
        return PairwiseFit(found, self.pairs.constant - found.value, free, covariance, penalty)
