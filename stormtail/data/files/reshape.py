"""Change the layout or the units of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stormtail.data.files.cells import require_cells
from stormtail.data.files.header import time_in, unique_names
from stormtail.data.files.spelling import MONTHS
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.series.calendar import DAY, month_start
from stormtail.data.series.iso import parse_times
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice, listing


def _stack(table: Table, melted: Sequence[Field], keys: Sequence[Field], times: Times) -> Table:
    """One long `value` from several fields, each row's together."""
    if any(isinstance(field.values, Coded) for field in melted):
        raise unreadable(
            "Columns that should hold values hold text. Mend them, or give layout=columns."
        )
    rows = np.repeat(np.arange(len(table)), len(melted))
    values = np.column_stack([field.column() for field in melted]).ravel()
    fields = [*(replace(key, values=key.values[rows]) for key in keys), Field("value", values)]
    names = unique_names([field.name for field in fields])
    return Table(
        [replace(f, name=n) for f, n in zip(fields, names, strict=True)],
        times,
        table.time_names or ("time",),
        table.notices,
    )


def month_fields(table: Table) -> list[Field] | None:
    """Twelve fields that are the months of each row's year, by name or for want of names."""
    if table.times is None or table.times.precision != "year":
        return None
    for first in range(max(min(len(table.fields) - 11, 6), 0)):
        twelve = list(table.fields[first : first + 12])
        names = [field.name.lower().rstrip(".") for field in twelve]
        if [MONTHS.get(n, int(n) if n.isdecimal() else 0) for n in names] == list(range(1, 13)):
            return twelve
    unnamed = len(table.fields) == 12 and all(
        field.name.startswith("column_") for field in table.fields
    )
    return list(table.fields) if unnamed else None


def melt_months(table: Table) -> Table:
    months = month_fields(table)
    if months is None or table.times is None:
        raise unreadable(
            "layout=months needs a column of years and then twelve months. Leave it out."
        )
    clock = month_start("standard", (table.times.months[:, None] + np.arange(12)).ravel()) * DAY
    keys = table.fields[: table.fields.index(months[0])]
    return _stack(table, months, keys, Times(clock, "month")).noting(
        assumed("Each line is a year, and its twelve columns became one monthly `value`.")
    )


def melt_times(table: Table) -> Table:
    """For a table with a line for each station, and a column for each time among its labels."""
    timed = [field for field in table.fields if time_in(field.name)]
    times = parse_times([time_in(field.name) for field in timed])
    keys = [field for field in table.fields if not time_in(field.name)]
    if repeated := [key.name for key in keys if time_in(key.name.rpartition("_")[0])]:
        raise unreadable(f"Two columns are named {repeated[0].rpartition('_')[0]}. Keep one.")
    every = times.take(np.tile(np.arange(len(times)), len(table)))
    notice = assumed(
        "The columns are times, so each line became a series in `value`. If not, give "
        "layout=columns."
    )
    return _stack(table, timed, keys, every).noting(notice)


def pivot(
    site: Ints, times: Times, parameter: Coded, values: Floats
) -> tuple[Ints, Times, list[Field]]:
    """From one row for each value to one for each site and time. A repeated time keeps its rows."""
    order = np.lexsort((parameter.codes, times.utc, site))
    site, times, codes = site[order], times.take(order), parameter.codes[order]
    new = np.r_[True, (np.diff(site) != 0) | (np.diff(times.utc) != 0) | (np.diff(codes) == 0)]
    require_cells(int(new.sum()) * len(parameter.labels))
    wide = np.full((len(parameter.labels), int(new.sum())), np.nan)
    wide[codes, np.cumsum(new) - 1] = values[order]
    return (
        site[new],
        times.take(new),
        [Field(name, row) for name, row in zip(parameter.labels, wide, strict=True)],
    )


def in_units(table: Table, declared: Mapping[str, tuple[int, str | None]]) -> Table:
    """Apply each field's divisor and units, so that tenths become whole units."""
    fields, scaled = [], []
    for field in table.fields:
        divisor, units = declared.get(field.name, (1, field.units))
        if isinstance(field.values, Coded):
            fields.append(field)
            continue
        fields.append(Field(field.name, field.values / divisor, units))
        scaled += [field.name] * (divisor != 1)
    notices = (
        [Notice("rescaled", f"Turned tenths or hundredths into whole units in {listing(scaled)}.")]
        if scaled
        else []
    )
    return replace(table, fields=fields).noting(*notices)
