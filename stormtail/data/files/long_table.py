"""Join series that a file gives one after another into a table with a column for each parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stormtail.data.files.cells import require_cells
from stormtail.data.files.flags import Grade, flagged_by, graded
from stormtail.data.files.header import unique_names
from stormtail.data.files.reshape import pivot
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Floats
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
    owner = np.repeat(np.arange(len(every)), [len(series.values) for series in every])
    require_cells(len(owner))
    sites = Coded.of(repr(series.keys) for series in every)
    parameters = Coded.of(series.parameter for series in every)
    where = sites.codes[owner], Times.joined([series.times for series in every]), parameters[owner]
    values = np.concatenate([series.values for series in every])
    site, times, columns = pivot(*where, np.where(np.isinf(values), np.nan, values))
    keys = _site_fields([every[k] for k in np.unique(sites.codes, return_index=True)[1]])
    names = unique_names([f.name for f in (*keys, *columns)])[len(keys) :]
    units = {series.parameter: series.units for series in every}
    fields = [replace(key, values=key.values[site]) for key in keys]
    fields += [Field(n, c.values, units[c.name]) for n, c in zip(names, columns, strict=True)]
    table = Table(fields, times, ("time",))
    if len({(series.parameter, series.units) for series in every}) > len(units):
        message = "A parameter's units differ between locations. Values are as written."
        table = table.noting(assumed(message))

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


def _site_fields(firsts: Sequence[FileSeries]) -> list[Field]:
    """With one value for each site."""
    texts = {name: Coded.of(series.keys[name] for series in firsts) for name in firsts[0].keys}
    fields = [Field(name, column) for name, column in texts.items() if column.labels]
    for axis in ("lon", "lat", "x", "y"):
        values = np.array([series.place.get(axis, np.nan) for series in firsts])
        if np.isfinite(values).any():
            fields.append(Field(axis, np.where(np.isfinite(values), values, np.nan)))
    return fields
