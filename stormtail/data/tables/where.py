"""Choose rows by `where`."""

from collections.abc import Mapping, Sequence

import numpy as np

from stormtail.data.series.iso import parse_times
from stormtail.data.series.times import CALENDAR_VARIABLES, Times
from stormtail.data.tables.dataset import Dataset, concatenate
from stormtail.data.tables.manifest import ColumnInfo, Manifest
from stormtail.data.tables.table import Coded, Table
from stormtail.numerics.arrays import Column, Mask
from stormtail.schema.errors import StormtailError, listing, quote
from stormtail.schema.limits import require_within
from stormtail.schema.names import level_name
from stormtail.schema.series import Between, Condition

Where = Mapping[str, Condition]


def where_columns(manifest: Manifest, where: Where) -> list[ColumnInfo]:
    """The stored columns that the conditions look at. The others look at the time."""
    names = [
        n
        for n in where
        if manifest.find(n) or not (manifest.time and n in ("time", *CALENDAR_VARIABLES))
    ]
    return [column for column in map(manifest.column, names) if column.type != "time"]


def matches(table: Table, where: Where) -> Mask:
    keep = np.ones(len(table), bool)
    for name, condition in where.items():
        found = next((f for f in table.fields if f.name == name), None) or table.get(name)
        try:
            if found is None:
                assert table.times is not None
                keep &= _on_time(table.times, name.lower(), condition)
            elif isinstance(found.values, Coded):
                keep &= _on_text(found.values, condition)
            else:
                keep &= _on_numbers(found.values, condition)
        except StormtailError as error:
            raise error.within(f"series.where.{name}") from None
    return keep


def _choices(condition: Condition) -> Sequence[bool | float | str]:
    assert not isinstance(condition, Between)
    return condition if isinstance(condition, list) else [condition]


def _on_text(column: Coded, condition: Condition) -> Mask:
    if isinstance(condition, Between):
        raise StormtailError(
            "invalid_request", "The column is text. Give a value or a list of them."
        )
    wanted = {level_name(choice) for choice in _choices(condition)}
    # A station's number may be sent without its leading zeros, or the .00 of a USGS site.
    numbers = {level_name(c) for c in _choices(condition) if not isinstance(c, str)}
    chosen = [
        label in wanted or label.lstrip("0").removesuffix(".00") in numbers
        for label in column.labels
    ]
    return np.array([*chosen, False])[column.codes]


def _on_numbers(values: Column, condition: Condition) -> Mask:
    def number(given: float | str) -> float:
        try:
            with np.errstate(over="ignore"):
                return values.dtype.type(given) if values.dtype.kind == "f" else float(given)
        except ValueError:
            raise StormtailError("invalid_request", f"{quote(given)} is not a number.") from None

    if not isinstance(condition, Between):
        return np.isin(values, [number(choice) for choice in _choices(condition)])
    low = -np.inf if condition.min is None else number(condition.min)
    high = np.inf if condition.max is None else number(condition.max)
    return (values >= low) & (values <= high)


def _on_time(times: Times, name: str, condition: Condition) -> Mask:
    if name in CALENDAR_VARIABLES:
        return _on_numbers(getattr(times, name), condition)

    def lateness(moment: float | str) -> Column:
        """Zero throughout the year, month or day that the moment names."""
        given = parse_times([moment], times.calendar)
        grain = "utc" if given.offset is not None else given.precision
        return times.key(grain) - given.key(grain)

    if not isinstance(condition, Between):
        return np.any([lateness(choice) == 0 for choice in _choices(condition)], axis=0)
    after = True if condition.min is None else lateness(condition.min) >= 0
    before = True if condition.max is None else lateness(condition.max) <= 0
    return np.ones(len(times), bool) & after & before


def read_where(dataset: Dataset, columns: Sequence[ColumnInfo], where: Where) -> Table:
    """Only the parts that hold a matching row are read in full."""
    tested, pieces, size = where_columns(dataset.manifest, where), [], 0
    for parts in dataset.runs_of_parts():
        keep = (
            matches(dataset.read(tested, parts, len(tested) < len(where)), where) if where else None
        )
        if keep is None or keep.any():
            piece = dataset.read(columns, parts)
            pieces.append(piece if keep is None else piece.take(keep))
            size += len(pieces[-1])
            require_within(
                "series_rows", size, "The series' rows", "Choose some with `where` or `by`."
            )
    if not pieces:
        raise no_rows(dataset, where)
    return concatenate(pieces)


def no_rows(dataset: Dataset, where: Where) -> StormtailError:
    texts = [c for c in where_columns(dataset.manifest, where) if c.type == "text"]
    fields = dataset.read(texts, range(1), timed=False).fields
    hints = [
        f" {f.name} holds {listing(f.values.labels)}."
        for f in fields
        if isinstance(f.values, Coded)
    ]
    return StormtailError(
        "too_few_values", f"No row matches `where`. Check its values.{''.join(hints)}"
    )
