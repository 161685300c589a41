"""Units and scales that the prose above a table declares for its columns."""

import re
from collections.abc import Mapping

import numpy as np

from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.upload import assumed
from stormtail.data.series.units import find_unit
from stormtail.data.tables.measurement import is_identifier
from stormtail.data.tables.table import Coded, Table
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import listing

_ENTRY = re.compile(r"(?:\d+ ?- ?\d+ +)?([\w.]+) *[=:] +(.*)")
_UNITS_LINE = re.compile(r"(?im)^[#%/ ]*units?(?: of measure\w*)? *[:=] *(\S+) *$")
_WORDS = r"(?:tenths?|tienden?|zehntel|dixi[eè]mes?|d[eé]cimas?)"
_TENTHS = re.compile(
    rf"(?:\b(?:in|en|units?:?(?: of)?) \(?|\()"
    rf"(?:0[.,](0*)1|1/1(0*)0|{_WORDS}(?: of an?| of| de| van)?) ?(?=[^\d.,])",
    re.IGNORECASE,
)
_SPEAKS_OF_TENTHS = re.compile(rf"{_TENTHS.pattern}|\b{_WORDS}\b", re.IGNORECASE)
_BEFORE_UNITS = re.compile(rf"{_TENTHS.pattern}|\b(?:in|en) \(?|[(\[]", re.IGNORECASE)
_OF_PRECISION = re.compile(r"resol|precis|accura|nearest|trace|less than", re.IGNORECASE)


def entries(prose: str) -> dict[str, str]:
    """Lines like `NAME = text`, each with the lines after it that are indented further."""
    found: dict[str, str] = {}
    name, depth = None, 0
    for line in prose.expandtabs().split("\n"):
        bare = line.lstrip("#%/")
        indent, text = len(bare) - len(bare.lstrip()), bare.strip()
        entry = _ENTRY.fullmatch(text)
        if name and text and indent > depth + (4 if entry else 0):
            found[name] += f" {text}"
        elif entry:
            name, depth, found[entry[1]] = entry[1], indent, entry[2]
        elif text:
            name = None
    return found


def divisor_in(text: str) -> int:
    """A legend that has named whole units already may go on to speak of their precision."""
    if not (tenths := _TENTHS.search(text)):
        return 1
    before, after = text[: tenths.start()], text[tenths.end() :]
    beside = re.split(r"[,;]", before)[-1][-20:] + re.split(r"[,;)]", after)[0]
    if units_in(before, {}) and _OF_PRECISION.search(beside):
        return 1
    return 10 ** (len(tenths[1] or tenths[2] or "") + 1)


def units_in(text: str, known: Mapping[str, str]) -> str | None:
    """The shortest spelling of a unit that is known, here or to `convert_to`."""
    found = []
    for start in _BEFORE_UNITS.finditer(text):
        words = re.split(r"[,;()\[\]]|\. |\.$| /", text[start.end() :])[0].split()[:2]
        for phrase in (" ".join(words), *words[:1], *"".join(words[:1]).split("/")[:1]):
            if phrase in known or (find_unit(phrase) and phrase != "in"):
                found.append(known.get(phrase, phrase))
                break
    return min(found, key=len, default=None)


def _has_decimals(values: Floats) -> bool:
    """Tenths are whole numbers, but for the odd cell that someone has filled in by hand."""
    return bool(10 * np.count_nonzero(values % 1 > 0) > np.count_nonzero(np.abs(values) > 0))


def with_legend(table: Table, prose: str, known: Mapping[str, str] | None = None) -> Table:
    """A column that has decimals is taken to have been converted already."""
    legend = {name.lower(): text for name, text in entries(prose).items()}
    declared = {}
    converted: list[str] = []
    for field in table.fields if legend else ():
        if (text := legend.get(field.name.lower())) and not isinstance(field.values, Coded):
            divisor, units = divisor_in(text), units_in(text, known or {})
            if divisor > 1 and _has_decimals(field.values):
                divisor, converted = 1, [*converted, field.name]
            declared[field.name] = divisor, units if divisor > 1 else field.units or units
    bare = [
        f for f in table.fields if not isinstance(f.values, Coded) and not is_identifier(f.name)
    ]
    stated = [text for text in _UNITS_LINE.findall(prose) if find_unit(text)]
    if len(bare) == len(stated) == 1 and not bare[0].units:
        declared.setdefault(bare[0].name, (1, stated[0]))
    if converted:
        message = (
            f"The legend speaks of tenths in {listing(converted)}, but the values have decimals, "
            "so they were not rescaled. Check their size."
        )
        table = table.noting(assumed(message))
    elif (tenths := _SPEAKS_OF_TENTHS.search(prose)) and all(d == 1 for d, _ in declared.values()):
        line = prose.count("\n", 0, tenths.start()) + 1
        message = (
            f"Line {line} speaks of tenths, but no column was rescaled. Values are as written, so "
            "check their size."
        )
        table = table.noting(assumed(message))
    return with_divisors(table, declared) if declared else table
