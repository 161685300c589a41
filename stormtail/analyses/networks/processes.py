"""Max-stable processes. Each gives a pair of sites one number, which its density needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from stormtail.analyses.networks.bessel import bessel
from stormtail.numerics.arrays import Floats

Kind = Literal["smith", "schlather", "extremal_t", "brown_resnick"]
Correlation = Literal["whittle_matern", "powered_exponential", "cauchy", "bessel"]


def _matern(h: Floats, s: float) -> Floats:
    return np.exp((1 - s) * np.log(2) - special.gammaln(s) + s * np.log(h) - h) * special.kve(s, h)


CORRELATIONS: dict[str, Callable[[Floats, float], Floats]] = {
    "whittle_matern": _matern,
    "powered_exponential": lambda h, s: np.exp(-(h**s)),
    "cauchy": lambda h, s: (1 + h**2) ** -s,
    "bessel": bessel,
}
"""Of distance over range, and smoothness."""


@dataclass(frozen=True)
class Process:
    """Its variables are logarithms, but for the nugget and Smith's correlation."""

    kind: Kind
    correlation: Correlation | None
    nugget: float | None
    """None where it is estimated."""
    unit: float
    """A typical distance, which ranges are counted in."""

    @property
    def names(self) -> list[str]:
        if self.kind == "smith":
            return ["cov11", "cov12", "cov22"]
        extra = ["nugget"] * (self.nugget is None) + ["degrees_of_freedom"] * (
            self.kind == "extremal_t"
        )
        return ["range", "smoothness", *extra]

    @property
    def bounds(self) -> Floats:
        smoothest = 2.0 if self.correlation in (None, "powered_exponential") else 20.0
        spans = {"cov12": (-3, 3), "smoothness": np.log([0.02, smoothest]), "nugget": (0, 0.99)}
        spans["degrees_of_freedom"] = np.log([0.25, 50])
        return np.array([spans.get(name, np.log([1e-3, 1e3])) for name in self.names]).T

    def start(self, reach: float) -> Floats:
        usual = {"cov12": 0.0, "smoothness": -0.3, "nugget": 0.1, "degrees_of_freedom": 1.2}
        return np.array([usual.get(name, np.log(reach)) for name in self.names])

    def parameters(self, x: Floats) -> Floats:
        if self.kind == "smith":
            east, north = self.unit * np.exp(x[[0, 2]])
            return np.array([east**2, np.tanh(x[1]) * east * north, north**2])
        found = np.where(np.array(self.names) == "nugget", x, np.exp(x))
        return found * np.r_[self.unit, np.ones(len(x) - 1)]

    def shape(self, x: Floats, offsets: Floats) -> Floats:
        """For Smith and Brown–Resnick, the Hüsler–Reiss a. For the others, ρ without the nugget."""
        if self.kind == "smith":
            (east, north), r = (offsets / (self.unit * np.exp(x[[0, 2]]))).T, np.tanh(x[1])
            return np.sqrt((east**2 - 2 * r * east * north + north**2) / (1 - r**2))
        h, smoothness = np.hypot(*offsets.T) / (self.unit * np.exp(x[0])), float(np.exp(x[1]))
        return (
            CORRELATIONS[self.correlation](h, smoothness)
            if self.correlation
            else np.sqrt(2 * h**smoothness)
        )

    def separation(self, x: Floats, shape: Floats) -> Floats:
        """a, or 1 − ρ."""
        if self.correlation is None:
            return shape
        return np.maximum(1 - (1 - (x[2] if self.nugget is None else self.nugget)) * shape, 1e-12)

    def extremal_coefficients(self, x: Floats, offsets: Floats) -> Floats:
        apart = self.separation(x, self.shape(x, offsets))
        if self.correlation is None:
            return 2 * special.ndtr(apart / 2)
        freedom = np.exp(x[-1]) + 1 if self.kind == "extremal_t" else 2.0
        return 2 * special.stdtr(freedom, np.sqrt(freedom * apart / (2 - apart)))
