"""The flags that grade a variable, as values or as bits (CF conventions 3.5)."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stormtail.data.files.cf.variables import attribute, is_numeric
from stormtail.data.files.flags import WORST, Flagged, Grade, middle
from stormtail.data.files.missing import as_numbers
from stormtail.data.files.upload import assumed
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, listing

_WORST = re.compile(r"(?<!not_)(?<!no_)(?<![a-z])(bad|fail(ed|ure|s)?|missing)(?![a-z])")
_MIDDLE = re.compile(r"(?<![a-z])(suspect|doubtful|questionable|estimated|interpolated)(?![a-z])")
_ALL_BITS = -1


class Meaning(NamedTuple):
    mask: int
    value: int | None
    """What the bits under the mask equal. None where it is enough that one of them is set."""
    grade: Grade


class Flags(NamedTuple):
    graded: str
    """The name of the variable that they grade."""
    variable: Any
    meanings: list[Meaning]
    """Those that imply a grade."""


def flags_of(file: Any, variables: Sequence[Any], along: str) -> tuple[list[Flags], list[Notice]]:
    """Also warns of flags that speak of a grade, and cannot be matched with the values."""
    found, unread = [], []
    for variable in variables:
        for name in re.split(r"[,\s]+", attribute(variable, "ancillary_variables") or ""):
            if (flags := file.variables.get(name)) is None:
                continue
            aligned = flags.dimensions in (variable.dimensions, (along,)) and is_numeric(flags)
            if aligned and (meanings := _meanings(flags)):
                found.append(Flags(variable.name, flags, meanings))
            elif any(map(_grade, _words(flags))):
                unread.append(name)
    message = (
        f"The flags in {listing(unread)} could not be matched with their meanings or their values, "
        "so no value was left out for them. Blank any bad values in the file."
    )
    return found, [assumed(message)] * bool(unread)


def flagged_rows(column: str, flags: Floats, meanings: Sequence[Meaning]) -> Iterator[Flagged]:
    known, bits = ~np.isnan(flags), np.nan_to_num(flags).clip(-(2**62), 2**62).astype(np.int64)
    for mask, value, grade in meanings:
        rows = known & ((bits & mask) != 0 if value is None else (bits & mask) == value)
        if rows.any():
            yield Flagged(column, rows, grade, str(mask if value is None else value))


def _words(flags: Any) -> list[str]:
    """Each meaning as in `bad_data`. Some files write "good data, bad data", or BadData."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(getattr(flags, "flag_meanings", ""))).lower()
    phrases = ["_".join(phrase.split()) for phrase in text.split(",")]
    count = len(_codes(flags, "flag_masks") or _codes(flags, "flag_values"))
    return phrases if len(phrases) == count != len(text.split()) else text.split()


def _meanings(flags: Any) -> list[Meaning]:
    words = _words(flags)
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
