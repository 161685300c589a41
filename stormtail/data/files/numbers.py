"""Turn columns of text into numbers, whichever decimal mark they use."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stormtail.data.files.cells import Cells, Words, among, matching
from stormtail.data.files.spelling import (
    COMMA_NUMBER,
    LOOSELY_MARKED_NUMBER,
    MARKED_NUMBER,
    MISSING,
    POINT_NUMBER,
    TRACE,
)
from stormtail.data.files.upload import ambiguous, assumed
from stormtail.data.tables.measurement import is_identifier
from stormtail.data.tables.table import CellKind, Coded
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.schema.errors import Notice, listing, quote

# What a word can be. POINT and COMMA fit one decimal mark only; the two DOUBTs fit both, differently.
BLANK, ABSENT, TEXT, TRACE_RAIN, PLAIN, PADDED, POINT, COMMA, DOUBT_POINT, DOUBT_COMMA = range(10)


@dataclass(frozen=True, eq=False)
class ParsedWords:
    """For each word of some cells."""

    kinds: np.ndarray
    by_point: Floats
    by_comma: Floats
    marks: Coded
    """What touches the number, as the * in 18.5*."""
    loosely_marked: Mask
    """Written like e66.0 or 61.0 E, which is a number only among plainer ones."""
    bracketed: Mask
    """Written like (1.5), and taken as negative."""


class ColumnTypes(NamedTuple):
    """For each column."""

    numeric: Mask
    commas: Mask
    """The decimal mark is a comma."""


def _parse(words: pa.Array, pattern: str, noise: str) -> Floats:
    valid, values = matching(words, pattern), np.full(len(words), np.nan)
    plain = pc.replace_substring_regex(words.filter(pa.array(valid)), noise, "")
    plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "d", "e")
    values[valid] = pc.cast(plain, pa.float64()).to_numpy()
    return np.where(np.isinf(values), np.nan, values)


def _without_marks(words: pa.Array) -> tuple[pa.Array, Coded, Mask]:
    """The bare numbers, their marks, and which were marked loosely."""
    lettered = ~matching(words, "[-+0-9.,]*")
    plainly = lettered & matching(words, MARKED_NUMBER)
    loosely = lettered & ~plainly & matching(words, LOOSELY_MARKED_NUMBER)
    marks = np.full(len(words), "", object)
    for marked, pattern in ((plainly, MARKED_NUMBER), (loosely, LOOSELY_MARKED_NUMBER)):
        if marked.any():
            before, number, after = pc.extract_regex(words.filter(marked), f"^{pattern}$").flatten()
            marks[marked] = [*map(str.__add__, before.to_pylist(), after.to_pylist())]
            words = pc.replace_with_mask(words, pa.array(marked), number)
    found, codes = Coded.of(marks[plainly | loosely]), np.full(len(words), -1, np.int32)
    codes[plainly | loosely] = found.codes
    return words, Coded(codes, found.labels), loosely


def parse_words(cells: Cells, missing: Collection[str]) -> ParsedWords:
    absent = among(pc.utf8_lower(cells.words), MISSING | {code.lower() for code in missing})
    words, marks, loosely_marked = _without_marks(cells.words)
    bracketed = matching(words, r"\([0-9.,]+\)")
    # Spreadsheets can write -1.5 as (1.5) or 1.5-.
    negative = r"^(?:\(([0-9.,]+)\)|([0-9.,]+)-)$"
    words = pc.replace_substring_regex(pc.utf8_lower(words), negative, r"-\1\2")
    by_point = _parse(words, POINT_NUMBER, r"^\+|[, '’]")
    by_comma = _parse(words, COMMA_NUMBER, r"^\+|[. '’]")
    point, comma = ~np.isnan(by_point), ~np.isnan(by_comma)
    code = matching(words, r"-9{2,3}\.(?:000|999)")  # which shows that the point is a decimal mark
    rules = {
        BLANK: among(words, [""]),
        ABSENT: absent,
        TRACE_RAIN: among(words, TRACE),
        PADDED: matching(words, r"0[0-9]{3,}|[0-9]{16,}"),
        PLAIN: by_point == by_comma,
        DOUBT_POINT: (np.abs(by_point) < np.abs(by_comma)) & ~code,
        DOUBT_COMMA: point & comma & ~code,
        POINT: point,
        COMMA: comma,
    }
    kinds = np.select(list(rules.values()), list(rules), TEXT).astype(np.uint8)
    by_point, by_comma = np.where(point, by_point, by_comma), np.where(comma, by_comma, by_point)
    for values in (by_point, by_comma):
        values[kinds == ABSENT], values[kinds == TRACE_RAIN] = np.nan, 0.0
    return ParsedWords(kinds, by_point, by_comma, marks, loosely_marked, bracketed)


def column_types(
    cells: Cells,
    lexicon: ParsedWords,
    names: Sequence[str],
    decimal: str | None,
    texts: Collection[str],
    european: bool,
) -> tuple[ColumnTypes, list[Notice]]:
    """`texts` names columns that are text whatever they hold; `european` says that ; separates cells."""
    kinds = lexicon.kinds[cells.codes]
    tally = np.stack([np.count_nonzero(kinds == kind, axis=0) for kind in range(10)])
    numbers = tally[PLAIN:].sum(axis=0)
    numeric = (numbers >= tally[TEXT]) & ((numbers > 0) | (tally[TRACE_RAIN] == 0))
    numeric &= (tally[PADDED] == 0) | (tally[POINT:].sum(axis=0) > 0)
    numeric &= np.array([name not in texts for name in names])
    for k in np.flatnonzero(numeric & (tally[TEXT] > 0.2 * numbers)).tolist():
        # Names mixed with numbers are identifiers; a few markers, often repeated, are gaps.
        numeric[k] = len(np.unique(cells.codes[kinds[:, k] == TEXT, k])) <= 3 and (
            tally[POINT:, k].any() or len(np.unique(cells.codes[:, k])) > 10
        )
    if lexicon.loosely_marked.any():
        numeric &= 2 * np.count_nonzero(lexicon.loosely_marked[cells.codes], axis=0) <= numbers
    if lexicon.marks.labels:
        letters = np.array([*(mark.isalpha() for mark in lexicon.marks.labels), False])
        lettered = letters[lexicon.marks.codes][cells.codes]
        for k in np.flatnonzero(
            numeric & lettered.any(axis=0) & ~tally[POINT:].any(axis=0)
        ).tolist():
            numeric[k] = not _names_stations(names[k], cells.codes[:, k], lettered[:, k])
    tally = tally * numeric

    commas = (
        np.full(len(names), decimal in (",", "comma"))
        if decimal
        else _uses_comma(cells, lexicon, tally, names, european)
    )
    notices = []
    with_comma = np.flatnonzero(commas & (tally[COMMA:].sum(axis=0) > 0)).tolist()
    if with_comma and not decimal and tally[POINT, ~commas].any():
        message = (
            f"In {listing([names[k] for k in with_comma])} the decimal mark is a comma, though other "
            "columns have a point. If a flag follows the comma, the values are wrong, so split them."
        )
        notices.append(assumed(message))
    elif with_comma:
        notices.append(assumed("The decimal mark is a comma."))
    if not decimal and tally[DOUBT_POINT].any() and not tally[POINT : COMMA + 1].any():
        message = (
            "Numbers like 1.234 have a decimal point. If it parts thousands, give decimal=comma."
        )
        notices.append(assumed(message))
    return ColumnTypes(numeric, commas), notices


def _names_stations(name: str, codes: Ints, lettered: Mask) -> bool:
    """Whether whole numbers like 9434P are identifiers, which come often, or marked values."""
    often = np.count_nonzero(lettered) > 5 * len(np.unique(codes[lettered]))
    return is_identifier(name) or bool(often or lettered.mean() > 0.5)


def convert(cells: Cells, lexicon: ParsedWords, types: ColumnTypes) -> list[Floats | Words]:
    return [
        (lexicon.by_comma if comma else lexicon.by_point)[cells.codes[:, k]]
        if numeric
        else Words(*cells.distinct(k))
        for k, (numeric, comma) in enumerate(zip(*types, strict=True))
    ]


def count_odd_cells(
    cells: Cells, lexicon: ParsedWords, names: Sequence[str], numeric: Mask
) -> Counter[CellKind]:
    """Traces of rain, numbers in brackets, and text among numbers."""
    kinds = lexicon.kinds[cells.codes]
    counts: Counter[CellKind] = Counter()
    traces, spoiled = (np.count_nonzero(kinds == k, axis=0) * numeric for k in (TRACE_RAIN, TEXT))
    for k in np.flatnonzero(traces).tolist():
        counts[CellKind("trace_values", names[k])] = int(traces[k])
    if lexicon.bracketed.any():
        brackets = np.count_nonzero(lexicon.bracketed[cells.codes], axis=0) * numeric
        for k in np.flatnonzero(brackets).tolist():
            counts[CellKind("bracketed_values", names[k])] = int(brackets[k])
    for k in np.flatnonzero(spoiled).tolist():
        row = int(np.argmax(kinds[:, k] == TEXT))
        example = f"{quote(cells.text(row, k), 30)} in {names[k]} on line {cells.lines[row]}"
        counts[CellKind("unreadable_values", names[k], example)] = int(spoiled[k])
    return counts


def _uses_comma(
    cells: Cells, lexicon: ParsedWords, tally: np.ndarray, names: Sequence[str], european: bool
) -> Mask:
    """By each column's own evidence, or else by the file's."""
    own = tally[POINT] + tally[COMMA] > 0
    point = np.where(own, tally[POINT], tally[POINT].sum()) > 0
    comma = np.where(own, tally[COMMA], tally[COMMA].sum()) > 0
    # 1.234 is taken as a decimal, unless commas or semicolons hint at a point for thousands.
    doubt = (tally[DOUBT_COMMA] > 0) | ((tally[DOUBT_POINT] > 0) & (comma | european))
    doubt &= point == comma
    mixed = ~own & ~comma & (tally[DOUBT_POINT] > 0) & (tally[PLAIN] > 0)
    for k in np.flatnonzero(mixed).tolist():
        doubt[k] |= _dwarfed(lexicon, cells.codes[:, k])
    for k in np.flatnonzero(doubt).tolist():
        row = int(np.argmax(lexicon.kinds[cells.codes[:, k]] >= DOUBT_POINT))
        raise ambiguous(
            f"In {quote(names[k])}, {cells.text(row, k)} on line {cells.lines[row]} could have a "
            "decimal mark or a "
            "thousands separator. Give decimal=comma or decimal=point.",
            "decimal",
        )
    return comma & ~point


def _dwarfed(lexicon: ParsedWords, codes: Ints) -> bool:
    """Whether the likes of 1.234 stand among the likes of 812, which are no missing code."""
    kinds, values = lexicon.kinds[codes], lexicon.by_point[codes]
    whole = values[(kinds == PLAIN) & (values > 0) & (values < 999) & (values != 99)]
    return len(whole) > 0 and np.median(whole) > 20 * np.median(
        np.abs(values[kinds == DOUBT_POINT])
    )


def numbers_in_text(name: str, text: Coded) -> tuple[Floats, Counter[CellKind]] | None:
    """Of a column that is not from a file, with the count of its odd cells. None if it is text."""
    codes = np.where(text.codes < 0, len(text.labels), text.codes)
    words = pa.array([*(label.strip() for label in text.labels), ""], pa.large_string())
    cells = Cells(codes[:, None], words, np.arange(1, len(codes) + 1))
    lexicon = parse_words(cells, ())
    types, _ = column_types(cells, lexicon, [name], None, (), european=False)
    (values,) = convert(cells, lexicon, types)
    if isinstance(values, Words) or np.isnan(values).all():
        return None
    return values, count_odd_cells(cells, lexicon, [name], types.numeric)
