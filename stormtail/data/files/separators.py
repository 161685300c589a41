"""Split lines of text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from stormtail.data.files.spelling import ANY_NUMBER, is_value
from stormtail.data.files.upload import ambiguous, unreadable

Line = tuple[int, Sequence[str]]
"""A line's number in the file, and its cells."""

SPACE, NONE = " ", "\x00"
_NAMED = {"tab": "\t", "space": SPACE, "comma": ",", "semicolon": ";", "none": NONE}
_DECLARED = re.compile(r'"?sep=(.)"?[,;]*\n', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+([. '’]\d{3})*(,\d+)?")


def split(text: str, separator: str, first_line: int = 1) -> Iterator[Line]:
    if separator == SPACE:
        text = text.replace("\t", " ")
    lines: Iterable[str] = io.StringIO(text) if len(text) < 2**20 else _lines(text)
    if separator in (SPACE, NONE):
        lines = (line.strip() for line in lines)
    reader = csv.reader(
        lines, delimiter="\x1f" if separator == NONE else separator, skipinitialspace=True
    )
    last = 0
    try:
        for cells in reader:
            # A quotation mark left open would swallow the rows after it without a sound.
            if reader.line_num - last > 1 and _swallows_rows(cells, separator):
                raise csv.Error("a quotation mark is not closed")
            yield last + first_line, cells
            last = reader.line_num
    except csv.Error as error:
        raise unreadable(
            f"Line {last + first_line} cannot be read: {error}. Mend that line."
        ) from None


def _swallows_rows(cells: Sequence[str], separator: str) -> bool:
    inner = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(any(map(is_value, line.split(separator))) for line in inner)


def _lines(text: str) -> Iterator[str]:
    """StringIO would copy the whole text at four bytes a character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 2**20) + 1 or len(text)
        yield from io.StringIO(text[start:stop])
        start = stop


def separator_of(text: str, given: str | None) -> str:
    if given:
        return _NAMED.get(given, given)
    if (declared := _DECLARED.match(text)) and declared[1] != '"':
        return declared[1]
    starts = [line[:2000] for line in islice(_lines(text), 2000) if line.strip()]
    lines = [line.rstrip("\n") for line in starts if not line.lstrip().startswith("#")]
    sample = lines[len(lines) // 2 :][-100:]
    scores = {separator: _score(sample, separator) for separator in ("\t", ";", "|", ",", SPACE)}
    best = max(("\t", ";", "|", ","), key=lambda separator: scores[separator][0])
    if scores[best][0] == 0:
        whole = sum(bool(ANY_NUMBER.fullmatch(line.strip(' "'))) for line in sample)
        return SPACE if scores[SPACE][0] and whole < 0.9 * len(sample) else NONE
    if best == "," and scores[SPACE][0] and scores[SPACE][1] > scores[","][1]:
        return SPACE
    if best == "\t" and _mixes_spaces_and_tabs(lines, sample):
        return SPACE
    return NONE if best == "," and _is_one_column(lines, sample) else best


def _score(lines: Sequence[str], separator: str) -> tuple[float, float]:
    """The values in a line and their share of its cells, or nothing if lines are not split."""
    if separator == SPACE:
        rows = [line.split() for line in lines]
    else:
        rows = [
            next(
                csv.reader(
                    [line],
                    delimiter="\x1f" if separator == NONE else separator,
                    skipinitialspace=True,
                )
            )
            for line in lines
        ]
    if not rows or (
        separator != NONE and Counter(len(row) > 1 for row in rows)[True] < 0.5 * len(rows)
    ):
        return 0.0, 0.0
    cells = [cell for row in rows for cell in row[:40] if cell.strip()]
    values = sum(map(is_value, cells))
    return values / len(rows), values / max(len(cells), 1)


def _mixes_spaces_and_tabs(lines: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether spaces part cells too: of the rows, or of names that no tab parts."""
    row = sample[len(sample) // 2]
    runs = [cell.split() for cell in row.split("\t") if not is_value(cell)]
    if any(len(words) > 1 and all(map(is_value, words)) for words in runs):
        return True
    names = [line for line in lines[:50] if not any(map(is_value, line.split()))][-1:]
    return any(
        line.count("\t") != row.count("\t") and len(line.split()) == len(row.split()) > 2
        for line in names
    )


def _is_one_column(lines: Sequence[str], sample: Sequence[str]) -> bool:
    """Lines like 41,2 are one number, unless they start with a running year or have two names."""
    rows = [line.strip() for line in sample if is_value(line)]
    if len(rows) < 0.8 * len(sample) or not all(map(_DECIMAL_COMMA.fullmatch, rows)):
        return False
    header = [line for line in lines[:50] if not is_value(line) and len(line.strip()) > 0][-1:]
    firsts = np.array([float(re.sub(r"\D", "", row.split(",")[0])) for row in rows])
    if (header and "," in header[0]) or (
        len(rows) > 1 and np.median(np.abs(np.diff(firsts))) == 1 and firsts.min() > 999
    ):
        return False
    if not header:
        detail = (
            f"{rows[0]} could be one number or two columns. Give separator=none or separator=comma."
        )
        raise ambiguous(detail, "separator")
    return True


def by_position(lines: Sequence[str]) -> list[list[str]]:
    """Cut aligned lines wherever every one has a space, so that a blank cell keeps its place."""
    width = max(map(len, lines))
    filled = np.zeros(width + 2, bool)
    for line in lines:
        filled[1 : len(line) + 1] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    edges = np.flatnonzero(filled[1:] != filled[:-1]).reshape(-1, 2).tolist()
    return [[line[start:stop].strip() for start, stop in edges] for line in lines]
