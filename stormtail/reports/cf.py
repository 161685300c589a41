"""A table of results as the variables of the CF conventions, for NetCDF and xarray alike."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from stormtail import __version__
from stormtail.data.places import geographic_axis
from stormtail.numerics.arrays import Column
from stormtail.reports.batch_rows import level_columns
from stormtail.reports.sheet import Sheet
from stormtail.schema.encoding import to_text

_LEVEL = re.compile(r"level_([^_]+)(?:_at(\d+))?(_se|_lower|_upper|_predictive)?")
_OF_LEVEL = {
    "": ("return_level", "{}"),
    "_lower": ("lower", "lower bound of the {}"),
    "_upper": ("upper", "upper bound of the {}"),
    "_se": ("standard_error", "standard error of the {}"),
    "_predictive": ("predictive_level", "predictive {}"),
}
_NAMES = {
    "n": "number of values fitted",
    "aic": "Akaike information criterion",
    "bic": "Bayesian information criterion",
    "id": "id of the fit",
    "error": "code of the error",
    "warnings": "codes of the warnings",
    "rate": "peaks in a year",
    **{name: f"{name} parameter, where it is constant" for name in ("location", "scale", "shape")},
}
_PLACES = {
    "lon": {"long_name": "longitude", "units": "degrees_east", "standard_name": "longitude"},
    "lat": {"long_name": "latitude", "units": "degrees_north", "standard_name": "latitude"},
}
_UNITS = {"n": "1", "years_observed": "year", "rate": "year-1"}


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    """Those that come before the places, which are the last axis of the values."""
    values: Column
    attributes: dict[str, Any]


def global_attributes(sheet: Sheet) -> dict[str, str]:
    source = f"Stormtail {__version__}"
    known = {
        "Conventions": "CF-1.8",
        "title": "Extreme value analysis",
        "source": source,
        "history": f"Made by {source}",
    }
    return known | ({"request": to_text(sheet.request)} if sheet.request else {})


def _long_name(name: str, columns: Collection[str]) -> str:
    if level := _LEVEL.fullmatch(name):
        conditions = f" at conditions {level[2]}" if level[2] else ""
        return _OF_LEVEL[level[3] or ""][1].format(f"{level[1]}-year return level{conditions}")
    term = re.fullmatch(r"(location|scale|shape|rate)_(.+?)(_se)?", name)
    if term and f"{term[1]}_{term[2]}_se" in columns:
        return (
            f"{'standard error of the ' * bool(term[3])}coefficient of {term[2]} in the {term[1]}"
        )
    if at := re.fullmatch(r"at(\d*)_(.+)", name):
        return f"{at[2]} at which the levels hold" + f", in conditions {at[1]}" * bool(at[1])
    return _NAMES.get(name, name.replace("_", " "))


def attributes_of(name: str, sheet: Sheet) -> dict[str, str]:
    units = sheet.units.get(name) or _UNITS.get(name)
    return _PLACES.get(name) or {"long_name": _long_name(name, sheet.columns)} | (
        {"units": units} if units else {}
    )


def of_coordinate(name: str, given: Mapping[str, str]) -> dict[str, str]:
    """The input's own attributes, and those that it left for its name to imply."""
    axis = geographic_axis(given.get("units"), given.get("standard_name"))
    named = {"longitude": "lon", "latitude": "lat"}.get(name.lower(), name.lower())
    known = _PLACES.get(axis or named, {"long_name": name})
    return known | {key: text for key, text in given.items() if text}


def legal_name(name: str) -> str:
    return re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")


def columns_of(sheet: Sheet, size: int, by_cell: bool) -> dict[str, Column]:
    """With NaN or empty text for what is missing."""
    data = {
        n: np.full(size, "", object) if kind == "text" else np.full(size, np.nan)
        for n, kind in sheet.columns.items()
    }
    done = 0
    for page in sheet.pages:
        places = [record["cell"] for record in page] if by_cell else slice(done, done + len(page))
        done += len(page)
        for name, column in data.items():
            blank = "" if column.dtype == object else np.nan
            column[places] = [
                blank if (value := record.get(name)) is None else value for record in page
            ]
    return data


def by_period(
    data: Mapping[str, Column], sheet: Sheet
) -> tuple[dict[str, Variable], dict[str, Variable]]:
    """The coordinates `period` and any `at`, and the levels of a batch on them."""
    names = {name: found for name in level_columns(data) if (found := _LEVEL.fullmatch(name))}
    if not names:
        return {}, {}
    periods = sorted({float(found[1]) for found in names.values()})
    rows = max(int(found[2] or 1) for found in names.values())
    axes = {
        "period": Variable(
            ("period",), np.array(periods), {"long_name": "return period", "units": "year"}
        )
    }
    if rows > 1:
        axes = {
            "at": Variable(
                ("at",),
                np.arange(1.0, rows + 1),
                {"long_name": "row of the request's at", "units": "1"},
            )
        } | axes
    levels, first = {}, next(iter(names))
    for ending, (own, text) in _OF_LEVEL.items():
        if first + ending in data:
            values = np.full((rows, len(periods), len(data[first])), np.nan)
            for name, found in names.items():
                # In an atlas, some stations may have level_100 where others have level_100_at1.
                own_row = values[int(found[2] or 1) - 1, periods.index(float(found[1]))]
                np.fmax(own_row, data.get(name + ending, np.nan), out=own_row)
            described = attributes_of(first, sheet) | {"long_name": text.format("return level")}
            levels[own] = Variable(tuple(axes), values if rows > 1 else values[0], described)
    return axes, levels
