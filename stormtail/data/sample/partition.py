"""Cut the rows of a series into blocks. The values play no part, so series share the result."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stormtail.data.series.cadence import Cadence
from stormtail.data.series.calendar import DAY, DAYS_IN_YEAR, month_of, month_start
from stormtail.data.series.observed_time import ObservedTime
from stormtail.data.series.series import Rows
from stormtail.data.series.timeline import for_years_named_by_end
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import StormtailError
from stormtail.schema.sample import InBlocks

_MONTHS_IN = {"year": 12, "season": 3, "month": 1}


@dataclass(frozen=True, eq=False)
class Partition:
    blocks: Rows
    """Every block from the first to the last, empty ones too."""
    expected: Floats
    """The rows that each would have if fully observed."""
    cadence: Cadence
    """Of the blocks."""
    members: Ints
    """The rows in the season, by block."""
    block_of: Ints
    """The block of each of those."""
    edges: Ints | None = None
    """Of dated blocks: in seconds, as (block, start or end)."""

    @cached_property
    def labels(self) -> list[int] | list[str]:
        """Undated blocks are numbered from 1."""
        numbers = list(range(1, self.blocks.size + 1))
        return block_labels(self.blocks, self.cadence.per_year) or numbers


def partition_of(observed: ObservedTime, spec: InBlocks) -> Partition:
    rows, cadence = observed.all_rows, observed.cadence
    key = (spec.block, spec.start_month, spec.label, spec.size, cadence)
    return rows.derive(key, lambda: _partition(rows, spec, cadence))


def coverage(cut: Partition, observed: ObservedTime, counts: Ints) -> Floats:
    """The share of each block that is observed time. `counts` are its rows that have a value."""
    times = None if observed.record == "regular" else observed.spans.rows.times
    if times is None or cut.edges is None:
        return counts / cut.expected
    before = np.r_[0.0, np.cumsum(observed.spans.seconds)]
    ends = before[np.searchsorted(np.maximum.accumulate(times.clock), cut.edges)]
    return (ends[:, 1] - ends[:, 0]) / (cut.expected * observed.cadence.step)


def _partition(rows: Rows, spec: InBlocks, cadence: Cadence) -> Partition:
    if rows.times is None:
        size = spec.size or cadence.per_year
        _require_coarser(size, "block")
        numbers: Ints = (np.arange(rows.size) / size + 1e-9).astype(np.int64)
        count = int(numbers[-1]) + 1
        per_year = cadence.per_year / size if rows.per_year else 1.0
        return Partition(
            Rows(count), np.full(count, size), Cadence(per_year), np.arange(rows.size), numbers
        )
    cut = _weeks if spec.block == "week" else _months
    numbers, blocks, expected, block_cadence, edges = cut(rows.times, spec, cadence)
    in_season = expected > 0
    members = np.flatnonzero(in_season[numbers])
    if spec.months and spec.block != "week":
        members = members[np.isin(rows.times.month[members], spec.months)]
    members = members[np.argsort(numbers[members], kind="stable")]
    block_of = (np.cumsum(in_season) - 1)[numbers[members]]
    yearly = rows.yearly
    if spec.block == "year" and spec.label == "end":
        yearly = for_years_named_by_end(yearly, spec.start_month)
    blocks = replace(blocks, yearly=yearly)
    return Partition(
        blocks.keep(in_season),
        expected[in_season],
        block_cadence,
        members,
        block_of,
        edges[in_season],
    )


class _Cut(NamedTuple):
    """Fields are as in `Partition`, for all blocks, in the season or not."""

    block_of: Ints
    blocks: Rows
    expected: Floats
    cadence: Cadence
    edges: Ints


def _months(times: Times, spec: InBlocks, cadence: Cadence) -> _Cut:
    length = _MONTHS_IN[spec.block]
    _require_coarser(cadence.per_year * length / 12, spec.block)
    origin = {"year": spec.start_month - 1, "season": -1, "month": 0}[spec.block]
    numbers = (times.months - origin) // length
    firsts = np.arange(numbers.min(), numbers.max() + 1) * length + origin
    months = firsts[:, None] + np.arange(length + 1)
    edges = month_start(times.calendar, months) * DAY
    counted = np.isin(months[:, :-1] % 12 + 1, spec.months or range(1, 13))
    if cadence.per_year <= 12:
        expected = counted.sum(axis=1) * cadence.per_year / 12
    else:
        expected = (np.diff(edges) * counted).sum(axis=1) / cadence.step
    middles = Times((edges[:, 0] + edges[:, -1]) // 2, "day", times.calendar)
    years, season = None, None
    if spec.block == "year":
        years = (firsts + (11 if spec.label == "end" else 0)) // 12 + 1970
    elif spec.months:
        centres = spec.months if length == 1 else [month % 12 // 3 * 3 + 1 for month in spec.months]
        season = tuple(sorted(set(centres)))
    blocks = Rows(len(firsts), middles, years=years)
    own = Cadence(12 / length, times.calendar, season)
    return _Cut(numbers - numbers.min(), blocks, expected, own, edges[:, [0, -1]])


def _weeks(times: Times, spec: InBlocks, cadence: Cadence) -> _Cut:
    """ISO weeks. Each belongs to the month and year of its Thursday, as 1 January 1970 was."""
    _require_coarser(7 * DAY / cadence.step, "week")
    numbers = (times.clock // DAY + 3) // 7
    thursdays = np.arange(numbers.min(), numbers.max() + 1) * 7
    counted = np.isin(month_of(times.calendar, thursdays) % 12 + 1, spec.months or range(1, 13))
    blocks = Rows(len(thursdays), Times(thursdays * DAY + DAY // 2, "day", times.calendar))
    weekly = Cadence(DAYS_IN_YEAR[times.calendar] / 7, times.calendar, cadence.months)
    expected, edges = counted * (7 * DAY / cadence.step), (thursdays[:, None] + [-3, 4]) * DAY
    return _Cut(numbers - numbers.min(), blocks, expected, weekly, edges)


def _require_coarser(rows_in_block: float, block: str) -> None:
    if rows_in_block < 0.99:
        detail = f"The rows are more than a {block} apart. Choose longer blocks, or no `sample`."
        raise StormtailError("invalid_request", detail).within("sample")


def block_labels(blocks: Rows, per_year: float) -> list[int] | list[str] | None:
    """Names like 1951, 1951-DJF, 1951-03 and 1951-W12."""
    if (times := blocks.times) is None:
        return None
    if blocks.years is not None:
        return list(map(int, blocks.years.tolist()))
    if per_year > 12:
        parts = [f"W{(day - 1) // 7 + 1:02}" for day in times.day_of_year.tolist()]
    elif per_year == 12:
        parts = [f"{month:02}" for month in times.month.tolist()]
    else:
        parts = [("DJF", "MAM", "JJA", "SON")[month // 3] for month in times.month.tolist()]
    return [f"{year:04}-{part}" for year, part in zip(times.year.tolist(), parts, strict=True)]
