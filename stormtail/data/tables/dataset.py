"""Read some columns and some parts of a stored table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from stormtail.data.series.times import Times
from stormtail.data.tables.codec import CLOCK, LABELS, OFFSET, Codec
from stormtail.data.tables.manifest import ColumnInfo, Manifest
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Column


class DatasetStore(Protocol):
    """Wherever datasets are kept."""

    def manifest(self, dataset_id: str) -> Manifest: ...

    def blobs(
        self, dataset_id: str, positions: Sequence[int], parts: range
    ) -> Mapping[tuple[int, int], bytes]: ...


@dataclass(frozen=True, eq=False)
class Dataset:
    store: DatasetStore
    id: str
    manifest: Manifest
    _labels: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def open(store: DatasetStore, dataset_id: str) -> "Dataset":
        return Dataset(store, dataset_id, store.manifest(dataset_id))

    def runs_of_parts(self, most: int = 16) -> Iterable[range]:
        parts = len(self.manifest.bounds) - 1
        return (range(start, min(start + most, parts)) for start in range(0, parts, most))

    def read(self, columns: Sequence[ColumnInfo], parts: range, timed: bool = True) -> Table:
        codec, time = Codec(), self.manifest.time if timed else None
        positions = [column.position for column in columns]
        clocks = [] if time is None else [CLOCK, OFFSET] if time.zoned else [CLOCK]
        blobs = self.store.blobs(self.id, positions + clocks, parts)
        if new := [
            c.position for c in columns if c.type == "text" and c.position not in self._labels
        ]:
            for (position, _), blob in self.store.blobs(self.id, new, range(LABELS, 0)).items():
                self._labels[position] = codec.decode_labels(blob)

        def whole(position: int) -> Column:
            if len(parts) == 1:
                return codec.decode(blobs[position, parts[0]])
            return np.concatenate([codec.decode(blobs[position, part]) for part in parts])

        fields = [
            Field(
                c.name,
                Coded(whole(c.position), self._labels[c.position])
                if c.type == "text"
                else whole(c.position),
                c.units,
            )
            for c in columns
        ]
        if time is None:
            return Table(fields)
        offset = whole(OFFSET).astype(np.int64) if time.zoned else None
        return Table(fields, Times(whole(CLOCK), time.precision, time.calendar, offset))

    def read_rows(self, columns: Sequence[ColumnInfo], start: int, stop: int) -> Table:
        bounds = self.manifest.bounds
        first = int(np.searchsorted(bounds, start, side="right")) - 1
        table = self.read(columns, range(first, int(np.searchsorted(bounds, stop))))
        whole = start == bounds[first] and stop - start == len(table)
        return table if whole else table.take(slice(start - bounds[first], stop - bounds[first]))


def concatenate(tables: Sequence[Table]) -> Table:
    """Pieces of one dataset, which share their fields and labels."""
    first = tables[0]
    if len(tables) == 1:
        return first
    fields = []
    for k, model in enumerate(first.fields):
        pieces = [table.fields[k].values for table in tables]
        values: Column = np.concatenate([p.codes if isinstance(p, Coded) else p for p in pieces])
        coded = Coded(values, model.values.labels) if isinstance(model.values, Coded) else values
        fields.append(Field(model.name, coded, model.units))
    clocks = [table.times for table in tables if table.times is not None]
    return Table(fields, Times.joined(clocks) if clocks else None, first.time_names)
