"""One station's forecast as a matrix of members, and what can be counted in it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stormtail.data.series.series import Rows, Series
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats, Ints, is_text
from stormtail.schema.errors import StormtailError

FAN = np.array([0.0, 0.25, 0.5, 0.75, 1.0])


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Where each row goes in a matrix of steps by members. Stations with equal rows share it."""

    times: Times
    labels: list[int] | list[str]
    cells: Ints
    members: int
    repeats: bool


def _arrange(rows: Rows) -> Arrangement:
    if rows.times is None:
        detail = "Each member needs one value for each time. Write null for a missing one."
        raise StormtailError("invalid_request", detail)
    moments, firsts, step_of = np.unique(rows.times.utc, return_index=True, return_inverse=True)
    names = next(iter(rows.covariates.values()), np.zeros(rows.size))
    members, member_of = np.unique(
        names.astype(str) if is_text(names) else names, return_inverse=True
    )
    if len(moments) * len(members) > 100 * rows.size + 100_000:
        detail = "Few rows share a member or a time. Check which column is the `member`."
        raise StormtailError("invalid_request", detail)
    cells, times = step_of * len(members) + member_of, rows.times.take(firsts)
    repeats = len(np.unique(cells)) < len(cells)
    return Arrangement(times, times.labels(), cells, len(members), repeats)


def odd_step(moments: Ints, expected: float) -> float | None:
    """One that is not as expected, and that is the usual step or comes twice running, as no gap does."""
    if not len(gaps := np.diff(moments)):
        return None
    steps = np.append(gaps[1:][gaps[1:] == gaps[:-1]], np.sort(gaps)[(len(gaps) - 1) // 2])
    odd = steps[(steps <= 0.8 * expected) | (steps >= 1.25 * expected)]
    return float(odd[0]) if len(odd) else None


def as_matrix(series: Series) -> tuple[Arrangement, Floats]:
    """(step, member), with NaN for missing."""
    if (known := ~np.isnan(series.values)).sum() == 0:
        raise StormtailError("too_few_values", "No member has a value at this station.")
    arrangement = series.rows.derive("ensemble", lambda: _arrange(series.rows))
    matrix = np.full(len(arrangement.labels) * arrangement.members, np.nan)
    matrix[arrangement.cells[known]] = values = series.values[known]
    if arrangement.repeats and (matrix[arrangement.cells[known]] != values).any():
        raise StormtailError(
            "conflicting_times",
            "One member has several values for one time. Name the column of members as `member`, "
            "and choose a single run with `where`.",
        )
    return arrangement, matrix.reshape(-1, arrangement.members)


class RankedMembers(NamedTuple):
    """Of each step and, in the last row, of the members' most extreme values."""

    ordered: Floats
    """(row, member), rising, with the missing at the end."""
    counts: Ints
    fan: Floats
    """(row, share in FAN)"""

    @staticmethod
    def of(matrix: Floats, lower: bool) -> "RankedMembers":
        ordered = np.vstack([matrix, (np.fmin if lower else np.fmax).reduce(matrix)])
        ordered.sort()
        counts = ordered.shape[1] - np.isnan(ordered).sum(axis=1)
        place, rows = np.maximum(counts - 1, 0)[:, None] * FAN, np.arange(len(counts))[:, None]
        low, high = ordered[rows, place.astype(int)], ordered[rows, np.ceil(place).astype(int)]
        return RankedMembers(ordered, counts, low + place % 1 * (high - low))

    @property
    def medians(self) -> Floats:
        return self.fan[:, 2]

    def shares_beyond(self, levels: Floats, lower: bool) -> Floats:
        """(row, level), with NaN where a row has no member or a level is undefined."""
        beyond = (np.less if lower else np.greater)(self.ordered, levels[:, None, None])
        return beyond.sum(axis=2).T / self.counts[:, None] + 0 * levels
