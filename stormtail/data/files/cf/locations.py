"""The stations or cells of a NetCDF file, and their coordinates."""

from collections.abc import Iterator
from typing import Any

import netCDF4
import numpy as np

from stormtail.data.files.cf.variables import attribute, is_numeric, numbers
from stormtail.data.files.upload import assumed
from stormtail.data.places import geographic_axis
from stormtail.data.tables.groups import names_of
from stormtail.data.tables.table import Coded, Field
from stormtail.schema.errors import Notice

_KEPT = ("units", "standard_name", "long_name", "axis", "cf_role")
_ROTATED = {"grid_longitude": "rlon", "grid_latitude": "rlat"}


def _axis(variable: Any) -> str | None:
    """`lon`, `lat`, or `rlon` and `rlat` about a rotated pole."""
    units, standard = attribute(variable, "units"), attribute(variable, "standard_name")
    named = variable.name.lower()
    by_name = {"longitude": "lon", "latitude": "lat"}.get(named, named)
    known = by_name if by_name in ("lon", "lat", "rlon", "rlat") else None
    return _ROTATED.get(standard or "") or known or geographic_axis(units, standard)


def _describing(file: Any, dimensions: list[str]) -> Iterator[tuple[Any, tuple[str, ...], Any]]:
    """Variables that describe locations, with their dimensions and values."""
    for variable in file.variables.values():
        chars = variable.dtype == "S1" and variable.ndim > 0
        own = variable.dimensions[:-1] if chars else variable.dimensions
        scalar = not own and _axis(variable) in ("lon", "lat")
        if (
            (own or scalar)
            and set(own) <= set(dimensions)
            and "sample_dimension" not in variable.ncattrs()
        ):
            data = variable[...]
            if is_numeric(variable):
                yield variable, own, numbers(np.ma.atleast_1d(data)).reshape(np.shape(data))
            elif chars or variable.dtype is str:
                yield (
                    variable,
                    own,
                    np.asarray(
                        netCDF4.chartostring(data) if data.dtype == "S1" else data, dtype=str
                    ),
                )


def location_fields(file: Any, dimensions: list[str], cells: int) -> list[Field]:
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
        items = np.arange(data.size).reshape(data.shape)[tuple(place[d] for d in own)]
        column = data.ravel()
        if not is_numeric(variable):
            column = Coded.of(" ".join(text.split()) for text in column.tolist())
        column = column[np.broadcast_to(items, cells)]
        fields[variable.name] = Field(variable.name, column, attribute(variable, "units"))
        distinct = isinstance(column, Coded) and len(column.labels) == cells
        if attribute(variable, "cf_role") == "timeseries_id" or (identity is None and distinct):
            identity = fields[variable.name]
    if "location" not in fields and dimensions:
        wide = [d for d in dimensions if len(file.dimensions[d]) > 1] or dimensions
        axes = [fields.get(d) or Field(d, place[d].astype(float)) for d in wide]
        location = Coded.of(names_of([identity] if identity and len(wide) == 1 else axes))
        fields = {"location": Field("location", location)} | fields
    return list(fields.values())


def grid_of(file: Any, dimensions: list[str], model: Any, rows_per_cell: int) -> dict[str, Any]:
    variables = [
        {
            "name": v.name,
            "dimensions": own,
            "values": data.tolist(),
            "attributes": {k: attribute(v, k) for k in _KEPT if k in v.ncattrs()},
        }
        for v, own, data in _describing(file, dimensions)
    ]
    mapping = file.variables.get(attribute(model, "grid_mapping"))
    names = (
        [] if mapping is None else [name for name in mapping.ncattrs() if not name.startswith("_")]
    )
    return {
        "dimensions": [[d, len(file.dimensions[d])] for d in dimensions],
        "variables": variables,
        "mapping": {name: np.asarray(mapping.getncattr(name)).tolist() for name in names},
        "rows_per_cell": rows_per_cell,
    }


def true_coordinates(
    file: Any, fields: list[Field], pole: dict[str, Any]
) -> tuple[list[Field], list[Notice]]:
    """`lon` and `lat` for a file that has only rotated ones, from its grid mapping `pole`."""
    axes = {_axis(file.variables[f.name]): f for f in fields if f.name in file.variables}
    if {"lon", "lat"} & set(axes) or not {"rlon", "rlat"} <= set(axes):
        return [], []
    if not {"grid_north_pole_longitude", "grid_north_pole_latitude"} <= set(pole):
        message = "The file does not give its rotated pole. Distances are right, but maps are not."
        return [], [assumed(message)]
    lon = np.radians(axes["rlon"].column() - float(pole.get("north_pole_grid_longitude", 0)))
    lat, tilt = (
        np.radians(axes["rlat"].column()),
        np.radians(float(pole["grid_north_pole_latitude"])),
    )
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    east = np.degrees(np.arctan2(y, x * np.sin(tilt) - z * np.cos(tilt)))
    east = (east + float(pole["grid_north_pole_longitude"])) % 360 - 180
    north = np.degrees(np.arcsin((x * np.cos(tilt) + z * np.sin(tilt)).clip(-1, 1)))
    return [Field("lon", east, "degrees_east"), Field("lat", north, "degrees_north")], []
