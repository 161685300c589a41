"""Turn columns of text into numbers, whichever decimal mark they use."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stormtail.data.files.cells import Cells, among, matching
from stormtail.data.files.spelling import COMMA_NUMBER, MISSING, POINT_NUMBER, TRACE
from stormtail.data.files.upload import ambiguous, assumed
from stormtail.data.tables.table import Coded
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.schema.errors import Notice, count, listing, quote

# What a word can be. POINT and COMMA fit one decimal mark only; the two DOUBTs fit both, differently.
BLANK, ABSENT, TEXT, TRACE_RAIN, PLAIN, PADDED, POINT, COMMA, DOUBT_POINT, DOUBT_COMMA = range(10)


@dataclass(frozen=True, eq=False)
class ParsedWords:
    """For each word of some cells."""

    kinds: np.ndarray
    by_point: Floats
    by_comma: Floats


def _parse(words: pa.Array, pattern: str, noise: str) -> Floats:
    valid, values = matching(words, pattern), np.full(len(words), np.nan)
    plain = pc.replace_substring_regex(words.filter(pa.array(valid)), noise, "")
    plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "d", "e")
    values[valid] = pc.cast(plain, pa.float64()).to_numpy()
    return np.where(np.isinf(values), np.nan, values)


def parse_words(cells: Cells, missing: Collection[str]) -> ParsedWords:
    words = pc.utf8_lower(cells.words)
    # Spreadsheets can write -1.5 as (1.5) or 1.5-.
    words = pc.replace_substring_regex(words, r"^(?:\(([0-9.,]+)\)|([0-9.,]+)-)$", r"-\1\2")
    by_point, by_comma = (
        _parse(words, POINT_NUMBER, r"^\+|[, '’]"),
        _parse(words, COMMA_NUMBER, r"^\+|[. '’]"),
    )
    point, comma = ~np.isnan(by_point), ~np.isnan(by_comma)
    rules = {
        BLANK: among(words, [""]),
        ABSENT: among(words, MISSING | {code.lower() for code in missing}),
        TRACE_RAIN: among(words, TRACE),
        PADDED: matching(words, r"0[0-9]{3,}|[0-9]{16,}"),
        PLAIN: by_point == by_comma,
        DOUBT_POINT: np.abs(by_point) < np.abs(by_comma),
        DOUBT_COMMA: point & comma,
        POINT: point,
        COMMA: comma,
    }
    kinds = np.select(list(rules.values()), list(rules), TEXT).astype(np.uint8)
    by_point, by_comma = np.where(point, by_point, by_comma), np.where(comma, by_comma, by_point)
    for values in (by_point, by_comma):
        values[kinds == ABSENT], values[kinds == TRACE_RAIN] = np.nan, 0.0
    return ParsedWords(kinds, by_point, by_comma)


def read_columns(
    cells: Cells,
    lexicon: ParsedWords,
    names: Sequence[str],
    decimal: str | None,
    texts: Collection[str],
    european: bool,
) -> tuple[list[Floats | Coded], list[Notice]]:
    """`texts` names columns that are text whatever they hold; `european` says that ; separates cells."""
    kinds = lexicon.kinds[cells.codes]
    tally = np.stack([np.count_nonzero(kinds == kind, axis=0) for kind in range(10)])
    numbers = tally[PLAIN:].sum(axis=0)
    numeric = (numbers >= tally[TEXT]) & ((numbers > 0) | (tally[TRACE_RAIN] == 0))
    numeric &= (tally[PADDED] == 0) | (tally[POINT:].sum(axis=0) > 0)
    numeric &= np.array([name not in texts for name in names])
    for k in np.flatnonzero(numeric & (tally[TEXT] > 0.2 * numbers)):
        # Names mixed with numbers are identifiers; a few markers, often repeated, are gaps.
        numeric[k] = len(np.unique(cells.codes[kinds[:, k] == TEXT, k])) <= 3 and (
            tally[POINT:, k].any() or len(np.unique(cells.codes[:, k])) > 10
        )
    tally = tally * numeric

    commas = (
        np.full(len(names), decimal in (",", "comma"))
        if decimal
        else _uses_comma(cells, lexicon, tally, names, european)
    )
    columns: list[Floats | Coded] = [
        (lexicon.by_comma if commas[k] else lexicon.by_point)[cells.codes[:, k]]
        if numeric[k]
        else _coded(cells, k)
        for k in range(len(names))
    ]
    notices = list(_notices(cells, kinds, tally, names, commas))
    if not decimal and tally[DOUBT_POINT].any() and not tally[POINT : COMMA + 1].any():
        message = (
            "Numbers like 1.234 have a decimal point. If it parts thousands, give decimal=comma."
        )
        notices.append(assumed(message))
    return columns, notices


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


def _coded(cells: Cells, column: int) -> Coded:
    words, index = cells.distinct(column)
    absent = among(words, ["", "NA", "NaN", "nan", "null", "NULL", "N/A", "#N/A"])
    labels = [
        text if text.isprintable() else " ".join(text.split())
        for text in words.filter(pa.array(~absent)).to_pylist()
    ]
    return Coded(np.where(absent, -1, np.cumsum(~absent) - 1).astype(np.int32)[index], labels)


def _notices(
    cells: Cells, kinds: np.ndarray, tally: np.ndarray, names: Sequence[str], commas: Mask
) -> Iterator[Notice]:
    if (commas & (tally[COMMA:].sum(axis=0) > 0)).any():
        yield assumed("The decimal mark is a comma.")
    if traced := [names[k] for k in np.flatnonzero(tally[TRACE_RAIN]).tolist()]:
        yield Notice(
            "trace_values",
            f"Read {count(int(tally[TRACE_RAIN].sum()), 'trace')} of rain in {listing(traced)} "
            "as 0.",
        )
    if len(spoiled := np.flatnonzero(tally[TEXT])):
        firsts = [(int(np.argmax(kinds[:, k] == TEXT)), k) for k in spoiled[:5]]
        shown = [
            f"{quote(cells.text(row, k), 30)} in {names[k]} on line {cells.lines[row]}"
            for row, k in firsts
        ]
        message = (
            f"Took {count(int(tally[TEXT].sum()), 'cell')} of text among numbers as missing, "
            f"such as {listing(shown)}."
        )
        yield Notice("unreadable_values", message)
