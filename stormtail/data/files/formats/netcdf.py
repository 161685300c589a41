"""CF-NetCDF stations and grids, as a long table with each location's rows together."""

import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from stormtail.data.files.cf_time import find_time, read_times
from stormtail.data.files.upload import Upload, assumed, unreadable
from stormtail.data.series.times import Times
from stormtail.data.tables.groups import names_of
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import StormtailError, listing, quote, suggest
from stormtail.schema.limits import require_within

_SLAB = 16_000_000
_PIECE = 1_000_000
_KEPT = ("units", "standard_name", "long_name", "axis", "cf_role")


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
    time = find_time(file)
    along = time.dimensions[0]
    variables, left_out = _data_variables(file, time, upload.options.variables)
    owner = _ragged(file, along)
    dimensions = [d for d in variables[0].dimensions if d != along] if owner is None else [owner[0]]
    cells = math.prod(len(file.dimensions[d]) for d in dimensions)
    require_within("members", cells, "The number of locations", "Cut out a region.")
    require_within(
        "grid_values",
        sum(v.size for v in variables),
        "The number of values",
        "Choose `variables`, or a region.",
    )
    if file.disk_format == "NETCDF3" and upload.path.stat().st_size < sum(
        v.size * v.dtype.itemsize for v in file.variables.values()
    ):
        raise unreadable(
            "The NetCDF file is cut short. Send it again."
        )  # the library would read zeros
    times, keys = read_times(time), _keys(file, dimensions, cells)
    notices = (
        (
            assumed(
                f"Left out {listing(left_out)}, on other dimensions. `variables` can choose them."
            ),
        )
        if left_out
        else ()
    )
    grid = _grid(file, dimensions, variables[0], len(times) if owner is None else 0)

    def piece(sites: Ints, when: Times, columns: Sequence[Floats]) -> Table:
        fields = [Field(key.name, key.values[sites], key.units) for key in keys]
        fields += [
            Field(v.name, x, _text(v, "units")) for v, x in zip(variables, columns, strict=True)
        ]
        return Table(fields, when, (time.name,), notices, grid)

    if owner is not None:
        order = np.argsort(owner[1], kind="stable")
        yield piece(owner[1][order], times.take(order), [_numbers(v[:])[order] for v in variables])
        return
    step = max(_PIECE // len(times), 1)
    readers = [
        _by_site(v, along, cells, step, upload.path.with_name(f"tiles{k}"))
        for k, v in enumerate(variables)
    ]
    for start, columns in zip(range(0, cells, step), zip(*readers, strict=True), strict=True):
        sites = np.arange(start, min(start + step, cells))
        yield piece(
            np.repeat(sites, len(times)),
            times.take(np.tile(np.arange(len(times)), len(sites))),
            columns,
        )


def _text(variable: Any, name: str) -> str | None:
    return str(variable.getncattr(name))[:200] if name in variable.ncattrs() else None


def _is_numeric(variable: Any) -> bool:
    return getattr(variable.dtype, "kind", "") in ("f", "i", "u")


def _numbers(data: Any) -> Floats:
    values = np.ma.filled(data.astype(np.float32 if data.dtype == np.float32 else float), np.nan)
    values[np.isinf(values)] = np.nan
    return values


def _data_variables(file: Any, time: Any, chosen: str | None) -> tuple[list[Any], list[str]]:
    """Those on the largest grid and those with time alone, and the names of the rest."""
    bounds = {_text(v, key) for v in file.variables.values() for key in ("bounds", "climatology")}
    found = {
        v.name: v
        for v in file.variables.values()
        if time.dimensions[0] in v.dimensions
        and v is not time
        and _is_numeric(v)
        and v.name not in bounds
        if not v.name.endswith(("_bnds", "_bounds")) and "instance_dimension" not in v.ncattrs()
    }
    names = [name.strip() for name in chosen.split(",")] if chosen else list(found)
    for name in names:
        if name not in found:
            raise StormtailError(
                "invalid_request",
                f"There is no variable {quote(name)}. {suggest(name, found)}",
                "variables",
            )
    if not names:
        raise unreadable("No variable of the NetCDF file runs along its time axis.")
    variables = sorted(
        (found[name] for name in dict.fromkeys(names)), key=lambda v: (-v.size, -v.ndim)
    )
    same = [v for v in variables if v.dimensions == variables[0].dimensions or v.ndim == 1]
    return same, [v.name for v in variables if v not in same]


def _ragged(file: Any, along: str) -> tuple[str, Ints] | None:
    """Where stations' rows lie end to end: their dimension, and each row's station."""
    for variable in file.variables.values():
        if _text(variable, "sample_dimension") == along:
            counts = np.asarray(variable[:])
            if counts.sum() != len(file.dimensions[along]):
                raise unreadable(f"The counts in {quote(variable.name)} do not add up to the rows.")
            return variable.dimensions[0], np.repeat(np.arange(len(counts)), counts)
        if dimension := _text(variable, "instance_dimension"):
            return dimension, np.asarray(variable[:])
    return None


def _by_site(variable: Any, along: str, cells: int, step: int, scratch: Path) -> Iterator[Floats]:
    """The values of `step` sites at a time. Files are laid out by time, so they are turned on disk."""
    axis, slab = variable.dimensions.index(along), max(_SLAB // cells, 1)
    if variable.ndim == 1:
        values = _numbers(variable[:])
        yield from (np.tile(values, min(step, cells - start)) for start in range(0, cells, step))
        return
    with scratch.open("w+b") as file:
        tiles = []
        for first in range(0, variable.shape[axis], slab):
            data = variable[(slice(None),) * axis + (slice(first, first + slab),)]
            tile = np.ascontiguousarray(np.moveaxis(_numbers(data), axis, -1)).reshape(cells, -1)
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


def _describing(file: Any, dimensions: list[str]) -> Iterator[tuple[Any, tuple[str, ...], Any]]:
    """Variables that describe locations, with their dimensions and values."""
    for variable in file.variables.values():
        chars = variable.dtype == "S1" and variable.ndim > 0
        own = variable.dimensions[:-1] if chars else variable.dimensions
        scalar = not own and variable.name.lower() in ("lat", "lon", "latitude", "longitude")
        if (
            (own or scalar)
            and set(own) <= set(dimensions)
            and "sample_dimension" not in variable.ncattrs()
        ):
            data = variable[...]
            if _is_numeric(variable):
                yield variable, own, _numbers(np.ma.atleast_1d(data)).reshape(np.shape(data))
            elif chars or variable.dtype is str:
                yield (
                    variable,
                    own,
                    np.asarray(
                        netCDF4.chartostring(data) if data.dtype == "S1" else data, dtype=str
                    ),
                )


def _keys(file: Any, dimensions: list[str], cells: int) -> list[Field]:
    """A field for each such variable, with one value a cell, and first a `location` that names the cell."""
    place = dict(
        zip(
            dimensions,
            np.indices([len(file.dimensions[d]) for d in dimensions]).reshape(-1, cells),
            strict=True,
        )
    )
    fields, identity = {}, None
    for variable, own, data in _describing(file, dimensions):
        values = np.broadcast_to(data[tuple(place[d] for d in own)], cells)
        column = (
            values
            if _is_numeric(variable)
            else Coded.of(" ".join(text.split()) for text in values.tolist())
        )
        fields[variable.name] = Field(variable.name, column, _text(variable, "units"))
        if _text(variable, "cf_role") == "timeseries_id" or (
            identity is None and isinstance(column, Coded)
        ):
            identity = fields[variable.name]
    if "location" not in fields and dimensions:
        wide = [d for d in dimensions if len(file.dimensions[d]) > 1] or dimensions
        axes = [fields.get(d) or Field(d, place[d].astype(float)) for d in wide]
        location = Coded.of(names_of([identity] if identity and len(wide) == 1 else axes))
        fields = {"location": Field("location", location)} | fields
    return list(fields.values())


def _grid(file: Any, dimensions: list[str], model: Any, rows_per_cell: int) -> dict[str, Any]:
    variables = [
        {
            "name": v.name,
            "dimensions": own,
            "values": data.tolist(),
            "attributes": {k: _text(v, k) for k in _KEPT if k in v.ncattrs()},
        }
        for v, own, data in _describing(file, dimensions)
    ]
    mapping = file.variables.get(_text(model, "grid_mapping"))
    names = (
        [] if mapping is None else [name for name in mapping.ncattrs() if not name.startswith("_")]
    )
    return {
        "dimensions": [[d, len(file.dimensions[d])] for d in dimensions],
        "variables": variables,
        "mapping": {name: np.asarray(mapping.getncattr(name)).tolist() for name in names},
        "rows_per_cell": rows_per_cell,
    }
