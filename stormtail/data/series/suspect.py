"""Find values so far from all others that they are probably errors or undeclared missing codes."""

from collections.abc import Callable

import numpy as np

from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.schema.errors import Notice, listing

SUSPECT_ADVICE = (
    "One such value can decide a fit. If it is an error or a code, blank it, or name it in the "
    "upload option `missing`."
)
_NINES = (9, 9.9, 9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)
_CODES = -np.array([*_NINES, 777, 7777, 888, 8888])
_GROUP, _BELOW, _LONG = 20, 50, 200
"""The largest group of far values, the values that it is set against, and the size that needs."""


def _leap(size: int) -> float:
    """How many times further from the median than the next value. Long records have closer ranks."""
    return 3.0 if size >= 1_000 else 8.0


def _group_leaps(distances: Floats) -> Mask:
    """Whether the 2, 3, … furthest values of each ascending row stand apart as a group.

    In a tail of any weight, k times the log ratio of the k-th distance to the next is exponential.
    Its mean comes from the values below, and a group passes what chance gives once in 4,000.
    """
    logs = np.log(np.maximum(distances[:, : -_GROUP - _BELOW - 2 : -1], 1e-300))
    sizes, ratios = np.arange(2, _GROUP + 1), logs[:, 1:_GROUP] - logs[:, 2 : _GROUP + 1]
    sums = np.cumsum(logs, axis=1)
    below = (sums[:, sizes + _BELOW - 1] - sums[:, sizes - 1]) / _BELOW - logs[:, sizes + _BELOW]
    return (ratios > np.log(1.5)) & (sizes * ratios > 9 * np.maximum(below, 0.15))


def may_have_suspects(values: Floats) -> Mask:
    """A quick screen of each row of a matrix, which spares most series the full test."""
    ordered, size = np.sort(values, axis=1), values.shape[1]
    middle = (ordered[:, size // 2] + ordered[:, (size - 1) // 2]) / 2
    distances = np.sort(np.abs(ordered - middle[:, None]), axis=1)
    inner, outer = distances[:, 3:-1], distances[:, 4:]
    leaps = np.any((inner > 0) & (outer > _leap(size) * inner), axis=1)
    if size >= _LONG:
        leaps |= _group_leaps(distances).any(axis=1)
    return leaps | _like_codes(ordered[:, 0])


def _like_codes(values: Floats) -> Mask:
    if not (low := values <= -8).any():
        return low
    return np.isin(np.round(values.astype(float).clip(-1e6, 0), 3), _CODES)


def _usual_reach(distances: Floats) -> float:
    """The furthest of these ascending distances from the median that is not suspect."""
    ranked = distances[np.r_[distances[0] > 0, distances[1:] != distances[:-1]]]
    # Only the outer ranks count: among the small values of a dry record, leaps are ordinary.
    outer = ranked[max(len(ranked) * 3 // 4 - 1, 3) :]
    reach = outer[:-1][outer[1:] > _leap(len(distances)) * outer[:-1]]
    if len(distances) >= _LONG and len(ranked) > 20 and distances[-_GROUP - _BELOW - 1] > 0:
        sizes = np.flatnonzero(_group_leaps(distances[None])[0]) + 2
        reach = np.append(reach, distances[-1 - sizes])
    return float(reach.min(initial=np.inf))


def _highest_code(ordered: Floats, median: float) -> float:
    """Of the lowest values that look like codes. Such values need not be as far to be doubted."""
    negative = ordered[: np.searchsorted(ordered, 0)]
    if len(negative) == 0 or not _like_codes(negative[:1])[0]:
        return -np.inf
    if (like := _like_codes(negative)).all():
        return float(negative[-1])
    code, following = negative[int(like.argmin()) - 1 :][:2].tolist()
    return code if code <= -99 and median - code > 2 * (median - following) > 0 else -np.inf


def suspects(values: Floats) -> Ints:
    known = values[~np.isnan(values)]  # a copy, which is worked on in place to spare memory
    if len(known) < 8:
        return np.empty(0, np.int64)
    known.sort()
    median = (known[len(known) // 2] + known[(len(known) - 1) // 2]) / 2
    code = _highest_code(known, median)
    distances = np.abs(np.subtract(known, median, out=known), out=known)
    distances.sort()
    reach = _usual_reach(distances)
    if reach == np.inf and code == -np.inf:
        return np.empty(0, np.int64)
    return np.flatnonzero((np.abs(values - median) > reach) | (values <= code))


def suspect_notice(values: Floats, where: Callable[[int], str], what: str = "") -> list[Notice]:
    found = suspects(values)
    if len(found) == 0:
        return []
    named = [f"{values[row]:.10g} at {where(int(row))}" for row in found[:5]]
    more = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
    message = f"Far from all other values{what}, but kept: {listing(named)}{more}. {SUSPECT_ADVICE}"
    return [Notice("suspect_value", message)]
