"""Cut tables into stored parts, and describe what went by."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stormtail.data.series.cadence import usual_cadence
from stormtail.data.series.series import Rows
from stormtail.data.series.suspect import SUSPECT_ADVICE, suspect_notice, suspects
from stormtail.data.series.times import Times
from stormtail.data.tables.cell_counts import count_notices
from stormtail.data.tables.codec import CLOCK, LABELS, OFFSET, Codec
from stormtail.data.tables.manifest import ColumnInfo, Manifest, TimeInfo
from stormtail.data.tables.measurement import is_identifier, likely_measurement
from stormtail.data.tables.table import Caveat, CellKind, Coded, Field, Table
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, StormtailError, count, listing, quote

PART_ROWS = 65_536


class Part(NamedTuple):
    """Some rows of one column, encoded."""

    position: int
    number: int
    data: bytes


_MAX_SUSPECTS = 10
_MAX_MARKS = 1_000


@dataclass
class _Tally:
    count: int = 0
    low: float | None = None
    high: float | None = None
    suspects: list[Notice] = field(default_factory=list)
    far_values: list[float] = field(default_factory=list)
    varies: bool = False
    """The values neither stay the same for many rows, nor count the rows."""


def write_table(format_name: str, pieces: Iterable[Table], put: Callable[[Part], None]) -> Manifest:
    """`pieces` are consecutive rows with the same fields, so a grid need never be whole in memory."""
    codec, bounds, ends = Codec(), [0], []
    first: Table | None = None
    tallies: list[_Tally] = []
    counts: Counter[CellKind] = Counter()
    caveats: list[Caveat] = []
    for piece in pieces:
        if first is None:
            first, tallies = piece, [_Tally() for _ in piece.fields]
        counts.update(piece.counts)
        caveats += piece.caveats[: max(_MAX_MARKS - len(caveats), 0)]
        for tally, column in zip(tallies, piece.fields, strict=True):
            _count(tally, column, Rows(len(piece), piece.times))
        if piece.times is not None and len(piece):
            ends += [
                piece.times.take(np.array([pick(piece.times.utc)]))
                for pick in (np.argmin, np.argmax)
            ]
        for start in range(0, len(piece), PART_ROWS):
            part = piece if len(piece) <= PART_ROWS else piece.take(slice(start, start + PART_ROWS))
            for position, blob in _encode(codec, part):
                put(Part(position, len(bounds) - 1, blob))
            bounds.append(bounds[-1] + len(part))
    if first is None or bounds[-1] == 0:
        raise StormtailError(
            "unreadable_file", "The file has no rows of data. Check that it is whole."
        )
    _put_labels(codec, first, put)

    columns = [
        ColumnInfo(name, "time", None, bounds[-1], None, None, CLOCK) for name in first.time_names
    ]
    columns += [
        ColumnInfo(
            f.name,
            "text" if isinstance(f.values, Coded) else "number",
            f.units,
            t.count,
            t.low,
            t.high,
            k,
        )
        for k, (f, t) in enumerate(zip(first.fields, tallies, strict=True))
    ]
    time, repeats = (
        (None, []) if first.times is None else _describe(first.times, ends, first.grid is not None)
    )
    notices = [*first.notices, *count_notices(counts), *repeats, *_suspects(first, tallies)]
    if not any(column.type == "number" and column.count for column in columns):
        notices.append(_no_numbers(first))
    labels = {f.name for f, tally in zip(first.fields, tallies, strict=True) if not tally.varies}
    labels |= {own["name"] for own in (first.grid or {}).get("variables", ())}
    measurement = first.declared.measurement or likely_measurement(columns, labels)
    declared = replace(first.declared, measurement=measurement)
    caveats += _far_values(first, tallies)
    return Manifest(format_name, time, columns, notices, bounds, first.grid, caveats, declared)


def _encode(codec: Codec, part: Table) -> Iterator[tuple[int, bytes]]:
    if part.times is not None:
        yield CLOCK, codec.encode(part.times.clock.astype(np.int64))
        if part.times.offset is not None:
            yield (
                OFFSET,
                codec.encode(np.broadcast_to(part.times.offset, len(part)).astype(np.int32)),
            )
    for position, column in enumerate(part.fields):
        values = column.values
        yield (
            position,
            codec.encode(values.codes.astype(np.int32) if isinstance(values, Coded) else values),
        )


def _count(tally: _Tally, column: Field, rows: Rows) -> None:
    values = column.values
    if isinstance(values, Coded):
        tally.count += int(np.count_nonzero(values.codes >= 0))
        return
    if (known := len(values) - int(np.count_nonzero(np.isnan(values)))) == 0:
        return
    # By way of text, so that a 32-bit 120.8 stays 120.8.
    low, high = float(str(np.fmin.reduce(values))), float(str(np.fmax.reduce(values)))
    widens = tally.low is None or tally.high is None or low < tally.low or high > tally.high
    tally.count += known
    tally.low = low if tally.low is None else min(low, tally.low)
    tally.high = high if tally.high is None else max(high, tally.high)
    if not widens or not _is_measured(values) or is_identifier(column.name):
        return
    tally.varies |= high - low != known - 1 or not (np.diff(values[:100]) == 1).all()
    if len(far := suspects(values)):
        tally.far_values = [*tally.far_values, *np.unique(values[far]).tolist()][:_MAX_MARKS]
        where = f" of {quote(column.name)}"
        tally.suspects = tally.suspects or suspect_notice(values, rows.describe, where)


def _is_measured(values: Floats) -> bool:
    """Station numbers and coordinates stay the same for many rows, and leap as they please."""
    return len(values) < 100 or int(np.count_nonzero(values[1:] != values[:-1])) > len(values) / 50


def _no_numbers(table: Table) -> Notice:
    texts = [(f.name, f.values.labels) for f in table.fields if isinstance(f.values, Coded)]
    cells = [(name, labels[0]) for name, labels in texts if labels]
    # The cell that was meant as a number is the likeliest to hold a digit.
    name, cell = max(cells[::-1], key=lambda c: any(map(str.isdigit, c[1])), default=("", ""))
    seen = f"{quote(name)} holds text such as {quote(cell)}" if cell else "every cell is missing"
    message = (
        f"No column holds numbers, so there is nothing to fit: {seen}. Keep units and notes apart "
        "from the numbers, or check `separator`."
    )
    return Notice("no_numbers", message)


def _suspects(table: Table, tallies: list[_Tally]) -> list[Notice]:
    found = [
        (f.name, t.suspects[0]) for f, t in zip(table.fields, tallies, strict=True) if t.suspects
    ]
    notices = [notice for _, notice in found[:_MAX_SUSPECTS]]
    if rest := [name for name, _ in found[_MAX_SUSPECTS:]]:
        notices.append(Notice("suspect_value", f"There are suspect values in {listing(rest)} too."))
    return notices


def _far_values(table: Table, tallies: list[_Tally]) -> Iterator[Caveat]:
    message = f"A value lies far from the others of its column, but was kept. {SUSPECT_ADVICE}"
    for column, tally in zip(table.fields, tallies, strict=True):
        if tally.far_values:
            yield Caveat("suspect_value", message, column.name, tally.far_values, column.name)


def _describe(times: Times, ends: list[Times], gridded: bool) -> tuple[TimeInfo, list[Notice]]:
    distinct = times.distinct()
    first, last = (str(pick(ends, key=lambda end: int(end.utc[0])).label(0)) for pick in (min, max))
    info = TimeInfo(
        first, last, _step(distinct), times.calendar, times.precision, times.offset is not None
    )
    if gridded or len(distinct) == len(times):
        return info, []
    message = (
        f"Times repeat, in {count(len(times) - len(distinct), 'row')}. If the table holds several "
        "series, fit them by `by`, or one by `where`."
    )
    return info, [Notice("repeated_times", message)]


def _step(times: Times) -> str | None:
    if len(times) < 2 or (cadence := usual_cadence(times)) is None:
        return None
    if cadence.per_year in (1, 2, 3, 4, 6, 12):
        return "P1Y" if cadence.per_year == 1 else f"P{12 / cadence.per_year:g}M"
    seconds = round(cadence.step)
    size, form = next(
        u
        for u in ((86_400, "P{}D"), (3600, "PT{}H"), (60, "PT{}M"), (1, "PT{}S"))
        if seconds % u[0] == 0
    )
    return form.format(seconds // size)


def write_copy(table: Table, like: Manifest, put: Callable[[Part], None]) -> Manifest:
    """Rows of a stored table in another order. They need not be described and checked again."""
    bounds = _put_parts(Codec(), table, put)
    columns = [replace(like.column(f.name), position=k) for k, f in enumerate(table.fields)]
    return replace(like, columns=columns, warnings=[], bounds=bounds, grid=None)


def write_unscreened(table: Table, format_name: str, put: Callable[[Part], None]) -> Manifest:
    """For memory. Its columns are not tallied, which for short ones takes longer than their fits."""
    bounds = _put_parts(Codec(packed=False), table, put)
    columns = [
        ColumnInfo(
            f.name,
            "text" if isinstance(f.values, Coded) else "number",
            f.units,
            len(table),
            None,
            None,
            k,
        )
        for k, f in enumerate(table.fields)
    ]
    time = None
    if (times := table.times) is not None:
        time = _describe(
            times,
            [times.take(np.array([k])) for k in (times.utc.argmin(), times.utc.argmax())],
            True,
        )[0]
    return Manifest(format_name, time, columns, [], bounds)


def _put_parts(codec: Codec, table: Table, put: Callable[[Part], None]) -> list[int]:
    bounds = [*range(0, len(table), PART_ROWS), len(table)]
    for number, (start, stop) in enumerate(pairwise(bounds)):
        part = table if len(bounds) == 2 else table.take(slice(start, stop))
        for position, blob in _encode(codec, part):
            put(Part(position, number, blob))
    _put_labels(codec, table, put)
    return bounds


def _put_labels(codec: Codec, table: Table, put: Callable[[Part], None]) -> None:
    for position, column in enumerate(table.fields):
        if isinstance(column.values, Coded):
            put(Part(position, LABELS, codec.encode_labels(column.values.labels)))
