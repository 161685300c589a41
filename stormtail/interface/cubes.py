"""A DataArray with a series in each cell. It is read a slab of cells at a time, never whole."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from stormtail.data.places import geographic_axis
from stormtail.data.series.times import Times
from stormtail.data.tables.groups import names_of
from stormtail.data.tables.sites import Site
from stormtail.interface.frames import field_of, units_of
from stormtail.interface.indexes import index_of, times_of
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.limits import require_within

_SLAB_VALUES = 8_000_000
_STEPS_AT_ONCE = 256
"""A cube is stored map by map, and a few maps at a time stay in the processor's cache."""
_AXES = {"lon": "lon", "longitude": "lon", "lat": "lat", "latitude": "lat", "x": "x", "y": "y"}


@dataclass(frozen=True, eq=False)
class Cube:
    array: Any
    """With time as its last dimension."""
    times: Times | None

    @staticmethod
    def of(array: Any) -> "Cube":
        index = index_of(array)
        along = "time" if index is None else array.coords[index.name].dims[0]
        if along not in array.dims or array.dtype.kind not in "fiu" or not array.size:
            detail = "The DataArray needs numbers, and a dimension `time` or a coordinate of dates."
            raise StormtailError("invalid_request", detail)
        if stacked := [name for name in array.dims if array.get_index(name).nlevels > 1]:
            detail = f"The dimension {quote(stacked[0])} is stacked. Call `unstack` first."
            raise StormtailError("invalid_request", detail)
        require_within(
            "members", array.size / array.sizes[along], "The number of cells", "Cut out a region."
        )
        return Cube(array.transpose(..., along), times_of(index))

    @property
    def dimensions(self) -> tuple[str, ...]:
        return tuple(self.array.dims[:-1])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape[:-1])

    @property
    def units(self) -> str | None:
        return units_of(self.array, self.array.name)

    @property
    def coordinates(self) -> dict[str, Any]:
        return {
            name: own.variable
            for name, own in self.array.coords.items()
            if set(own.dims) <= set(self.dimensions)
        }

    def _of_cells(self, variable: Any) -> Any:
        return variable.set_dims(dict(zip(self.dimensions, self.shape, strict=True))).values.ravel()

    @cached_property
    def names(self) -> list[str]:
        """Each cell's coordinates, or its places along the dimensions where those repeat."""
        names = names_of(
            [field_of(d, self._of_cells(self.array[d].variable)) for d in self.dimensions]
        )
        return (
            names
            if len(set(names)) == len(names)
            else [", ".join(map(str, at)) for at in np.ndindex(self.shape)]
        )

    @cached_property
    def places(self) -> dict[str, Floats]:
        found = {}
        for name, own in self.coordinates.items():
            axis = _AXES.get(str(name).lower()) or geographic_axis(
                own.attrs.get("units"), own.attrs.get("standard_name")
            )
            if axis and own.dtype.kind in "fiu":
                found[axis] = self._of_cells(own).astype(float)
        pairs = [pair for pair in (("lon", "lat"), ("x", "y")) if set(pair) <= set(found)]
        return {axis: found[axis] for pair in pairs for axis in pair}

    def sites(self) -> list[Site]:
        columns = {axis: values.tolist() for axis, values in self.places.items()}
        return [
            {axis: own[k] for axis, own in columns.items() if not math.isnan(own[k])}
            for k in range(len(self.names))
        ]

    def _blocks(self) -> Iterator[tuple[slice, ...]]:
        """Dask's own chunks, each cut further if it is large."""
        chunks = (self.array.chunks or [(size,) for size in self.array.shape])[:-1]
        waiting = list(
            product(
                *([slice(*ends) for ends in pairwise(accumulate(own, initial=0))] for own in chunks)
            )
        )[::-1]
        while waiting:
            sizes = [part.stop - part.start for part in waiting[-1]]
            block, k = waiting.pop(), int(np.argmax(sizes))
            if math.prod(sizes) * self.array.shape[-1] <= _SLAB_VALUES or sizes[k] == 1:
                yield block
                continue
            middle = block[k].start + sizes[k] // 2
            halves = slice(middle, block[k].stop), slice(block[k].start, middle)
            waiting += [(*block[:k], half, *block[k + 1 :]) for half in halves]

    def _values(self, block: tuple[Any, ...]) -> Floats:
        stored, length = self.array.variable[block].values, self.array.shape[-1]
        values = np.empty(stored.shape, np.float32 if stored.dtype == np.float32 else float)
        for start in range(0, length, _STEPS_AT_ONCE):
            values[..., start : start + _STEPS_AT_ONCE] = stored[
                ..., start : start + _STEPS_AT_ONCE
            ]
        return values.reshape(-1, length)

    def slabs(self) -> Iterator[tuple[Ints, Floats]]:
        """The positions of some cells, and their values as (cell, time)."""
        positions = np.arange(len(self.names)).reshape(self.shape)
        for block in self._blocks():
            yield positions[block].ravel(), self._values(block)

    def cell(self, position: int) -> Floats:
        return self._values(np.unravel_index(position, self.shape))

    def write(self, path: Path) -> None:
        """As NetCDF, with the cells along one dimension, and the values as `value`."""
        import netCDF4

        if (times := self.times) is None:
            raise StormtailError(
                "invalid_request", "This needs a DataArray whose times are dates. Give it some."
            )
        with netCDF4.Dataset(path, "w") as file:
            file.createDimension("cell", len(self.names))
            file.createDimension("time", len(times))
            unit, counts = (
                ("months", times.months) if times.precision == "month" else ("seconds", times.clock)
            )
            time = file.createVariable("time", "f8", ("time",))
            time.setncatts({"axis": "T", "calendar": times.calendar})
            time.units = "year" if times.precision == "year" else f"{unit} since 1970-01-01"
            time[:] = times.year if times.precision == "year" else counts
            file.createVariable("location", str, ("cell",))[:] = np.array(self.names, object)
            for axis, values in self.places.items():
                file.createVariable(axis, "f8", ("cell",))[:] = values
            kind = "f4" if self.array.dtype == np.float32 else "f8"
            variable = file.createVariable("value", kind, ("cell", "time"), fill_value=np.nan)
            variable.setncatts({"units": self.units} if self.units else {})
            for positions, values in self.slabs():
                variable[positions] = values
