"""A series, and the rows that it may share with others."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from stormtail.data.series.calendar import Calendar
from stormtail.data.series.censoring import Censoring
from stormtail.data.series.history import History
from stormtail.data.series.stated import Stated
from stormtail.data.series.timeline import Timeline
from stormtail.data.series.times import CALENDAR_VARIABLES, Times
from stormtail.numerics.arrays import Column, Floats, Ints, Mask
from stormtail.numerics.frozen import frozen
from stormtail.schema.errors import Notice

Derived = TypeVar("Derived")


@frozen
class Rows:
    """When, and under what conditions, values were observed.

    Series that hold the same `Rows` object also share all that is derived from it.
    """

    size: int
    times: Times | None = None
    covariates: Mapping[str, Column] = field(default_factory=dict)
    stated: Stated = Stated()
    years: Ints | None = None
    """Set where a row's year is a label, as for water years."""
    yearly: Mapping[str, Timeline] = field(default_factory=dict)
    """Covariates that are looked up by the year."""
    ranks: Ints | None = None
    """Where a block has several rows, from its most extreme inwards: the place of each, from 0."""
    censoring: Censoring | None = None
    """For a series that is known in part. Such rows belong to that series alone."""
    _derived: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def per_year(self) -> float | None:
        """As the user gave it."""
        return self.stated.per_year

    @property
    def holds_only_times(self) -> bool:
        return not (self.covariates or self.censoring) and self.years is None and self.ranks is None

    @property
    def exact(self) -> Mask:
        return self.censoring.exact if self.censoring else np.ones(self.size, bool)

    @property
    def censored(self) -> Censoring | None:
        """The bounds, if any row is known only by them."""
        return None if self.censoring is None or self.censoring.exact.all() else self.censoring

    @property
    def heads(self) -> Mask:
        """The rows that are the most extreme of their blocks, which without `ranks` is all."""
        return np.ones(self.size, bool) if self.ranks is None else self.ranks == 0

    def of_heads(self) -> "Rows":
        return self if self.ranks is None else replace(self.keep(self.heads), ranks=None)

    def derive(self, key: Hashable, make: Callable[[], Derived]) -> Derived:
        if key not in self._derived:
            if len(self._derived) > 2_048:
                self._derived.clear()
            self._derived[key] = make()
        derived: Derived = self._derived[key]
        return derived

    def is_calendar(self, name: str) -> bool:
        own = name in self.covariates or name in self.yearly
        return self.times is not None and name in CALENDAR_VARIABLES and not own

    def variable(self, name: str) -> Column:
        if name in self.yearly and self.times is not None:
            return self.yearly[name].at(self.times, self.years)
        if name in self.covariates:
            return self.covariates[name]
        if name == "year" and self.years is not None:
            return self.years.astype(float)
        return np.asarray(getattr(self.times, name), dtype=float)

    def take(self, index: Ints) -> "Rows":
        return Rows(
            len(index),
            None if self.times is None else self.times.take(index),
            {name: column[index] for name, column in self.covariates.items()},
            self.stated,
            None if self.years is None else self.years[index],
            self.yearly,
            None if self.ranks is None else self.ranks[index],
            self.censoring and self.censoring.take(index),
        )

    def between(self, start: int, stop: int) -> "Rows":
        """Without copying."""
        part = slice(start, stop)
        return Rows(
            stop - start,
            None if self.times is None else self.times.take(part),
            {name: column[part] for name, column in self.covariates.items()},
            self.stated,
            None if self.years is None else self.years[part],
            self.yearly,
        )

    def keep(self, mask: Mask) -> "Rows":
        """As `take`, but equal masks give the same object, so that sharing survives gaps."""
        if mask.all():
            return self
        if self.size > 5_000:  # long rows with equal gaps are rare, and costly to remember
            return self.take(mask.nonzero()[0])
        return self.derive(mask.tobytes(), lambda: self.take(mask.nonzero()[0]))

    def keys(self) -> Ints:
        """Numbers that name the rows, and stay the same when dated rows are sorted or merged."""
        return np.arange(self.size) if self.times is None else self.times.utc

    def describe(self, row: int) -> str:
        return f"row {row + 1}" if self.times is None else str(self.times.label(row))


@dataclass(frozen=True, eq=False)
class CaveatRows:
    """Rows that their file warns of. A sample that takes any of them gets the warning."""

    code: str
    message: str
    keys: Ints


@frozen
class Series:
    values: Floats
    rows: Rows
    name: str | None = None
    units: str | None = None
    notices: tuple[Notice, ...] = ()
    caveats: tuple[CaveatRows, ...] = ()
    complete_above: float | None = None
    """In a list of peaks, the threshold below which the provider left them out."""
    history: History | None = None
    """What is yet to be applied to a series that is known in part."""

    def noting(self, notice: Notice) -> "Series":
        return replace(self, notices=(*self.notices, notice))


@dataclass(frozen=True)
class AvailableVariables:
    """What a series has for a model, as far as can be told without reading it."""

    variables: Collection[str]
    calendar: Calendar | None
    per_year: float | None
    history: History | None = None
