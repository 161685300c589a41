"""Numbers that stand for no value."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Floats, Mask
from stormtail.schema.errors import Notice, count, listing
from stormtail.schema.upload import UploadOptions

_USUAL_CODES = (-99.9, -999.0, -9999.0, -32767.0)


def declared_codes(options: UploadOptions) -> list[str]:
    return [code.strip() for given in options.missing for code in given.split(",")]


def as_numbers(codes: Iterable[str]) -> list[float]:
    numbers = []
    for code in codes:
        with suppress(ValueError):
            numbers.append(float(code))
    return numbers


def _usual_codes_in(values: Floats) -> Mask | None:
    """The usual codes, where they lie far below every other value."""
    if not np.fmin.reduce(values) <= max(_USUAL_CODES):
        return None
    coded = np.isin(values, _USUAL_CODES)
    others = values[~coded & ~np.isnan(values)]
    if len(others) == 0 or (lowest := np.quantile(others, 0.01, method="lower")) >= 0:
        return coded
    return coded & (lowest - values > np.median(others) - lowest)


def blank_out(
    table: Table, find: Callable[[Field, Floats], Mask | None], code: str, what: str
) -> Table:
    """Make missing what `find` marks in each numeric field, and say so."""
    fields, names, total = [], [], 0
    for field in table.fields:
        values = field.values
        marked = None if isinstance(values, Coded) else find(field, values)
        if (
            isinstance(values, Coded)
            or marked is None
            or not (marked := marked & ~np.isnan(values)).any()
        ):
            fields.append(field)
            continue
        fields.append(replace(field, values=np.where(marked, values.dtype.type("nan"), values)))
        names.append(field.name)
        total += int(marked.sum())
    if not names:
        return table
    return replace(table, fields=fields).noting(
        Notice(code, f"Took {count(total, 'value')} in {listing(names)} as missing: {what}.")
    )


def without_codes(
    table: Table, codes: Sequence[float], why: str = "the format's code for it"
) -> Table:
    if not codes:
        return table
    with np.errstate(over="ignore"):
        return blank_out(
            table, lambda _, x: np.isin(x, np.array(codes, x.dtype)), "missing_codes", why
        )


def without_usual_codes(table: Table) -> Table:
    return blank_out(
        table,
        lambda _, x: _usual_codes_in(x),
        "missing_codes",
        "a usual code such as -999, far from the other values",
    )


def without_flagged(
    table: Table, find: Callable[[Field, Floats], Mask | None], options: UploadOptions
) -> Table:
    if options.keep_flagged:
        return table
    return blank_out(
        table,
        find,
        "flagged_values",
        "the provider flags them, and keep_flagged=true would keep them",
    )
