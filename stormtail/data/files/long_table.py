"""Join series that a file gives one after another into a table with a column for each parameter."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from stormtail.data.files.cells import require_cells
from stormtail.data.files.flags import Grade, flagged_by, graded
from stormtail.data.files.header import unique_names
from stormtail.data.files.reshape import pivot
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.series.times import Times
from stormtail.data.series.units import are_same, in_units
from stormtail.data.tables.table import Caveat, Coded, Field, Table
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import StormtailError, listing
from stormtail.schema.upload import UploadOptions


@dataclass(frozen=True, eq=False)
class FileSeries:
    keys: Mapping[str, str | None]
    """Text that tells it from others of its parameter, such as the `location`."""
    parameter: str
    units: str | None
    times: Times
    values: Floats
    flags: Sequence[str]
    """A mark for each value."""
    place: Mapping[str, float] = field(default_factory=dict)


def long_table(
    every: Sequence[FileSeries], grades: Mapping[str, Grade], options: UploadOptions
) -> Table:
    if not every:
        raise unreadable("The file has no values. Check its period, and export it again.")
    units = {series.parameter: series.units for series in reversed(every) if series.units}
    odd = {series for series in every if not are_same(series.units, units.get(series.parameter))}
    every = [
        _converted(series, units[series.parameter]) if series in odd else series for series in every
    ]
    owner = np.repeat(np.arange(len(every)), [len(series.values) for series in every])
    require_cells(len(owner))
    sites = Coded.of(repr(series.keys) for series in every)
    parameters = Coded.of(series.parameter for series in every)
    where = sites.codes[owner], Times.joined([series.times for series in every]), parameters[owner]
    values = np.concatenate([series.values for series in every])
    site, times, columns = pivot(*where, np.where(np.isinf(values), np.nan, values))
    keys = _site_fields([every[k] for k in np.unique(sites.codes, return_index=True)[1]])
    names = unique_names([f.name for f in (*keys, *columns)])[len(keys) :]
    fields = [replace(key, values=key.values[site]) for key in keys]
    fields += [Field(n, c.values, units.get(c.name)) for n, c in zip(names, columns, strict=True)]
    table = Table(fields, times, ("time",))
    if odd:
        table = _with_other_units(table, every, units)

    marks = Coded.of(flag if flag in grades else None for series in every for flag in series.flags)
    if not marks.labels:
        return table
    flagged = [
        item
        for name, column in zip(names, pivot(*where, marks.codes.astype(float))[2], strict=True)
        for codes in [np.nan_to_num(column.column(), nan=-1).astype(np.int32)]
        for item in flagged_by(name, Field(name, Coded(codes, marks.labels)), grades)
    ]
    return graded(table, flagged, options)


def _converted(series: FileSeries, units: str) -> FileSeries:
    with suppress(StormtailError):
        return replace(series, values=in_units(series.values, series.units, units), units=units)
    return series


def _with_other_units(table: Table, every: Sequence[FileSeries], units: Mapping[str, str]) -> Table:
    """A column has one unit, so the locations whose values could not be given it are marked."""
    key, message = table.fields[0].name, "A parameter's units differ between locations."
    left = [series for series in every if not are_same(series.units, units.get(series.parameter))]
    if not left:
        return table.noting(assumed(f"{message} All were converted to those of the first."))
    places = list(dict.fromkeys(series.keys.get(key) for series in left))
    warning = "The file gives this location in units that could not be converted to the others'."
    marked = replace(table, caveats=(Caveat("other_units", warning, key, places),))
    rest = f"Those of {listing(places)} cannot be converted to the first's, and are as written."
    return marked.noting(assumed(f"{message} {rest}"))


def _site_fields(firsts: Sequence[FileSeries]) -> list[Field]:
    """With one value for each site."""
    texts = {name: Coded.of(series.keys[name] for series in firsts) for name in firsts[0].keys}
    fields = [Field(name, column) for name, column in texts.items() if column.labels]
    for axis in ("lon", "lat", "x", "y"):
        values = np.array([series.place.get(axis, np.nan) for series in firsts])
        if np.isfinite(values).any():
            fields.append(Field(axis, np.where(np.isfinite(values), values, np.nan)))
    return fields
