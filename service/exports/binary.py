"""Parquet and CF-NetCDF. Their libraries are large, so only a subprocess imports this."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from stormtail import __version__
from stormtail.data.files.header import unique_names
from stormtail.reports.sheet import Sheet

_ARROW = {"text": pa.string(), "number": pa.float64(), "whole": pa.int64(), "flag": pa.bool_()}
_STATIONS = {
    "name": {"cf_role": "timeseries_id"},
    "lon": {"units": "degrees_east", "standard_name": "longitude"},
    "lat": {"units": "degrees_north", "standard_name": "latitude"},
}


def write_parquet(sheet: Sheet, path: Path) -> None:
    schema = pa.schema([(name, _ARROW[kind]) for name, kind in sheet.columns.items()])
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for page in sheet.pages:
            writer.write_table(pa.Table.from_pylist(page, schema))


def write_netcdf(sheet: Sheet, path: Path) -> None:
    """On the input's own grid or stations where it was NetCDF, and else along `station`."""
    grid = sheet.grid if sheet.grid and sheet.grid["dimensions"] else None
    shape = dict(grid["dimensions"]) if grid else {"station": sheet.rows}
    size = math.prod(shape.values())
    names = [name for name in sheet.columns if not (grid and name in ("lon", "lat", "x", "y"))]
    data = {
        n: np.full(size, "", object) if sheet.columns[n] == "text" else np.full(size, np.nan)
        for n in names
    }
    done = 0
    for page in sheet.pages:
        places = [record["cell"] for record in page] if grid else slice(done, done + len(page))
        done += len(page)
        for name, column in data.items():
            blank = "" if column.dtype == object else np.nan
            column[places] = [
                blank if (value := record.get(name)) is None else value for record in page
            ]

    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"Conventions": "CF-1.8", "source": f"Stormtail {__version__}"})
        for name, length in shape.items():
            file.createDimension(name, length)
        shared = (
            _write_grid(file, grid)
            if grid
            else {"coordinates": " ".join(n for n in _STATIONS if n in names)}
        )
        taken = list(file.variables)
        legal = unique_names(
            [*taken, *(re.sub(r"\W+", "_", n, flags=re.ASCII).strip("_") for n in names)]
        )
        for name, own in zip(names, legal[len(taken) :], strict=True):
            units = {"units": sheet.units[name]} if name in sheet.units else {}
            attributes = _STATIONS[name] if not grid and name in _STATIONS else shared | units
            _write(
                file,
                own,
                tuple(shape),
                data[name].reshape(tuple(shape.values())),
                {"long_name": name} | attributes,
            )


def _write_grid(file: Any, grid: dict[str, Any]) -> dict[str, str]:
    """The attributes that tie a variable to the grid."""
    for variable in grid["variables"]:
        values = np.array(variable["values"])
        values = values.astype(object if values.dtype.kind == "U" else float)
        _write(
            file, variable["name"], tuple(variable["dimensions"]), values, variable["attributes"]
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
