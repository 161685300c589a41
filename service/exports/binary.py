"""Parquet and CF-NetCDF. Their libraries are large, so only a subprocess imports this."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from stormtail.data.files.header import unique_names
from stormtail.reports import cf
from stormtail.reports.arrow import schema_of
from stormtail.reports.sheet import Sheet

_STATIONS = ("name", "lon", "lat")
_AXES = ("lon", "lat", "x", "y")


def write_parquet(sheet: Sheet, path: Path) -> None:
    schema = schema_of(sheet)
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for page in sheet.pages:
            writer.write_table(pa.Table.from_pylist(page, schema))


def write_netcdf(sheet: Sheet, path: Path) -> None:
    """On the input's own grid or stations where it was NetCDF, and else along `station`."""
    grid = sheet.grid if sheet.grid and sheet.grid["dimensions"] else None
    shape = dict(grid["dimensions"]) if grid else {"station": sheet.rows}
    data = cf.columns_of(sheet, math.prod(shape.values()), by_cell=bool(grid))
    axes, levels = cf.by_period(data, sheet)
    placed = bool(grid and any(map(_is_place, grid["variables"])))
    names = [name for name in data if not (placed and name in _AXES)]
    of_rows = [name for name in names if name in (_AXES if grid else _STATIONS)]
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(cf.global_attributes(sheet))
        for name, length in shape.items():
            file.createDimension(name, length)
        shared = _write_grid(file, grid) if grid else {}
        shared["coordinates"] = " ".join([*shared.get("coordinates", "").split(), *of_rows])
        taken = list(file.variables)
        wanted = [*map(cf.legal_name, names), *axes, *levels]
        legal = iter(unique_names([*taken, *wanted])[len(taken) :])
        for name in names:
            attributes = cf.attributes_of(name, sheet) | ({} if name in of_rows else shared)
            if name == "name" and not grid and len(set(data[name])) == sheet.rows:
                attributes["cf_role"] = "timeseries_id"
            _write(file, next(legal), tuple(shape), data[name].reshape(*shape.values()), attributes)
        dimensions = [next(legal) for _ in axes]
        for own, axis in zip(dimensions, axes.values(), strict=True):
            file.createDimension(own, len(axis.values))
            _write(file, own, (own,), axis.values, axis.attributes)
        for level in levels.values():
            values = level.values.reshape(*level.values.shape[:-1], *shape.values())
            _write(file, next(legal), (*dimensions, *shape), values, level.attributes | shared)


def _is_place(variable: dict[str, Any]) -> bool:
    """A file that only names its stations gets the places that a request or a fit gave them."""
    name, attributes = variable["name"], variable["attributes"]
    standard = cf.of_coordinate(name, attributes).get("standard_name", "")
    return name.lower() in _AXES or standard.endswith(("longitude", "latitude", "_coordinate"))


def _write_grid(file: Any, grid: dict[str, Any]) -> dict[str, str]:
    """The attributes that tie a variable to the grid."""
    for variable in grid["variables"]:
        values = np.array(variable["values"])
        values = values.astype(object if values.dtype.kind == "U" else float)
        _write(
            file,
            variable["name"],
            tuple(variable["dimensions"]),
            values,
            cf.of_coordinate(variable["name"], variable["attributes"]),
        )
    shared = {
        "coordinates": " ".join(name for name in file.variables if name not in file.dimensions)
    }
    if grid["mapping"] and "crs" not in file.variables:
        file.createVariable("crs", "i4").setncatts(grid["mapping"])
        shared["grid_mapping"] = "crs"
    return shared


def _write(
    file: Any,
    name: str,
    dimensions: tuple[str, ...],
    values: np.ndarray,
    attributes: dict[str, str],
) -> None:
    if values.dtype == object:
        variable = file.createVariable(name, str, dimensions)
    else:
        fill = False if dimensions == (name,) else np.nan  # CF allows a coordinate no gaps
        variable = file.createVariable(
            name, "f8", dimensions, fill_value=fill, zlib=bool(dimensions)
        )
    variable.setncatts({key: value for key, value in attributes.items() if value})
    variable[...] = values


WRITERS: dict[str, Callable[[Sheet, Path], None]] = {"parquet": write_parquet, "nc": write_netcdf}
