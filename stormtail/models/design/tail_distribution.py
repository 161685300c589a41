"""A family, turned to face the tail that matters."""

import math
from dataclasses import dataclass

import numpy as np

from stormtail.models.families.family import Family
from stormtail.models.families.reduced_variate import log_complement
from stormtail.numerics.arrays import Floats

Theta = tuple[Floats, ...]
"""The family's predictors, with the location in the data's own sign."""


@dataclass(frozen=True)
class TailDistribution:
    """Works on the response: the data or, for a positive family, their logarithm."""

    family: Family
    lower: bool = False

    @property
    def sign(self) -> float:
        return -1.0 if self.lower and self.family.mirrored else 1.0

    def response(self, values: Floats) -> Floats:
        if (base := self.family.log_base) is None:
            return values
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0.0)) / math.log(base)

    def value(self, response: Floats) -> Floats:
        base = self.family.log_base
        return response if base is None else np.asarray(base**response)

    def value_slope(self, values: Floats) -> Floats:
        """The derivative of a value in its response."""
        base = self.family.log_base
        return np.ones_like(values) if base is None else values * math.log(base)

    @np.errstate(all="ignore")
    def log_within(self, response: Floats, theta: Theta) -> Floats:
        """The log probability that a row is no more extreme than the response."""
        residual = np.clip(self.sign * (response - theta[0]), -1e300, 1e300)
        return self._turn(self.family.log_cdf(residual, *theta[1:]))

    @np.errstate(all="ignore")
    def reach(self, log_within: Floats, *others: Floats) -> Floats:
        """The inverse of `log_within`, measured from the location."""
        return self.sign * self.family.quantile(self._turn(log_within), *others)

    def _turn(self, log_p: Floats) -> Floats:
        return log_complement(log_p) if self.lower and not self.family.mirrored else log_p

    def hazard(self, log_within: Floats) -> Floats:
        """What one row adds to the expected number of times that a year passes a level."""
        return -np.expm1(log_within) if self.family.peaks == "excess" else -log_within

    @np.errstate(all="ignore")
    def from_hazard(self, hazard: Floats) -> Floats:
        return np.log1p(-hazard) if self.family.peaks == "excess" else -hazard
