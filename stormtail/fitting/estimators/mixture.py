"""Fit a mixture. Its likelihood has many maxima, and is unbounded as a scale shrinks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stormtail.fitting.optimiser.mixture import MixtureObjective
from stormtail.models.design.model import Model
from stormtail.numerics.arrays import Floats
from stormtail.numerics.bounded import Minimum, minimise

STARTS = 16
FEW_POINTS = 10
_FLOOR, _NARROW = 0.05, 0.25
"""Scales, in standard deviations of the sample."""
_SHAPE = 0.5
_LOG_ODDS = 20.0


@dataclass(frozen=True, eq=False)
class MixtureSearch:
    """One sample, mirrored if it is of minima. The search runs on its standardised values."""

    model: Model
    values: Floats

    @cached_property
    def _frame(self) -> tuple[Floats, Floats]:
        """Coefficients are offset + unit × the search's variables."""
        mixture, spread = self.model.mixture, self.values.std()
        offset, unit, locations = (
            np.zeros(mixture.size),
            np.ones(mixture.size),
            np.array(mixture.starts[:-1]),
        )
        offset[locations], offset[locations + 1], unit[locations] = (
            self.values.mean(),
            np.log(spread),
            spread,
        )
        return offset, unit

    @cached_property
    def _y(self) -> Floats:
        return (self.values - self.values.mean()) / self.values.std()

    @cached_property
    def objective(self) -> MixtureObjective:
        return MixtureObjective(self.model.mixture, self._y)

    @cached_property
    def bounds(self) -> Floats:
        """(low or high, variable)"""
        rows: list[Floats | list[float]] = []
        # A scale under the data's rounding would fit the ties.
        floor = max(_FLOOR, np.diff(np.unique(self._y)).min(initial=1.0) / 2)
        for component, member in zip(
            self.model.components, self.model.mixture.members, strict=True
        ):
            quantiles = component.location_quantiles or (0, 1)
            # A handful of values can show neither a narrow spread nor a ceiling.
            rare = (1 - quantiles[0]) * len(self._y) < FEW_POINTS
            own = (
                component.min_scale / self.values.std() if component.min_scale else max(floor, rare)
            )
            rows += [np.quantile(self._y, quantiles), [np.log(own), np.log(max(own, 1)) + 5]]
            rows += [[0.0 if rare else -_SHAPE, _SHAPE]] * ("shape" in member.links)
        return np.array(rows + [[-_LOG_ODDS, _LOG_ODDS]] * (len(self.model.components) - 1)).T

    def variables(self, coefficients: Floats) -> Floats:
        return (coefficients - self._frame[0]) / self._frame[1]

    def coefficients(self, found: Minimum) -> Floats:
        return self._frame[0] + self._frame[1] * found.x

    def log_likelihood(self, found: Minimum) -> float:
        return -found.value - len(self.values) * float(np.log(self.values.std()))

    def climb(self, start: Floats) -> Minimum:
        return minimise(self.objective, start, self.bounds[0], self.bounds[1], 1e-7)

    def _starts(self) -> Iterator[Floats]:
        """Each component begins at a quantile, with a weight like the share of values beyond it."""
        rng, components = np.random.default_rng(0), self.model.components
        for _ in range(STARTS):
            free = (np.arange(len(components)) + rng.uniform(0.2, 0.98, len(components))) / len(
                components
            )
            shares = np.array(
                [
                    np.quantile(c.location_quantiles, rng.random()) if c.location_quantiles else q
                    for c, q in zip(components, free, strict=True)
                ]
            )
            x, log_odds = (
                [],
                np.log(1 - shares + 1 / len(self._y)) + rng.normal(0, 0.7, len(shares)),
            )
            for member, share in zip(self.model.mixture.members, shares, strict=True):
                x += [np.quantile(self._y, share), rng.uniform(-1.5, 0.5), 0.0][: len(member.links)]
            yield np.r_[x, log_odds[1:] - log_odds[0]]

    def _collapsed(self, found: Minimum) -> bool:
        scales = np.array(self.model.mixture.starts[:-1]) + 1
        counts = self.objective.shares(found.x).sum(axis=1)
        return bool(((found.x[scales] < np.log(_NARROW)) & (counts < FEW_POINTS)).any())

    def search(self) -> Minimum:
        """The highest maximum, but one with a component shrunk onto a few values only as a last resort."""
        found = [self.climb(start) for start in self._starts()]
        return min(found, key=lambda m: (not m.converged, self._collapsed(m), m.value))
