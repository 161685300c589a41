"""Data frames as tables, and tables as data frames."""

import re
from collections import Counter
from decimal import Decimal
from typing import Any

import numpy as np

from stormtail.data.series.times import Times
from stormtail.data.series.units import find_unit, units_in_name
from stormtail.data.tables.cell_counts import count_notices
from stormtail.data.tables.infinite import without_infinities
from stormtail.data.tables.measurement import may_be_measured
from stormtail.data.tables.table import CellKind, Coded, Field, Table
from stormtail.data.tables.units_column import with_units_column
from stormtail.interface.doubts import warn_of
from stormtail.interface.indexes import index_for, is_dated, times_of
from stormtail.interface.plain import plain
from stormtail.reports.sheet import Sheet
from stormtail.schema.errors import Notice, StormtailError, count, quote, suggest

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NUMERIC = (int, float, Decimal, list, type(None))
"""A list is refused later, for its dimensions."""


def units_of(data: Any, name: object) -> str | None:
    """`attrs["units"]` is text, or a mapping by column, which a frame passes on to its columns."""
    units = getattr(data, "attrs", {}).get("units")
    units = units.get(name) if isinstance(units, dict) else units
    return units if isinstance(units, str) else None


def _as_text(item: object) -> str | None:
    """xarray gives the names in a NetCDF file as bytes."""
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    return None if item is None else str(item)


def field_of(name: str, values: Any, units: str | None = None) -> Field:
    """One series or covariate on its own, which is refused for an infinite value."""
    field = _any_field(name, values, units)
    if not isinstance(field.values, Coded) and np.isinf(field.values).any():
        detail = f"{quote(name)} has an infinite value. Make it NaN."
        raise StormtailError("invalid_request", detail)
    return field


def _any_field(name: str, values: Any, units: str | None) -> Field:
    """Numbers and flags become numbers, and anything else text."""
    if getattr(getattr(values, "dtype", None), "kind", "O") in "fiub" and not np.ma.isMaskedArray(
        values
    ):
        numbers = (
            values.to_numpy(float, na_value=np.nan)
            if hasattr(values, "iloc")
            else np.array(values, float)
        )
    else:
        items = plain(values)
        if isinstance(items, list) and not all(isinstance(x, _NUMERIC) for x in items):
            return Field(name, Coded.of(map(_as_text, items)), units)
        numbers = np.array(items, float)
    if numbers.ndim != 1:
        raise StormtailError(
            "invalid_request", f"{quote(name)} must have one dimension, that of time."
        )
    return Field(name, numbers, units)


def _known_units_in(name: str) -> str | None:
    """Those of "rain (mm)", and none of "Bern (BE)"."""
    return units if (units := units_in_name(name)) and find_unit(units) else None


def fields_of(frame: Any) -> tuple[list[Field], list[Notice]]:
    """As in a file, an infinite value is missing, with a warning, so that it sinks no other column."""
    names, units = [str(name) for name in frame.columns], frame.attrs.get("units")
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise StormtailError(
            "invalid_request", f"Several columns are named {quote(twice)}. Rename them."
        )
    own = (
        [units_of(frame, name) for name in frame.columns]
        if isinstance(units, dict)
        else [units_of(frame, None)] * len(names)
    )
    own = [stated or _known_units_in(name) for stated, name in zip(own, names, strict=True)]
    if frame.size and set(frame.dtypes) == {np.dtype(float)}:  # one by one is slow for many
        values = np.array(frame.to_numpy().T, order="C")
        fields = list(map(Field, names, values, own))
        if not np.isinf(values).any():
            return fields, []
    else:
        fields = list(map(_any_field, names, (column for _, column in frame.items()), own))
    table = without_infinities(Table(fields))
    warn_of(notices := list(count_notices(table.counts)))
    return list(table.fields), notices


def with_numbers_read(fields: list[Field]) -> tuple[list[Field], Counter[CellKind]]:
    """One odd cell makes a whole column text in pandas, so such columns are read as a file's are."""
    from stormtail.data.files.numbers import numbers_in_text

    read, counts = list(fields), Counter[CellKind]()
    for k, field in enumerate(fields):
        if not (isinstance(field.values, Coded) and may_be_measured(field.name)):
            continue
        labels = field.values.labels
        if len(labels) <= 10 or all(map(str.isdecimal, labels)):  # the levels of a factor
            continue
        if found := numbers_in_text(field.name, field.values):
            read[k] = Field(field.name, found[0], field.units)
            counts += found[1]
    return read, counts


def usual_time(frame: Any) -> str | None:
    """In a frame with no dated index, a column `time` or `date` of dates or their ISO text."""
    named = (name for name in frame.columns if str(name).lower() in ("time", "date"))
    dated = (name for name in named if _ISO_DATE.match(str(next(iter(frame[name].dropna()), ""))))
    return None if is_dated(frame.index) else next(dated, None)


def by_own_years(frame: Any) -> Any:
    """Indexed by its column `year`, if it has no dated index and that column has each year once."""
    named = (name for name in frame.columns if str(name).lower() == "year")
    every = () if is_dated(frame.index) else map(frame.set_index, named)
    return next((own for own in every if is_dated(own.index) and own.index.is_unique), frame)


def with_time_index(frame: Any, time: str | None, by_year: bool) -> Any:
    """Indexed by the column `time`, or else by its only column of dates or, if `by_year`, of years."""
    import pandas as pd

    if time is None and is_dated(frame.index):
        return frame
    if frame.index.nlevels > 1 or (
        by_year and (frame.index.name or frame.index.dtype.kind not in "iu")
    ):
        frame = frame.reset_index(names=[name or "name" for name in frame.index.names])
    if time is None:
        dates = [
            name
            for name, kind in frame.dtypes.items()
            if kind.kind == "M" or str(kind).startswith("period")
        ]
        dates = dates or [name for name in frame.columns if by_year and str(name).lower() == "year"]
        return frame.set_index(dates[0]) if len(dates) == 1 else frame
    if time == frame.index.name:
        frame = frame.reset_index()
    if time not in frame.columns:
        raise StormtailError(
            "unknown_variable",
            f"There is no column {quote(time)}. {suggest(time, map(str, frame.columns))}",
        )
    frame = frame.set_index(time)
    try:
        index = frame.index.rename("year") if frame.index.dtype.kind in "iu" else frame.index
        return frame.set_axis(
            index if is_dated(index) else pd.to_datetime(index.astype(str), format="ISO8601")
        )
    except ValueError:
        raise StormtailError(
            "invalid_request", f"{quote(time)} must hold whole years or ISO dates."
        ) from None


def table_of(frame: Any, time: str | None = None) -> Table:
    """Of a long frame, or one of stations. Its times may repeat, and rows without one are left out."""
    frame = with_time_index(frame, time, by_year=True)
    if (
        is_dated(frame.index) and frame.columns.empty
    ):  # a table needs a column, and a scenario may have none
        frame = frame.assign(**{"<row>": 1.0})
    if not (is_dated(frame.index) and (undated := int(frame.index.isna().sum()))):
        fields, notices = fields_of(frame)
        return with_units_column(checked(fields, times_of(frame.index)).noting(*notices))
    notice = Notice("unread_time", f"Left out {count(undated, 'row')} with no time. Date them.")
    warn_of([notice])
    return table_of(frame[frame.index.notna()]).noting(notice)


def checked(fields: list[Field], times: Times | None) -> Table:
    if not fields or not len(fields[0].values):
        raise StormtailError("too_few_values", "The data are empty. Check how they were selected.")
    return Table(fields, times)


def frame_of(table: Table) -> Any:
    import pandas as pd

    name = table.time_names[0] if len(table.time_names) == 1 else "time"
    index = None if table.times is None else index_for(table.times, name)
    frame = pd.DataFrame({field.name: field.column() for field in table.fields}, index=index)
    frame.attrs["units"] = {field.name: field.units for field in table.fields if field.units}
    return frame


def frame_of_sheet(sheet: Sheet) -> Any:
    from stormtail.reports.arrow import arrow_table

    frame = arrow_table(sheet).to_pandas()
    frame.attrs["units"] = dict(sheet.units)
    return frame
