"""The bounds of rows that are known only in part, and the range in which each could be measured."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.schema.results import CensoringSummary


@dataclass(frozen=True, eq=False)
class Censoring:
    """The arrays have an item for each row. An open end is infinite, and equal bounds are exact."""

    lower: Floats
    upper: Floats
    perceived_from: Floats
    """With the next, the row's perception thresholds."""
    perceived_to: Floats
    historic: Mask
    implied: Mask
    """The row was given no value, and is known only from its thresholds."""
    floor: float = -np.inf
    """Whatever lies under it counts only as under it. The arrays keep the record as it was given."""

    @staticmethod
    def exactly(values: Floats) -> "Censoring":
        endless, none = np.full(len(values), np.inf), np.zeros(len(values), bool)
        return Censoring(values, values, -endless, endless, none, none)

    @staticmethod
    def read(document: dict[str, Any]) -> "Censoring":
        """The inverse of `write`."""
        own: dict[str, Any] = {name: np.array(x, float) for name, x in document.items()}
        own |= {name: own[name] > 0 for name in ("historic", "implied")}
        own["floor"] = float(own["floor"])
        return Censoring(**own)

    def write(self) -> dict[str, Any]:
        """As JSON, in which an open end is the text "inf" or "-inf"."""

        def item(x: float) -> float | str:
            return x if math.isfinite(x) else str(x)

        listed = {name: [*map(item, x.tolist())] for name, x in self.arrays.items()}
        return listed | {"floor": item(self.floor)}

    @property
    def arrays(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "floor"}

    def take(self, rows: Ints | Mask | slice) -> "Censoring":
        return replace(self, **{name: x[rows] for name, x in self.arrays.items()})

    @property
    def low(self) -> Mask:
        return self.upper < self.floor

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """As a fit sees them."""
        return np.where(self.low, -np.inf, self.lower), np.maximum(self.upper, self.floor)

    @property
    def thresholds(self) -> tuple[Floats, Floats]:
        """As a fit sees them."""
        return np.maximum(self.perceived_from, self.floor), self.perceived_to

    @cached_property
    def exact(self) -> Mask:
        return np.equal(*self.bounds)

    @property
    def two_sided(self) -> Mask:
        """The rows whose size is known, exactly or roughly."""
        return np.isfinite(self.bounds[0]) & np.isfinite(self.bounds[1])

    @property
    def matters(self) -> bool:
        """Some row is censored, or would have been with another value."""
        return bool(not self.exact.all() or np.isfinite(self.thresholds).any())

    @np.errstate(invalid="ignore")
    def nominal(self) -> Floats:
        """A value to stand for each row: its own, the middle of its bounds, or its only bound."""
        lower, upper = self.bounds
        middles = np.where(self.exact, lower, lower / 2 + upper / 2)
        return np.where(np.isinf(lower), upper, np.where(np.isinf(upper), lower, middles))

    def periods(self, years: Floats | Ints) -> list[tuple[int, int]]:
        """The first and last row of each run of consecutive years with the same thresholds."""
        thresholds = np.array([self.perceived_from, self.perceived_to])
        changes = (np.diff(years) > 1.5) | (thresholds[:, 1:] != thresholds[:, :-1]).any(axis=0)
        starts = [0, *(np.flatnonzero(changes) + 1).tolist()]
        return [(first, end - 1) for first, end in pairwise([*starts, len(years)])]

    def summary(self) -> CensoringSummary:
        exact, below, above = (int(x.sum()) for x in (self.exact, *np.isinf(self.bounds)))
        return CensoringSummary(exact, len(self.lower) - exact - below - above, below, above)
