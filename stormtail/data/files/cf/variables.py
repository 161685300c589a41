"""Which variables hold the data, and what their values are."""

import re
from typing import Any

import numpy as np

from stormtail.data.files.missing import as_numbers
from stormtail.data.files.upload import unreadable
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import StormtailError, quote, suggest


def attribute(variable: Any, name: str) -> str | None:
    return str(variable.getncattr(name))[:200] if name in variable.ncattrs() else None


def is_numeric(variable: Any) -> bool:
    return getattr(variable.dtype, "kind", "") in ("f", "i", "u")


def _filled(data: Any) -> Floats:
    return np.ma.filled(data.astype(np.float32 if data.dtype == np.float32 else float), np.nan)


def numbers(data: Any) -> Floats:
    values = _filled(data)
    values[np.isinf(values)] = np.nan
    return values


def values_of(variable: Any, index: Any = ...) -> Floats:
    """The library ignores a `missing_value` of another type than the data, so that is done here."""
    values = _filled(variable[index])
    stated = np.ravel(getattr(variable, "missing_value", ()))
    if stated.dtype == variable.dtype:
        return values
    words = [word.rstrip("fFdDsS") for item in stated for word in re.split(r"[,\s]+", str(item))]
    scale, offset = getattr(variable, "scale_factor", 1), getattr(variable, "add_offset", 0)
    for code in (*as_numbers(words), *(stated if stated.dtype.kind == "f" else ())):
        with np.errstate(all="ignore"):
            cast = np.array(code).astype(variable.dtype)
            near = abs(scale) / 4 if variable.dtype.kind != "f" else 0
            if np.isclose(cast, code, rtol=1e-6, atol=1 if near else 0):
                values[np.abs(values - (cast * scale + offset)) <= near] = np.nan
    return values


def data_variables(
    file: Any, time: Any, along: str, chosen: str | None
) -> tuple[list[Any], list[str]]:
    """Those on the largest grid and those with time alone, and the names of the rest."""
    bounds = {
        attribute(v, key) for v in file.variables.values() for key in ("bounds", "climatology")
    }
    found = {
        v.name: v
        for v in file.variables.values()
        if along in v.dimensions and v is not time and is_numeric(v) and v.name not in bounds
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
    every = [found[name] for name in dict.fromkeys(names)]
    variables = sorted(
        every, key=lambda v: (any(_gives_way(v, w) for w in every), -v.size, -v.ndim)
    )
    same = [v for v in variables if v.dimensions == variables[0].dimensions or v.ndim == 1]
    return same, [v.name for v in variables if v not in same]


def _gives_way(variable: Any, other: Any) -> bool:
    """As one that spells out the dates of a grid does to the grid's own variable."""
    described = [bool({"units", "standard_name"} & set(v.ncattrs())) for v in (variable, other)]
    within = set(other.dimensions) < set(variable.dimensions)
    return described == [False, True] and within and 1 < other.ndim == variable.ndim - 1
