"""Where series were observed."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from stormtail.data.places import geographic_axis
from stormtail.data.tables.dataset import Dataset, DatasetStore
from stormtail.data.tables.groups import names_of
from stormtail.data.tables.manifest import ColumnInfo, Manifest
from stormtail.data.tables.table import Field
from stormtail.data.tables.where import read_where
from stormtail.numerics.arrays import is_missing
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.series import Stations, StationsInDataset

Site = dict[str, float]
"""Any of `lon`, `lat`, `x` and `y`, and for a NetCDF file the `cell`'s place in it."""

_SPELLINGS = {
    "lon": ("lon", "longitude", "long", "lng", "longitud"),
    "lat": ("lat", "latitude", "latitud"),
    "x": ("x", "easting", "rlon"),
    "y": ("y", "northing", "rlat"),
}
_ROTATED = {"grid_longitude": "x", "grid_latitude": "y"}
_NAMES = ("name", "station", "location", "site", "id")


def coordinate_columns(manifest: Manifest) -> dict[str, ColumnInfo]:
    """Only whole pairs count, since a lone `x` is just a column. Angles are never planar."""
    variables = manifest.grid["variables"] if manifest.grid else ()
    standard = {v["name"]: v["attributes"].get("standard_name") for v in variables}
    found = {}
    for axis, spellings in _SPELLINGS.items():
        columns = [c for name in spellings if (c := manifest.find(name)) and c.type == "number"]
        if columns:
            found[axis] = columns[0]
    for column in manifest.columns:
        if column.type == "number" and (column.units or column.name in standard):
            if known := geographic_axis(column.units, standard.get(column.name)):
                found.setdefault(known, column)
            elif rotated := _ROTATED.get(standard.get(column.name, "")):
                found[rotated] = column
    planar = [found.get("x"), found.get("y")]
    if all(c and _is_angle(c, standard.get(c.name)) for c in planar):
        x, y = found.pop("x"), found.pop("y")
        found = found if {"lon", "lat"} <= set(found) else {"lon": x, "lat": y}
    pairs = [pair for pair in (("lon", "lat"), ("x", "y")) if set(pair) <= set(found)]
    return {axis: found[axis] for pair in pairs for axis in pair}


def _is_angle(column: ColumnInfo, standard_name: str | None) -> bool:
    return (
        (column.units or "").lower().startswith("deg")
        or (standard_name or "").endswith(("longitude", "latitude"))
        or column.name.lower() in ("rlon", "rlat")
    )


def sites_in(axes: Sequence[str], fields: Sequence[Field], size: int) -> list[Site]:
    columns = [[float(str(x)) for x in field.values] for field in fields]  # type: ignore[union-attr]
    rows = zip(*columns, strict=True) if columns else [()] * size
    return [{a: x for a, x in zip(axes, row, strict=True) if not math.isnan(x)} for row in rows]


def _by_name(stations: Iterable[tuple[str, Site]]) -> dict[str, Site]:
    found: dict[str, Site] = {}
    for name, site in stations:
        if found.setdefault(name, site) != site:
            raise StormtailError(
                "invalid_request", f"{quote(name)} is in two places. Keep one."
            ).within("stations")
    return found


def _open(
    spec: StationsInDataset, store: DatasetStore
) -> tuple[Dataset, ColumnInfo, dict[str, ColumnInfo]]:
    dataset = Dataset.open(store, spec.dataset)
    axes = coordinate_columns(dataset.manifest)
    names = [column for name in _NAMES if (column := dataset.manifest.find(name))]
    if not axes or not names:
        detail = "The dataset needs a column `name`, and either `x` and `y` or `lon` and `lat`."
        raise StormtailError("invalid_request", detail).within("stations")
    return dataset, names[0], axes


def covariate_names(spec: Stations | None, store: DatasetStore) -> list[str]:
    if isinstance(spec, StationsInDataset):
        return [c.name for c in store.manifest(spec.dataset).columns if c.type != "time"]
    return list(dict.fromkeys(name for station in spec or () for name in station.covariates))


def read_covariates(
    spec: Stations | None, store: DatasetStore, wanted: Collection[str]
) -> dict[str, dict[str, Any]]:
    """For each station, those of the wanted covariates that it has."""
    if not isinstance(spec, StationsInDataset):
        return {s.name: {n: x for n, x in s.covariates.items() if n in wanted} for s in spec or ()}
    dataset, name, _ = _open(spec, store)
    columns = [c for c in dataset.manifest.columns if c.name in wanted and c.type != "time"]
    label, *fields = read_where(dataset, [name, *columns], {}).fields
    found: dict[str, dict[str, Any]] = {station: {} for station in names_of([label])}
    for field in fields:
        column = field.column()
        for station, value, lacking in zip(
            names_of([label]), column.tolist(), is_missing(column), strict=True
        ):
            found[station] |= {} if lacking else {field.name: value}
    return found


def read_stations(spec: Stations | None, store: DatasetStore) -> dict[str, Site]:
    if not isinstance(spec, StationsInDataset):
        return _by_name(
            (s.name, s.model_dump(exclude={"name", "covariates"}, exclude_none=True))
            for s in spec or ()
        )
    dataset, name, axes = _open(spec, store)
    table = read_where(dataset, [name, *axes.values()], {})
    return _by_name(
        zip(
            names_of(table.fields[:1]),
            sites_in(list(axes), table.fields[1:], len(table)),
            strict=True,
        )
    )
