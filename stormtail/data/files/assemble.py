"""Make one table of the converted pieces of a file."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stormtail.data.files import reshape
from stormtail.data.files.cells import Words, as_coded
from stormtail.data.files.flags import Flagged, graded, middle
from stormtail.data.files.header import unique_names
from stormtail.data.files.missing import without_guessed_codes
from stormtail.data.files.table_plan import Hints, Piece, TablePlan
from stormtail.data.files.upload import assumed
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Declared, Field, Table
from stormtail.data.tables.units_column import with_units_column
from stormtail.numerics.arrays import Mask
from stormtail.schema.errors import Notice, count, listing
from stormtail.schema.upload import UploadOptions

_USUAL_MARKS = dict.fromkeys(("<", "<=", "≤"), middle("the true value is lower"))
_USUAL_MARKS |= dict.fromkeys((">", ">=", "≥"), middle("the true value is higher"))
_USUAL_MARKS |= dict.fromkeys(
    ("~", "e", "E", "(e)", "(E)", "est", "est."), middle("usually an estimate")
)
_OTHER_MARK = middle("the provider's notes say what it means")


def assemble(plan: TablePlan, pieces: list[Piece], options: UploadOptions, hints: Hints) -> Table:
    """The pieces are used up, so that a large table is not in memory twice."""
    flagged = list(_flagged(plan, pieces, hints))
    table = graded(_joined(plan, pieces), flagged, options)
    table = with_units_column(_reshaped(table, plan, options))
    return without_guessed_codes(table, options) if hints.usual_codes else table


def _joined(plan: TablePlan, pieces: list[Piece]) -> Table:
    notices, counts = list(plan.notices), sum((piece.counts for piece in pieces), Counter())
    if dropped := [line for piece in pieces for line in piece.dropped]:
        why = "with no time" if plan.time_columns else "after the data"
        message = f"Left out {count(len(dropped), 'line')} {why}: {listing(dropped, 5)}."
        notices.append(Notice("rows_dropped", message))
    clocks = [piece.times for piece in pieces if piece.times is not None]
    columns: list[Any] = list(zip(*(piece.columns for piece in pieces), strict=True))[::-1]
    pieces.clear()
    fields = []
    for k in plan.kept:
        parts = columns.pop()
        values = as_coded(parts) if isinstance(parts[0], Words) else np.concatenate(parts)
        fields.append(Field(plan.names[k], values, plan.header.units[k]))
    table = Table(
        fields, notices=tuple(notices), declared=Declared(aliases=_aliases(plan)), counts=counts
    )
    if not clocks:
        return table
    names = tuple(plan.names[k] for k in plan.time_columns) if plan.header.names else ("time",)
    return replace(table, times=Times.joined(clocks), time_names=names)


def _aliases(plan: TablePlan) -> dict[str, str]:
    former = unique_names(plan.header.former or ())
    return {former[k]: plan.names[k] for k in plan.kept if k < len(former)}


def _flagged(plan: TablePlan, pieces: Sequence[Piece], hints: Hints) -> Iterator[Flagged]:
    edges = np.cumsum([0, *(piece.size for piece in pieces)])
    found: dict[tuple[int, str], Mask] = defaultdict(lambda: np.zeros(edges[-1], bool))
    for start, piece in zip(edges, pieces, strict=False):
        for k, marks in piece.marks.items():
            for code in np.unique(marks.codes[marks.codes >= 0]).tolist():
                found[k, marks.labels[code]][start : start + piece.size] = marks.codes == code
    for (k, mark), rows in found.items():
        grade = hints.marks.get(mark) or _USUAL_MARKS.get(mark, _OTHER_MARK)
        yield Flagged(plan.names[plan.kept[k]], rows, grade, mark)


def _reshaped(table: Table, plan: TablePlan, options: UploadOptions) -> Table:
    if plan.sideways:
        return reshape.melt_times(table)
    if options.layout is None and (daily := reshape.melt_days(table)):
        return daily
    by_month = options.layout is None and reshape.month_fields(table) is not None
    if options.layout == "months" or (by_month and plan.header.names is None):
        return reshape.melt_months(table)
    if by_month:
        message = "Each month is a column. layout=months would make them one series."
    elif table.times is None:
        message = (
            "No column holds the time, so rows count as one a year unless `per_year` is given."
        )
    else:
        return table
    return table.noting(assumed(message))
