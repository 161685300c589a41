"""Mixtures of other families.

Their predictors are, for each component, its location, its log scale and any shape; and then, for
each but the first, the log of its weight over the first's.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate

import numpy as np

from stormtail.models.families.family import Family
from stormtail.models.families.reduced_variate import log_complement
from stormtail.numerics.arrays import Floats
from stormtail.numerics.roots import find_roots

_CONVENTION = (
    "A positive shape means a heavy tail. A weight's coefficient is its log ratio to the first's."
)


@dataclass(frozen=True)
class Mixture:
    members: tuple[Family, ...]

    @cached_property
    def starts(self) -> tuple[int, ...]:
        """Of each component's predictors, and then of the weights'."""
        return tuple(accumulate((len(member.links) for member in self.members), initial=0))

    @property
    def size(self) -> int:
        return self.starts[-1] + len(self.members) - 1

    def parts(self, predictors: tuple[Floats, ...] | Floats) -> list[tuple[Floats, Floats, Floats]]:
        return [
            (
                predictors[k],
                predictors[k + 1],
                predictors[k + 2] if "shape" in member.links else np.zeros(1),
            )
            for member, k in zip(self.members, self.starts, strict=False)
        ]

    def weights(self, predictors: tuple[Floats, ...] | Floats) -> list[Floats]:
        odds = [np.ones_like(predictors[0]), *map(np.exp, predictors[self.starts[-1] :])]
        return [own / sum(odds) for own in odds]

    def log_cdf(self, residual: Floats, *predictors: Floats) -> Floats:
        each = [
            (weight, member.log_cdf(residual - location, *others))
            for member, weight, (location, *others) in zip(
                self.members, self.weights(predictors), self.parts(predictors), strict=True
            )
        ]
        beyond = np.asarray(sum(-weight * np.expm1(log_p) for weight, log_p in each))
        within = np.asarray(sum(weight * np.exp(log_p) for weight, log_p in each))
        return np.where(beyond < 0.5, np.log1p(-beyond), np.log(within))

    def quantile(self, log_p: Floats, *predictors: Floats) -> Floats:
        """It lies between the components' own."""
        parts = zip(self.members, self.parts(predictors), strict=True)
        each = np.array(
            [location + member.quantile(log_p, *others) for member, (location, *others) in parts]
        )

        def miss(x: Floats) -> Floats:
            found = self.log_cdf(x, *predictors)
            return found - log_complement(found) - (log_p - log_complement(log_p))

        return find_roots(miss, each.min(axis=0), each.max(axis=0))


@cache
def mixture_of(mixture: Mixture) -> Family:
    return Family(
        "mixture", {}, None, mixture.log_cdf, mixture.quantile, _CONVENTION, mirrored=True
    )
