"""Change the layout or the units of a table."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stormtail.data.files.cells import require_cells
from stormtail.data.files.header import time_in, unique_names
from stormtail.data.files.missing import blank_out, like_codes
from stormtail.data.files.spelling import MONTHS
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.series.calendar import DAY, month_length, month_start
from stormtail.data.series.iso import parse_times
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice, listing

_NUMBERED = re.compile(r"(\D*)(\d\d?)(\D*)")
_DAY_WORD = re.compile(r"(d|day|dia|día|tag|jour|dag)[\W_]*\d", re.IGNORECASE)
_FLAG_WORD = re.compile(r"flag|qual|status|symbol|^q", re.IGNORECASE)


def _stack(table: Table, melted: Sequence[Field], keys: Sequence[Field], times: Times) -> Table:
    """One long `value` from several fields, each row's together."""
    if any(isinstance(field.values, Coded) for field in melted):
        raise unreadable(
            "Columns that should hold values hold text. Mend them, or give layout=columns."
        )
    rows = np.repeat(np.arange(len(table)), len(melted))
    values = np.column_stack([field.column() for field in melted]).ravel()
    units = melted[0].units if len({field.units for field in melted}) == 1 else None
    fields = [replace(key, values=key.values[rows]) for key in keys]
    fields.append(Field("value", values, units))
    names = unique_names([field.name for field in fields])
    fields = [replace(f, name=n) for f, n in zip(fields, names, strict=True)]
    long = replace(table, fields=fields, times=times, time_names=table.time_names or ("time",))
    return long.declaring(measurement=names[-1])


def month_fields(table: Table) -> list[Field] | None:
    """Twelve fields that are the months of each row's year, by name or for want of names."""
    if table.times is None or table.times.precision != "year":
        return None
    for first in range(max(min(len(table.fields) - 11, 6), 0)):
        twelve = list(table.fields[first : first + 12])
        names = [field.name.lower().rstrip(".") for field in twelve]
        if [MONTHS.get(n, int(n) if n.isdecimal() else 0) for n in names] == list(range(1, 13)):
            return twelve
    unnamed = all(field.name.startswith("column_") for field in table.fields)
    width = 12 + _numbers_days(table.fields[:1], table.times)
    return list(table.fields[-12:]) if unnamed and len(table.fields) == width else None


def _numbers_days(keys: Sequence[Field], years: Times) -> bool:
    """Whether the last of these fields counts the lines of a year from 1 to 31."""
    if not keys or isinstance(days := keys[-1].values, Coded):
        return False
    counting = np.count_nonzero((np.diff(days) == 1) & (np.diff(years.clock) == 0))
    return np.array_equal(np.unique(days), np.arange(1, 32)) and bool(counting > 0.9 * len(days))


def melt_months(table: Table) -> Table:
    months = month_fields(table)
    if months is None or table.times is None:
        raise unreadable(
            "layout=months needs a column of years and then twelve months. Leave it out."
        )
    counted = (table.times.months[:, None] + np.arange(12)).ravel()
    clock = month_start("standard", counted) * DAY
    keys = table.fields[: table.fields.index(months[0])]
    if _numbers_days(keys, table.times):
        days = np.repeat(keys[-1].column().astype(np.int64), 12)
        daily = _stack(table, months, keys[:-1], Times(clock + (days - 1) * DAY, "day"))
        existing = np.flatnonzero(days <= month_length("standard", counted))
        # A year's lines are consecutive, so a stable sort keeps each station's rows together.
        year = np.cumsum(np.diff(days, prepend=32) < 0)
        message = (
            "Each line is a day of each month, and the twelve columns became one daily `value`."
        )
        order = np.lexsort((counted[existing], year[existing]))
        return daily.take(existing[order]).noting(assumed(message))
    return _stack(table, months, keys, Times(clock, "month")).noting(
        assumed("Each line is a year, and its twelve columns became one monthly `value`.")
    )


def numbered_runs(names: Iterable[str]) -> list[list[str]]:
    """Each set of names that are numbered 1 to 31 between the same words."""
    runs: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for name in names:
        if parts := _NUMBERED.fullmatch(name):
            runs[parts[1], parts[3]][int(parts[2])] = name
    whole = {key: run for key, run in runs.items() if sorted(run) == list(range(1, 32))}
    ordered = sorted(whole, key=lambda key: (bool(key[1]), bool(_FLAG_WORD.search(key[0]))))
    return [[whole[key][day] for day in range(1, 32)] for key in ordered]


def melt_days(table: Table) -> Table | None:
    """For a table with a line for each month and a column for each day. None for any other."""
    times = table.times
    if (
        times is None
        or times.precision == "year"
        or len(table.fields) < 31
        or times.into_month.any()
    ):
        return None
    by_name = {field.name: field for field in table.fields}
    runs = [[by_name[name] for name in run] for run in numbered_runs(by_name)]
    days = next((run for run in runs if not any(isinstance(f.values, Coded) for f in run)), None)
    if days is None:
        return None
    exists = np.arange(31) < month_length(times.calendar, times.months)[:, None]
    padding = np.column_stack([field.column() for field in days])[~exists]
    padding = padding[~np.isnan(padding) & (padding != 0) & ~like_codes(padding)]
    # Another code is known by being the same throughout, where 31 stations would differ.
    if len(padding) and (len(padding) < 3 or np.ptp(padding)):
        message = (
            f"The columns {days[0].name} to {days[-1].name} look like days, but were left as they "
            "are, since days that do not exist hold values. Blank those to get one daily series."
        )
        return table.noting(assumed(message)) if _DAY_WORD.match(days[0].name) else None
    if exists.all() and not _DAY_WORD.match(days[0].name):
        return None
    numbered = {field.name for run in runs for field in run}
    keys = [field for field in table.fields if field.name not in numbered]
    clock = (times.clock[:, None] + DAY * np.arange(31)).ravel()
    daily = _stack(table, days, keys, Times(clock, "day")).take(exists.ravel())
    value = daily.fields[-1].name
    daily = blank_out(
        daily,
        lambda field, x: np.isin(x, padding) if field.name == value else None,
        "the same code fills the days that do not exist",
    )
    message = (
        f"Each line is a month, and the columns {days[0].name} to {days[-1].name} became one daily "
        f"`{value}`. If they are not days, give layout=columns."
    )
    for marks in (run for run in runs if run is not days):
        message += f" Any marks in {marks[0].name} to {marks[-1].name} were not read."
    return daily.noting(assumed(message))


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


def with_divisors(table: Table, declared: Mapping[str, tuple[int, str | None]]) -> Table:
    """Apply each field's divisor and units, so that tenths become whole units."""
    fields, scaled = [], []
    for field in table.fields:
        divisor, units = declared.get(field.name, (1, field.units))
        if isinstance(field.values, Coded):
            fields.append(field)
            continue
        fields.append(
            Field(field.name, field.values if divisor == 1 else field.values / divisor, units)
        )
        scaled += [field.name] * (divisor != 1)
    notices = (
        [Notice("rescaled", f"Turned tenths or hundredths into whole units in {listing(scaled)}.")]
        if scaled
        else []
    )
    return replace(table, fields=fields).noting(*notices)
