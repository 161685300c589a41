"""What a provider's flags do to the values that they grade."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from stormtail.data.files.missing import blank_out
from stormtail.data.tables.table import Caveat, CellKind, Coded, Field, Table
from stormtail.numerics.arrays import Floats, Mask
from stormtail.schema.upload import UploadOptions

_MOST_CARRIED = 200


class Grade(NamedTuple):
    """`missing` has no value, `worst` loses it unless `keep_flagged`, and `middle` keeps it."""

    rank: Literal["missing", "worst", "middle"]
    meaning: str = ""


MISSING, WORST = Grade("missing"), Grade("worst")


def middle(meaning: str) -> Grade:
    return Grade("middle", meaning)


class Flagged(NamedTuple):
    """The rows of one column that have one mark."""

    column: str
    rows: Mask
    grade: Grade
    mark: str = ""


def flagged_by(column: str, flags: Field | None, grades: Mapping[Any, Grade]) -> Iterator[Flagged]:
    """Where another column holds the flags, as numbers or as text."""
    if flags is None:
        return
    for mark, grade in grades.items():
        if not isinstance(flags.values, Coded):
            rows = flags.values == mark if not isinstance(mark, str) else np.zeros(1, bool)
        else:
            rows = np.array([*(x == str(mark) for x in flags.values.labels), False])[
                flags.values.codes
            ]
        if rows.any():
            yield Flagged(column, rows, grade, str(mark))


def graded(table: Table, flagged: Iterable[Flagged], options: UploadOptions) -> Table:
    every = list(flagged)
    table = _without(table, every, "missing", "missing_codes", "the provider marks them so")
    if not options.keep_flagged:
        reason = "the provider flags them, and keep_flagged=true would keep them"
        table = _without(table, every, "worst", "flagged_values", reason)
    return _qualified(table, [item for item in every if item.grade.rank == "middle"])


def _without(table: Table, flagged: list[Flagged], rank: str, code: str, reason: str) -> Table:
    rows: dict[str, Any] = defaultdict(bool)
    for item in flagged:
        if item.grade.rank == rank:
            rows[item.column] = rows[item.column] | item.rows
    return blank_out(table, lambda field, _: rows.get(field.name), reason, code) if rows else table


def _qualified(table: Table, flagged: list[Flagged]) -> Table:
    counts: Counter[CellKind] = Counter()
    caveats, columns = [], {field.name: field.values for field in table.fields}
    for column, rows, grade, mark in flagged:
        values = columns.get(column)
        if values is None or isinstance(values, Coded):
            continue
        if number := int(np.count_nonzero(rows & ~np.isnan(values))):
            reason = f"the mark {mark} ({grade.meaning})"
            counts[CellKind("qualified_values", column, reason)] += number
            if telling := _telling_values(values, rows):
                message = f"The file gives such values {reason}. They were used as they stand."
                caveats.append(Caveat("qualified_values", message, column, telling, column))
    return replace(table, caveats=(*table.caveats, *caveats[:_MOST_CARRIED])).counting(counts)


def _telling_values(values: Floats, rows: Mask) -> list[float]:
    """The most extreme values that occur in these rows alone, by which a fit can know them."""
    own = np.unique(values[rows & ~np.isnan(values)])
    own = np.unique(np.r_[own[:_MOST_CARRIED], own[-_MOST_CARRIED:]])
    others = values[~rows]
    return own[~np.isin(own, others[np.isin(others, own)])].tolist()
