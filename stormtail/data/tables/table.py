"""A table in memory."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Column, Floats, Ints, Mask
from stormtail.numerics.frozen import frozen
from stormtail.schema.errors import Notice


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of text, as indices into its distinct labels. -1 is missing."""

    codes: Ints
    labels: Sequence[str]

    @staticmethod
    def of(texts: Iterable[str | None]) -> "Coded":
        index: dict[str, int] = {}
        codes = [index.setdefault(text, len(index)) if text else -1 for text in texts]
        return Coded(np.array(codes, np.int32), list(index))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Ints | Mask | slice) -> "Coded":
        return Coded(self.codes[rows], self.labels)

    def texts(self) -> Column:
        return np.array([*self.labels, None], dtype=object)[self.codes]


@frozen
class Field:
    name: str
    values: Floats | Coded
    units: str | None = None

    def column(self) -> Column:
        return self.values.texts() if isinstance(self.values, Coded) else self.values.astype(float)

    def known(self) -> Mask:
        return self.values.codes >= 0 if isinstance(self.values, Coded) else ~np.isnan(self.values)


@dataclass(frozen=True)
class Caveat:
    """A warning for the rows in which the column `marked_by` has one of the values `marks`."""

    code: str
    message: str
    marked_by: str
    marks: list[Any]
    column: str | None = None
    """The values that it concerns. None is all those of the row."""
    units: str | None = None
    """What those values are in, where that is not the column's units."""


@dataclass(frozen=True)
class Declared:
    """What a file says of its table, beyond names and units."""

    measurement: str | None = None
    """The column that the format exists for."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Names that an earlier release gave to columns, and the names that they have now."""
    observed: Sequence[Sequence[str]] | None = None
    """The periods that a list of peaks covers, each as its first and last day."""
    threshold: float | None = None
    """The value of the measurement above which that list is complete."""


class CellKind(NamedTuple):
    """Cells of one column that were changed or doubted for one reason."""

    code: str
    """Of the warning that reports them."""
    column: str
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    fields: Sequence[Field]
    times: Times | None = None
    time_names: tuple[str, ...] = ()
    """The columns of the file that the times were made from."""
    notices: tuple[Notice, ...] = ()
    grid: dict[str, Any] | None = None
    """A NetCDF file's spatial dimensions and coordinates, for results to be written on."""
    caveats: tuple[Caveat, ...] = ()
    declared: Declared = Declared()
    counts: Mapping[CellKind, int] = field(default_factory=dict)
    """These become warnings once the pieces of a file have been added up."""

    def __len__(self) -> int:
        return len(self.times) if self.times is not None else len(self.fields[0].values)

    def take(self, rows: Ints | Mask | slice) -> "Table":
        fields = [Field(f.name, f.values[rows], f.units) for f in self.fields]
        return replace(
            self, fields=fields, times=None if self.times is None else self.times.take(rows)
        )

    def get(self, name: str) -> Field | None:
        return next((f for f in self.fields if f.name.lower() == name.lower()), None)

    def replacing(self, old: Field, new: Field) -> "Table":
        return replace(self, fields=[new if own is old else own for own in self.fields])

    def noting(self, *notices: Notice) -> "Table":
        return replace(self, notices=(*self.notices, *notices))

    def counting(self, counts: Mapping[CellKind, int]) -> "Table":
        return replace(self, counts=Counter(self.counts) + Counter(counts))

    def declaring(self, **facts: Any) -> "Table":
        return replace(self, declared=replace(self.declared, **facts))
