"""Find the columns that tell the series of a table apart, and the rows that repeat one another."""

import re
from collections.abc import Sequence

import numpy as np

from stormtail.data.tables.measurement import is_flag, is_identifier
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Ints
from stormtail.schema.errors import StormtailError, quote, suggest

_OF_QUANTITY = ("element", "parameter", "variable")
_WITHIN_STATION = ("member", "realization", "module", *_OF_QUANTITY)
_STATION = re.compile(
    r"(station|stn|sta|site|gauge|gage|estacion|poste|location|cell)s?[\W_]?(id|no|nr|number|code)?"
    rf"|id|{'|'.join(_WITHIN_STATION)}"
)
_NAME = re.compile(r"((station|site|gauge|gage|location|river)[\W_]?)?name")
"""It tells stations apart only where no id does, since a station may be renamed."""
_AREA = re.compile(r"river|stream|lake|catchment|basin|city|town")
"""It does so only where there is no name either, since an area may have several stations."""
_PLACE = ("lon", "lat", "longitude", "latitude", "x", "y")


def numbered(fields: Sequence[Field], within: Ints) -> Ints:
    """Numbers from 0 that are equal for rows that agree in `within` and in all these fields."""
    numbers = np.unique(within, return_inverse=True)[1]
    for field in fields:
        values = field.values.codes if isinstance(field.values, Coded) else field.values
        codes = np.unique(values, return_inverse=True)[1]
        numbers = np.unique(numbers * (codes.max() + 1) + codes, return_inverse=True)[1]
    return numbers


def _repeats(numbers: Ints) -> int:
    return len(numbers) - int(numbers.max()) - 1


def key_fields(
    table: Table, origin: Ints, shared: Sequence[Field], asked: str | None
) -> list[Field]:
    """`origin` says which of two tables each row is from. Within one, a series has each time once."""
    assert table.times is not None
    if asked:
        named = {field.name.lower(): field for field in shared}
        for name in (wanted := [part.strip().lower() for part in asked.split(",")]):
            if name not in named:
                detail = f"The two tables share no column {quote(name)}. {suggest(name, named)}"
                raise StormtailError("invalid_request", detail).within("by")
        return [named[name] for name in wanted]
    keys = [field for field in shared if _names_series(field)]
    keys = [field for field in keys if not _counts_rows(field, table, origin)]
    ids = [
        f
        for f in shared
        if f in keys or (is_identifier(f.name) and not _counts_rows(f, table, origin))
    ]
    if all(field.name.lower() in _WITHIN_STATION for field in ids):
        names = [f for usual in (_NAME, _AREA) for f in shared if usual.fullmatch(f.name.lower())]
        keys += names[:1]
    numbers = numbered(keys, table.times.utc * 2 + origin)
    for field in (f for f in shared if f not in keys and _may_name_series(f)):
        if not _repeats(numbers):
            break
        finer = numbered([field], numbers)
        if _repeats(finer) < 0.9 * _repeats(numbers) and not _counts_rows(field, table, origin):
            keys, numbers = [*keys, field], finer
    for side in (0, 1):
        own = numbers[origin == side]
        if len(np.unique(own)) < 0.75 * len(own):
            raise StormtailError(
                "ambiguous_file",
                "Times repeat, and no column of both the dataset and the file tells their series "
                "apart. Name those that do with the option `by`.",
                "by",
            )
    return keys


def _names_series(field: Field) -> bool:
    """A column of numbers that is called `variable` may be the values themselves."""
    name = field.name.lower()
    may_hold_values = name in _OF_QUANTITY and not isinstance(field.values, Coded)
    return _STATION.fullmatch(name) is not None and not may_hold_values


def _may_name_series(field: Field) -> bool:
    labelling = isinstance(field.values, Coded) or is_identifier(field.name)
    return (labelling or field.name.lower() in _PLACE) and not is_flag(field.name)


def _counts_rows(field: Field, table: Table, origin: Ints) -> bool:
    """It has another value in each row of the older table, which has more than one time."""
    assert table.times is not None
    if not np.ptp(table.times.utc[origin == 0]):
        return False
    values = (field.values.codes if isinstance(field.values, Coded) else field.values)[origin == 0]
    return len(values) > 3 and len(np.unique(values)) == len(values)
