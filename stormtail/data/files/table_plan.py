"""Decide what each column of some cells holds, and convert rows by that plan."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stormtail.data.files.cells import Cells, Words, among
from stormtail.data.files.data_rows import dated_rows, undated_rows
from stormtail.data.files.flags import Grade
from stormtail.data.files.header import Header, names_are_times, unique_names
from stormtail.data.files.numbers import (
    BLANK,
    ColumnTypes,
    ParsedWords,
    column_types,
    convert,
    count_odd_cells,
)
from stormtail.data.files.reshape import numbered_runs
from stormtail.data.files.timing import Timing, find_timing
from stormtail.data.files.unread_time import unread_time
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.series.times import Times
from stormtail.data.tables.table import CellKind, Coded
from stormtail.data.tables.units_column import names_units
from stormtail.numerics.arrays import Floats, Mask
from stormtail.schema.errors import Notice, count
from stormtail.schema.upload import UploadOptions


@dataclass(frozen=True)
class Hints:
    """What a format knows of itself."""

    texts: Collection[str] = ()
    """Columns that hold codes, though they look like numbers."""
    usual_codes: bool = True
    """Whether -999 and the like may mean missing."""
    european: bool = False
    marks: Mapping[str, Grade] = field(default_factory=dict)
    """What the signs and letters that touch a number mean."""


@dataclass(frozen=True, eq=False)
class TablePlan:
    header: Header
    names: list[str]
    time_columns: tuple[int, ...]
    kept: list[int]
    """The other columns, less those with neither a name nor a value."""
    types: ColumnTypes
    """Of the kept columns."""
    sideways: bool
    """The names are times."""
    notices: tuple[Notice, ...]


class Piece(NamedTuple):
    """Consecutive rows, converted."""

    size: int
    columns: list[Floats | Words]
    times: Times | None
    marks: Mapping[int, Coded]
    """For the columns in which a mark touches some number."""
    dropped: list[int]
    """The numbers of the lines that were left out."""
    counts: Counter[CellKind]


def plan_table(
    cells: Cells, lexicon: ParsedWords, header: Header, options: UploadOptions, hints: Hints
) -> tuple[TablePlan, Timing | None]:
    free = options.layout is None and not options.time
    sideways = bool(header.names and free and names_are_times(header.names))
    timing = None if sideways else _timing(cells, lexicon, header.names, options)
    keep, _ = _data_rows(cells, lexicon, timing)
    used = timing.columns if timing else ()
    filled = lexicon.kinds[cells.codes].max(axis=0) > BLANK
    kept = [
        k
        for k in range(header.width)
        if k not in used and (filled[k] or (header.names and header.names[k]))
    ]
    if not kept or not keep.any():
        raise unreadable(
            "The file has no values besides its times. Check `separator`, or give time=none."
        )
    names = unique_names(header.names or [""] * header.width)
    if header.names is None and len(kept) == 1:
        names[kept[0]] = "value"
    types, notices = column_types(
        _body(cells, keep, kept),
        lexicon,
        [names[k] for k in kept],
        options.decimal,
        {*hints.texts, *_of_millimetres(cells, names)},
        hints.european,
    )
    if header.skipped:
        notices.insert(0, assumed(f"Skipped {count(header.skipped, 'line')} above the table."))
    if timing:
        notices += timing.reading.notices
    elif not (sideways or options.time):
        notices += unread_time(cells, lexicon, names)
    return TablePlan(header, names, used, kept, types, sideways, tuple(notices)), timing


def _of_millimetres(cells: Cells, names: list[str]) -> list[str]:
    """Columns of units that hold `mm` or `m`, which elsewhere are words for a missing value."""
    of_units = [k for k, name in enumerate(names[:200]) if names_units(name)]
    return [names[k] for k in of_units if among(cells.distinct(k)[0], ("m", "mm")).any()]


def _timing(
    cells: Cells, lexicon: ParsedWords, names: list[str] | None, options: UploadOptions
) -> Timing | None:
    """With a column for each day, a line is a month, so 01/02/2001 is the first of February."""
    if names and not (options.date_order or options.layout) and numbered_runs(names):
        for order in ("dmy", "mdy"):
            found = find_timing(
                cells, lexicon, names, options.model_copy(update={"date_order": order})
            )
            if found and not found.reading.times.take(found.reading.valid).into_month.any():
                return found
    return find_timing(cells, lexicon, names, options)


def convert_rows(
    cells: Cells, lexicon: ParsedWords, plan: TablePlan, timing: Timing | None, last: bool = True
) -> Piece:
    """Only the `last` rows of an undated table can be notes."""
    if timing or last:
        keep, dropped = _data_rows(cells, lexicon, timing)
    else:
        keep = np.ones(len(cells.lines), bool)
        dropped = ~keep
    body, numeric = _body(cells, keep, plan.kept), plan.types.numeric
    marks = {}
    if lexicon.marks.labels:
        codes = lexicon.marks.codes[body.codes]
        marked = np.flatnonzero(numeric & (codes >= 0).any(axis=0)).tolist()
        marks = {k: Coded(codes[:, k], lexicon.marks.labels) for k in marked}
    return Piece(
        len(body.lines),
        convert(body, lexicon, plan.types),
        timing.reading.times.take(keep) if timing else None,
        marks,
        cells.lines[dropped].tolist(),
        count_odd_cells(body, lexicon, [plan.names[k] for k in plan.kept], numeric),
    )


def _data_rows(cells: Cells, lexicon: ParsedWords, timing: Timing | None) -> tuple[Mask, Mask]:
    return dated_rows(cells, lexicon, timing) if timing else undated_rows(cells, lexicon)


def _body(cells: Cells, rows: Mask, columns: list[int]) -> Cells:
    return Cells(cells.codes[rows][:, columns], cells.words, cells.lines[rows])
