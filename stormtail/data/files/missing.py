"""Numbers that stand for no value."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stormtail.data.tables.measurement import is_identifier
from stormtail.data.tables.table import CellKind, Coded, Field, Table
from stormtail.numerics.arrays import Floats, Mask
from stormtail.schema.upload import UploadOptions

_SHORT = (-9.0, -9.9, -9.99, -9.999, -9.9999, -99.0)
_RUNS = {-float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 13) for part in range(7)}
_LONG = (*(_RUNS - {-99.0}), -32767.0)
_HIGH = (999.9, 999.99)


def declared_codes(options: UploadOptions) -> list[str]:
    return [code.strip() for given in options.missing for code in given.split(",")]


def as_numbers(codes: Iterable[str]) -> list[float]:
    numbers = []
    for code in codes:
        with suppress(ValueError):
            numbers.append(float(code))
    return numbers


def _among(values: Floats, codes: Sequence[float], candidates: Mask) -> Mask:
    found = candidates.copy()
    found[candidates] = np.isin(values[candidates], codes)
    return found


def _high_nines(values: Floats) -> Mask:
    """999.9, 999.99, and what lies above 9999 and starts with four nines."""
    found = values > 999
    large = values[found]
    leading = large / 10 ** np.floor(np.log10(large))
    found[found] = np.isin(large, _HIGH) | ((large > 9999) & (leading >= 9.999 - 1e-12))
    return found


def like_codes(values: Floats) -> Mask:
    """By their digits alone."""
    return np.isin(values, (*_SHORT, *_LONG, 99, 99.9, 999, 9999)) | _high_nines(values)


def _low_codes(values: Floats) -> Mask:
    short, long = _among(values, _SHORT, values <= -9), _among(values, _LONG, values < -99)
    if not ((values < 0) & ~short & ~long).any():
        return long | (short & (np.count_nonzero(short) > 1))
    if not long.any():
        return long
    others = values[~long & ~np.isnan(values)]
    lowest, median = np.quantile(others, [0.01, 0.5], method="lower", overwrite_input=True)
    return long if lowest >= 0 else long & (values < 2 * lowest - median)


def _high_codes(values: Floats, low: Mask) -> Mask:
    if not (high := _high_nines(values)).any():
        return high
    others = values[~high & ~low & ~np.isnan(values)]
    if len(others) == 0:  # a column of 99999 alone may be a station's number
        return high & (values % 1 > 0)
    median = np.median(others, overwrite_input=True)
    return high & (values > median + 5 * max(others.max() - median, median - others.min()))


def _guessed_codes(field: Field, values: Floats) -> Mask | None:
    if np.fmin.reduce(values) > -9 and np.fmax.reduce(values) <= 999:
        return None
    low = _low_codes(values)
    return low if is_identifier(field.name) else low | _high_codes(values, low)


def blank_out(
    table: Table,
    find: Callable[[Field, Floats], Mask | None],
    reason: str = "the format's code for it",
    code: str = "missing_codes",
) -> Table:
    """Make missing what `find` marks in each numeric field, and count it for a warning."""
    fields, counts = list(table.fields), {}
    for k, field in enumerate(fields):
        values = field.values
        if isinstance(values, Coded) or (marked := find(field, values)) is None:
            continue
        if number := np.count_nonzero(marked & ~np.isnan(values)):
            fields[k] = replace(field, values=np.where(marked, values.dtype.type("nan"), values))
            counts[CellKind(code, field.name, reason)] = int(number)
    return replace(table, fields=fields).counting(counts) if counts else table


def without_codes(
    table: Table, codes: Sequence[float], reason: str = "the format's code for it"
) -> Table:
    if not codes:
        return table
    with np.errstate(over="ignore"):
        return blank_out(table, lambda _, x: np.isin(x, np.array(codes, x.dtype)), reason)


def without_guessed_codes(table: Table, options: UploadOptions) -> Table:
    if "none" in map(str.lower, declared_codes(options)):
        return table
    reason = "a usual code such as -999, apart from the other values; missing=none would keep them"
    return blank_out(table, _guessed_codes, reason)
