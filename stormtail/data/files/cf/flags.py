"""The flags that grade a variable, as values or as bits (CF conventions 3.5)."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stormtail.data.files.cf.variables import attribute, is_numeric
from stormtail.data.files.flags import WORST, Flagged, Grade, middle
from stormtail.data.files.missing import as_numbers
from stormtail.numerics.arrays import Floats

_WORST = re.compile(r"(?<!not_)(?<!no_)(?<![a-z])(bad|fail(ed|ure|s)?|missing)(?![a-z])")
_MIDDLE = re.compile(r"(?<![a-z])(suspect|doubtful|questionable|estimated|interpolated)(?![a-z])")
_ALL_BITS = -1


class Meaning(NamedTuple):
    mask: int
    value: int | None
    """What the bits under the mask equal. None where it is enough that one of them is set."""
    grade: Grade


def flag_variables(file: Any, variable: Any) -> Iterator[tuple[Any, list[Meaning]]]:
    """Those that grade this variable, each with the meanings that imply a grade."""
    for name in (attribute(variable, "ancillary_variables") or "").split():
        flags = file.variables.get(name)
        if flags is None or flags.dimensions != variable.dimensions or not is_numeric(flags):
            continue
        if meanings := _meanings(flags):
            yield flags, meanings


def flagged_rows(column: str, flags: Floats, meanings: Sequence[Meaning]) -> Iterator[Flagged]:
    known, bits = ~np.isnan(flags), np.nan_to_num(flags).clip(-(2**62), 2**62).astype(np.int64)
    for mask, value, grade in meanings:
        rows = known & ((bits & mask) != 0 if value is None else (bits & mask) == value)
        if rows.any():
            yield Flagged(column, rows, grade, str(mask if value is None else value))


def _meanings(flags: Any) -> list[Meaning]:
    words = str(getattr(flags, "flag_meanings", "")).lower().split()
    masks, values = _codes(flags, "flag_masks"), _codes(flags, "flag_values")
    masks, values = (own if len(own) == len(words) else [] for own in (masks, values))
    if not (masks or values):
        return []
    return [
        Meaning(masks[k] if masks else _ALL_BITS, values[k] if values else None, grade)
        for k, word in enumerate(words)
        if (grade := _grade(word))
    ]


def _codes(flags: Any, name: str) -> list[int]:
    """Some files spell them as text, such as "0b, 1b"."""
    stated = np.ravel(getattr(flags, name, ()))
    words = (word.rstrip("bs") for item in stated for word in re.split(r"[,\s]+", str(item)))
    return [int(code) for code in as_numbers(words)]


def _grade(meaning: str) -> Grade | None:
    if _WORST.search(meaning):
        return WORST
    return middle(meaning.replace("_", " ")) if _MIDDLE.search(meaning) else None
