"""Find values so far from all others that they are probably errors or undeclared missing codes."""

from collections.abc import Callable

import numpy as np

from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.schema.errors import Notice, listing

SUSPECT_ADVICE = "Mark errors and missing codes as missing, since one such value can decide a fit."
_NINES = -np.array([9, 9.9, 9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999])


def _leap(size: int) -> float:
    """How many times further from the median than the next value. Long records have closer ranks."""
    return 3.0 if size >= 1_000 else 8.0


def may_have_suspects(values: Floats) -> Mask:
    """A quick screen of each row of a matrix, which spares most series the full test."""
    ordered, size = np.sort(values, axis=1), values.shape[1]
    middle = (ordered[:, size // 2] + ordered[:, (size - 1) // 2]) / 2
    distances = np.sort(np.abs(ordered - middle[:, None]), axis=1)[:, 3:]
    inner, outer = distances[:, :-1], distances[:, 1:]
    leaps = np.any((inner > 0) & (outer > _leap(size) * inner), axis=1)
    return leaps | _like_codes(ordered[:, 0])


def _like_codes(values: Floats) -> Mask:
    return np.isin(np.round(values.astype(float).clip(-1e6, 0), 3), _NINES)


def suspects(values: Floats) -> Ints:
    known = values[~np.isnan(values)]
    if len(known) < 8:
        return np.empty(0, np.int64)
    distance = np.abs(values - np.median(known))
    ranked = np.unique(distance[distance > 0])
    # Only the outer ranks count: among the small values of a dry record, leaps are ordinary.
    outer = ranked[max(len(ranked) * 3 // 4 - 1, 3) :]
    leaps = np.flatnonzero(outer[1:] > _leap(len(known)) * outer[:-1])
    far = distance > (outer[leaps[0]] if len(leaps) else np.inf)
    # Where nothing else is negative, the likes of -99 need not be far to be doubted.
    if (negative := values < 0).any() and _like_codes(values[negative]).all():
        far |= negative
    return np.flatnonzero(far)


def suspect_notice(values: Floats, where: Callable[[int], str], what: str = "") -> list[Notice]:
    found = suspects(values)
    if len(found) == 0:
        return []
    named = [f"{values[row]:.10g} at {where(int(row))}" for row in found[:5]]
    more = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
    message = f"Far from all other values{what}, but kept: {listing(named)}{more}. {SUSPECT_ADVICE}"
    return [Notice("suspect_value", message)]
