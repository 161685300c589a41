"""CF-NetCDF stations and grids, as a long table with each location's rows together."""

import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from stormtail.data.files.cf.flags import flagged_rows, flags_of
from stormtail.data.files.cf.locations import grid_of, location_fields, true_coordinates
from stormtail.data.files.cf.times import find_time, read_time_axis, running_dimensions
from stormtail.data.files.cf.variables import attribute, data_variables, values_of
from stormtail.data.files.flags import graded
from stormtail.data.files.upload import Upload, assumed, unreadable
from stormtail.data.series.times import Times
from stormtail.data.tables.infinite import without_infinities
from stormtail.data.tables.table import Field, Table
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import StormtailError, listing, quote
from stormtail.schema.limits import require_within

_SLAB = 16_000_000
_PIECE = 1_000_000


def recognises(upload: Upload) -> bool:
    return upload.magic.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read(upload: Upload) -> Iterator[Table]:
    try:
        with warnings.catch_warnings(action="ignore"), netCDF4.Dataset(upload.path) as file:
            yield from _pieces(file, upload)
    except StormtailError:
        raise
    except (
        OSError,
        RuntimeError,
        ValueError,
        LookupError,
        TypeError,
        OverflowError,
        AttributeError,
    ) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise unreadable(
            f"The NetCDF file is damaged, cut short or not CF ({quote(cause)}). Send it again."
        ) from None


def _pieces(file: Any, upload: Upload) -> Iterator[Table]:
    time, along = find_time(file)
    variables, left_out = data_variables(file, time, along, upload.options.variables)
    flags, of_flags = flags_of(file, variables, along)
    needed = list({v.name: v for v in (*variables, *(f.variable for f in flags))}.values())
    owner = _owners(file, time, along)
    dimensions = [d for d in variables[0].dimensions if d != along] if owner is None else [owner[0]]
    cells = math.prod(len(file.dimensions[d]) for d in dimensions)
    _require_readable(file, upload, cells, needed)
    axis = read_time_axis(file, time, along)
    grid = grid_of(file, dimensions, variables[0], len(axis.times) if owner is None else 0)
    keys = location_fields(file, dimensions, cells)
    coordinates, notices = true_coordinates(file, keys, grid["mapping"])
    notices += [*axis.notices, *of_flags]
    if left_out:
        message = f"Left out {listing(left_out)}, on other dimensions. `variables` can choose them."
        notices.append(assumed(message))

    def piece(sites: Ints, when: Times, columns: Sequence[Floats]) -> Table:
        read = {
            v.name: Field(v.name, x, attribute(v, "units"))
            for v, x in zip(needed, columns, strict=True)
        }
        fields = [Field(key.name, key.values[sites], key.units) for key in (*keys, *coordinates)]
        fields += [read[v.name] for v in variables]
        flagged = [
            item
            for name, flag, meanings in flags
            for item in flagged_rows(name, read[flag.name].column(), meanings)
        ]
        table = without_infinities(Table(fields, when, (time.name,), tuple(notices), grid))
        return graded(table, flagged, upload.options)

    if owner is not None:
        sites = owner[1][axis.known]
        order = np.argsort(sites, kind="stable")
        columns = [_end_to_end(v, along, len(axis.known))[axis.known][order] for v in needed]
        yield piece(sites[order], axis.times.take(order), columns)
        return
    step, size = max(_PIECE // len(axis.known), 1), len(axis.times)
    readers = [
        _by_site(v, along, cells, step, upload.path.with_name(f"tiles{k}"))
        for k, v in enumerate(needed)
    ]
    for start, tiles in zip(range(0, cells, step), zip(*readers, strict=True), strict=True):
        sites = np.arange(start, min(start + step, cells))
        rows = slice(None) if axis.known.all() else np.tile(axis.known, len(sites))
        times = axis.times.take(np.tile(np.arange(size), len(sites)))
        yield piece(np.repeat(sites, size), times, [tile[rows] for tile in tiles])


def _require_readable(file: Any, upload: Upload, cells: int, variables: Sequence[Any]) -> None:
    require_within("members", cells, "The number of locations", "Cut out a region.")
    size = sum(variable.size for variable in variables)
    require_within("grid_values", size, "The number of values", "Choose `variables`, or a region.")
    stored = sum(v.size * v.dtype.itemsize for v in file.variables.values() if v.dtype is not str)
    # The library would read zeros.
    if file.disk_format == "NETCDF3" and upload.path.stat().st_size < stored:
        raise unreadable("The NetCDF file is cut short. Send it again.")


def _end_to_end(variable: Any, along: str, size: int) -> Floats:
    values = np.moveaxis(values_of(variable), variable.dimensions.index(along), -1).ravel()
    if size % len(values):
        raise unreadable(
            f"{quote(variable.name)} has more dimensions than the times. Give `variables`."
        )
    return np.tile(values, size // len(values))


def _owners(file: Any, time: Any, along: str) -> tuple[str, Ints] | None:
    """Where stations have rows of their own: their dimension, and each row's station."""
    if len(running_dimensions(file, time)) == 2:
        (stations,) = set(time.dimensions) - {along}
        return stations, np.arange(time.size) // len(file.dimensions[along])
    for variable in file.variables.values():
        if attribute(variable, "sample_dimension") == along:
            counts = np.asarray(variable[:])
            if counts.sum() != len(file.dimensions[along]):
                raise unreadable(f"The counts in {quote(variable.name)} do not add up to the rows.")
            return variable.dimensions[0], np.repeat(np.arange(len(counts)), counts)
        if dimension := attribute(variable, "instance_dimension"):
            return dimension, np.asarray(variable[:])
    return None


def _by_site(variable: Any, along: str, cells: int, step: int, scratch: Path) -> Iterator[Floats]:
    """The values of `step` sites at a time. Files are laid out by time, so they are turned on disk."""
    axis, slab = variable.dimensions.index(along), max(_SLAB // cells, 1)
    if variable.ndim == 1:
        values = values_of(variable)
        yield from (np.tile(values, min(step, cells - start)) for start in range(0, cells, step))
        return
    with scratch.open("w+b") as file:
        tiles = []
        for first in range(0, variable.shape[axis], slab):
            data = values_of(variable, (slice(None),) * axis + (slice(first, first + slab),))
            tile = np.ascontiguousarray(np.moveaxis(data, axis, -1)).reshape(cells, -1)
            tiles.append((file.tell(), tile.shape[1], tile.dtype))
            file.write(tile.data)
        for start in range(0, cells, step):
            count, parts = min(step, cells - start), []
            for offset, width, kind in tiles:
                file.seek(offset + start * width * kind.itemsize)
                parts.append(
                    np.frombuffer(file.read(count * width * kind.itemsize), kind).reshape(
                        count, width
                    )
                )
            yield np.hstack(parts).ravel()
