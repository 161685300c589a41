"""All that prediction needs of a fit, less its coefficients."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.special import expit

from stormtail.data.places import Outline
from stormtail.data.sample.cycle import Cycle
from stormtail.data.sample.threshold import ThresholdCurve
from stormtail.data.series.cadence import Cadence
from stormtail.models.design import matrix
from stormtail.models.design.basis import Basis
from stormtail.models.design.matrix import Data
from stormtail.models.design.model import Model
from stormtail.models.design.record import Record
from stormtail.models.design.tail_distribution import Theta
from stormtail.numerics.arrays import Floats
from stormtail.schema.names import PARAMETERS, Parameter, Quantity
from stormtail.schema.results import At, Pooling

# How a user's link bends a linear predictor into the one that the family is written in.
STRAIGHT, EXP, LOG = 0, 1, 2
FORMAT = 2
"""Of stored fits. A fit of an earlier format keeps the predictions and warnings that it had."""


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


@dataclass(frozen=True, eq=False)
class Layout:
    """Coefficients here are those of the orthonormal bases, where variances keep their digits.

    The family's come first, and then those of the rate of peaks or the log odds of a zero. Columns
    are in the same order, with one more at the end for a threshold that varies.
    """

    model: Model
    bases: dict[Parameter, Basis]
    threshold: float | None
    """What excesses are measured from, unless that follows `curve`."""
    cadence: Cadence
    cycle: Cycle
    dated: tuple[str, ...]
    """The model's variables that come from the calendar."""
    ranges: dict[str, tuple[float, float]]
    """Of each numeric variable in the fitted rows."""
    last_row: At
    extremes_a_year: float
    """Rows, blocks or peaks."""
    sub_annual: tuple[str, ...] = ()
    """The covariates that change mostly within a year."""
    rate: Basis | None = None
    curve: ThresholdCurve | None = None
    has_zeros: bool = False
    """The model allows zeros, and the sample has some."""
    extremal_index: float = 1.0
    extremal_variance: float = 0.0
    """Of its logarithm, where it was estimated."""
    record: Record | None = None
    """A stored fit reads it only when covariates are to be averaged."""
    format: int = FORMAT
    pooled: Pooling | None = None
    growth_curves: Floats | None = None
    """For a region: the predictors of each replicate's growth curve."""
    outline: Outline | None = None
    """For a fit to many places: where they lie."""

    @cached_property
    def bounds(self) -> tuple[int, int, int, int]:
        widths = (len(self.bases[p].transform) if p in self.bases else 0 for p in PARAMETERS)
        location, scale, shape = accumulate(widths)
        return 0, location, scale, shape

    @property
    def family_size(self) -> int:
        """The coefficients that the compiled optimiser finds."""
        return self.slices[-1].stop

    @cached_property
    def size(self) -> int:
        return self.family_size + (len(self.rate.transform) if self.rate else self.has_zeros)

    @property
    def occurrence(self) -> slice:
        """The coefficients of the rate of peaks, or the one of the zeros."""
        return slice(self.family_size, self.size)

    @property
    def rate_variance(self) -> float:
        """Of the log of a factor on the year's passes that no coefficient describes."""
        return self.cycle.relative_variance + self.extremal_variance

    @cached_property
    def smooths(self) -> tuple[Smooth, ...]:
        found = []
        for parameter, basis in self.bases.items():
            k = PARAMETERS.index(parameter)
            for term, state in basis.states.items():
                if "roughness" in state:
                    roughness = state["roughness"]
                    first = self.bounds[k] + basis.names.index(f"{term}1")
                    columns = slice(first, first + len(roughness))
                    figures = np.array(roughness), state["freedom"], state["stiffness"]
                    found.append(Smooth(k, term, columns, *figures))
        return tuple(found)

    @cached_property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(self.bounds[k], self.bounds[k + 1]) for k in range(3))

    @cached_property
    def terms(self) -> list[tuple[Quantity, str]]:
        """Of the coefficients that a result lists, which are all but that of the zeros."""
        rates: list[tuple[Quantity, str]] = (
            [("rate", n) for n in self.rate.names] if self.rate else []
        )
        return self._family_terms() + rates

    def _family_terms(self) -> list[tuple[Quantity, str]]:
        return [(p, name) for p, basis in self.bases.items() for name in basis.names]

    @cached_property
    def transform(self) -> Floats:
        """Takes coefficients to those of `terms`, for the covariates as sent."""
        whole, own = np.zeros((len(self.terms), self.size)), slice(0, self.family_size)
        whole[own, own] = self._family_transform()
        if self.rate:
            whole[self.occurrence, self.occurrence] = self.rate.transform
        return whole

    def _family_transform(self) -> Floats:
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
    def link_changes(self) -> tuple[int, ...]:
        links, own = self.model.links, self.model.family.links
        bent = {p: EXP if link == "log" else LOG for p, link in links.items() if link != own[p]}
        return (
            bent.get("location", STRAIGHT),
            bent.get("scale", STRAIGHT),
            bent.get("shape", STRAIGHT),
        )

    def columns(self, data: Data, size: int) -> Floats:
        return np.hstack([*self._family_columns(data, size), self.further_columns(data, size)])

    def _family_columns(self, data: Data, size: int) -> list[Floats]:
        return [basis.columns(data, size) for basis in self.bases.values()]

    def further_columns(self, data: Data, size: int) -> Floats:
        """Those after the family's."""
        found = self.rate.columns(data, size) if self.rate else np.ones((size, int(self.has_zeros)))
        if self.curve is None or self.model.threshold is None:
            return found
        terms = matrix.build(self.model.threshold, self.curve.states, data, size)
        return np.column_stack([found, terms @ self.curve.coefficients])

    def thresholds(self, columns: Floats) -> Floats:
        """For columns (…, p), as (…). NaN for a model that has none."""
        if self.curve:
            return columns[..., -1]
        return np.full(columns.shape[:-1], np.nan if self.threshold is None else self.threshold)

    @np.errstate(over="ignore")
    def peak_rates(self, columns: Floats, coefficients: Floats) -> Floats:
        """Peaks a year under the formula for the rate, shaped as a predictor of `theta`."""
        own = self.occurrence
        return np.exp(np.tensordot(coefficients[:, own], columns[..., own], (1, -1)))

    def zero_probabilities(self, coefficients: Floats) -> Floats:
        return expit(coefficients[:, -1]) if self.has_zeros else np.zeros(len(coefficients))

    @np.errstate(all="ignore")
    def theta(self, columns: Floats, coefficients: Floats) -> Theta:
        """The predictors for columns (…, p) and coefficients (fits, p), each as (fits, …)."""
        flat = columns.reshape(math.prod(columns.shape[:-1]), -1) if columns.shape[-1] else None
        shape = len(coefficients), *columns.shape[:-1]
        linear = [
            None
            if flat is None or part.start == part.stop
            else coefficients[:, part] @ flat[:, part].T
            for part in self.slices
        ]
        parts = self.linked(linear, shape)
        if self.curve and self.model.family.peaks == "excess":
            parts[0] = parts[0] + self.thresholds(columns)
        return tuple(parts)

    @np.errstate(all="ignore")
    def linked(self, linear: Sequence[Floats | None], shape: tuple[int, ...]) -> list[Floats]:
        """The family's predictors from the user's linear ones, of which a fixed one is None."""
        links: dict[int, Any] = {STRAIGHT: np.asarray, EXP: np.exp, LOG: np.log}
        return [
            np.full(shape, fixed) if x is None else links[change](x.reshape(shape))
            for x, fixed, change in zip(linear, self.fixed, self.link_changes, strict=True)
        ]

    def slope(self, k: int, predictor: Floats) -> Floats | float:
        """The derivative of the family's predictor k in the user's linear one."""
        bend = self.link_changes[k]
        return 1.0 if bend == STRAIGHT else predictor if bend == EXP else np.exp(-predictor)

    @np.errstate(all="ignore")
    def natural(self, theta: Theta) -> dict[Parameter, Floats]:
        links = self.model.family.links
        named = zip(PARAMETERS, theta, strict=False)
        return {
            p: np.exp(value) if links[p] == "log" else value for p, value in named if p in links
        }
