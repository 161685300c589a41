"""A table as Parquet that says just what it holds, so that nothing is guessed when it is read.

The Python client sends data frames in this form.
"""

from pathlib import Path
from typing import Annotated

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import StringConstraints

from stormtail.data.files.upload import unreadable
from stormtail.data.series.calendar import DAY, Calendar, month_index, month_start
from stormtail.data.series.times import Precision, Times
from stormtail.data.tables.table import Caveat, Coded, Field, Table
from stormtail.schema.base import Label, Spec
from stormtail.schema.errors import Notice

KEY = b"stormtail"


_Code = Annotated[str, StringConstraints(pattern=r"^[a-z_]{1,40}$")]


class _About(Spec):
    names: list[Label]
    units: list[Label | None]
    precision: Precision | None = None
    """With it, the first column holds the clock's seconds, and if `zoned` the second their offsets."""
    calendar: Calendar = "standard"
    zoned: bool = False
    notices: list[tuple[_Code, str]] = []
    """Codes and messages, of the file that the table was read from."""
    caveats: list[tuple[_Code, str, Label, list[Label], Label | None, Label | None]] = []
    """With the column that marks the rows of each, its marks, the column that it concerns, and any units."""


def write(table: Table, path: Path) -> None:
    about = _About(
        names=[f.name for f in table.fields],
        units=[f.units for f in table.fields],
        notices=[(own.code, own.message) for own in table.notices],
        caveats=[
            (own.code, own.message, own.marked_by, own.marks, own.column, own.units)
            for own in table.caveats
        ],
    )
    columns = [
        pa.array(f.values.texts(), pa.string()) if isinstance(f.values, Coded) else f.values
        for f in table.fields
    ]
    if (times := table.times) is not None:
        of_times = {
            "precision": times.precision,
            "calendar": times.calendar,
            "zoned": times.offset is not None,
        }
        about = about.model_copy(update=of_times)
        columns = [times.clock, *([] if times.offset is None else [times.offset]), *columns]
    whole = pa.table(
        columns, [*map(str, range(len(columns)))], metadata={KEY: about.model_dump_json()}
    )
    pq.write_table(whole, path, compression="zstd", write_statistics=False)


def read(whole: pa.Table) -> Table:
    try:
        about = _About.model_validate_json(whole.schema.metadata[KEY])
        columns = whole.columns
        clocks = 0 if about.precision is None else 1 + about.zoned
        fields = list(
            map(
                _field,
                *zip(*zip(about.names, columns[clocks:], about.units, strict=True), strict=True),
            )
        )
        if len(set(about.names)) < len(fields) or not whole.num_rows:
            raise ValueError
        texts = {field.name for field in fields if isinstance(field.values, Coded)}
        caveats = tuple(Caveat(*own) for own in about.caveats if own[2] in texts)
        table = Table(fields, _times(about, columns[:clocks]), caveats=caveats)
        return table.noting(*(Notice(*own) for own in about.notices))
    except (ValueError, TypeError, pa.ArrowException):
        raise unreadable("The table does not match its own description. Send it again.") from None


def _field(name: str, column: pa.ChunkedArray, units: str | None) -> Field:
    if pa.types.is_string(column.type):
        return Field(name, Coded.of(column.to_pylist()), units)
    values = column.to_numpy()
    if values.dtype not in (np.float32, np.float64) or np.isinf(values).any():
        raise ValueError
    return Field(name, values, units)


def _times(about: _About, columns: list[pa.ChunkedArray]) -> Times | None:
    if about.precision is None:
        return None
    clock, *offset = (column.to_numpy().astype(np.int64, casting="safe") for column in columns)
    first, last = month_start(about.calendar, month_index(np.array([1, 10_000]), 1)) * DAY
    if (
        clock.min() < first
        or clock.max() >= last
        or any(((x <= -DAY) | (x >= DAY)).any() for x in offset)
    ):
        raise ValueError
    return Times(clock, about.precision, about.calendar, *offset)
