"""All that prediction needs of a fit, less its coefficients."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from stormtail.arrays import Floats
from stormtail.design.basis import Basis
from stormtail.design.law import Theta
from stormtail.design.matrix import Data
from stormtail.design.model import Model
from stormtail.families.family import PARAMETERS, Parameter, Quantity
from stormtail.results import At
from stormtail.sample.cycle import Cycle
from stormtail.series.cadence import Cadence

# How a user's link bends a linear predictor into the one that the family is written in.
STRAIGHT, EXP, LOG = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Smooth:
    """The penalised part of a smoothing spline."""

    predictor: int
    term: str
    columns: slice
    roughness: Floats
    freedom: float | None
    """None where the data are to choose."""
    stiffness: float
    """What gives that freedom, for each unit of information."""

    def freedom_at(self, stiffness: Floats) -> Floats:
        return (1 / (1 + stiffness[:, None] * self.roughness)).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Layout:
    """Coefficients here are always those of the orthonormal bases, where variances keep their digits."""

    model: Model
    bases: dict[Parameter, Basis]
    threshold: float | None
    cadence: Cadence
    cycle: Cycle
    dated: tuple[str, ...]
    """The model's variables that come from the calendar."""
    ranges: dict[str, tuple[float, float]]
    """Of each numeric variable in the fitted rows."""
    last_row: At

    @cached_property
    def bounds(self) -> tuple[int, int, int, int]:
        widths = (len(self.bases[p].transform) if p in self.bases else 0 for p in PARAMETERS)
        location, scale, shape = accumulate(widths)
        return 0, location, scale, shape

    @property
    def size(self) -> int:
        return self.slices[-1].stop

    @cached_property
    def smooths(self) -> tuple[Smooth, ...]:
        found = []
        for parameter, basis in self.bases.items():
            k = PARAMETERS.index(parameter)
            for term, state in basis.states.items():
                if "roughness" in state:
                    first, roughness = (
                        self.bounds[k] + basis.names.index(term) + 1,
                        state["roughness"],
                    )
                    columns = slice(first, first + len(roughness))
                    figures = np.array(roughness), state["freedom"], state["stiffness"]
                    found.append(Smooth(k, term, columns, *figures))
        return tuple(found)

    @cached_property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(self.bounds[k], self.bounds[k + 1]) for k in range(3))

    @cached_property
    def terms(self) -> list[tuple[Quantity, str]]:
        return [(p, name) for p, basis in self.bases.items() for name in basis.names]

    @cached_property
    def transform(self) -> Floats:
        """Takes coefficients to those of the covariates as sent."""
        whole = np.zeros((self.bounds[3], self.bounds[3]))
        for parameter, part in zip(PARAMETERS, self.slices, strict=True):
            if parameter in self.bases:
                whole[part, part] = self.bases[parameter].transform
        return whole

    @cached_property
    def fixed(self) -> tuple[float, ...]:
        """The family's predictors where they have no coefficients, and 0 where they do."""
        family = self.model.family
        values = dict.fromkeys(PARAMETERS, 0.0)
        values["shape"] = 0.0 if "shape" in family.links else family.shape
        if family.peaks == "excess":
            values["location"] = self.threshold or 0.0
        for parameter, value in self.model.fixed.items():
            values[parameter] = math.log(value) if family.links[parameter] == "log" else value
        return values["location"], values["scale"], values["shape"]

    @cached_property
    def bends(self) -> tuple[int, ...]:
        links, own = self.model.links, self.model.family.links
        bent = {p: EXP if link == "log" else LOG for p, link in links.items() if link != own[p]}
        return (
            bent.get("location", STRAIGHT),
            bent.get("scale", STRAIGHT),
            bent.get("shape", STRAIGHT),
        )

    def columns(self, data: Data, size: int) -> Floats:
        return np.hstack(
            [np.empty((size, 0)), *(b.columns(data, size) for b in self.bases.values())]
        )

    @np.errstate(all="ignore")
    def theta(self, columns: Floats, coefficients: Floats) -> Theta:
        """The predictors for columns (…, p) and coefficients (fits, p), each as (fits, …)."""
        flat = columns.reshape(math.prod(columns.shape[:-1]), -1) if columns.shape[-1] else None
        shape, parts = (len(coefficients), *columns.shape[:-1]), []
        for part, fixed, bend in zip(self.slices, self.fixed, self.bends, strict=True):
            if flat is None or part.start == part.stop:
                parts.append(np.full(shape, fixed))
                continue
            linear = (coefficients[:, part] @ flat[:, part].T).reshape(shape)
            parts.append(
                linear if bend == STRAIGHT else np.exp(linear) if bend == EXP else np.log(linear)
            )
        return tuple(parts)

    def slope(self, k: int, predictor: Floats) -> Floats | float:
        """The derivative of the family's predictor k in the user's linear one."""
        bend = self.bends[k]
        return 1.0 if bend == STRAIGHT else predictor if bend == EXP else np.exp(-predictor)

    @np.errstate(all="ignore")
    def natural(self, theta: Theta) -> dict[Parameter, Floats]:
        links = self.model.family.links
        named = zip(PARAMETERS, theta, strict=False)
        return {
            p: np.exp(value) if links[p] == "log" else value for p, value in named if p in links
        }
