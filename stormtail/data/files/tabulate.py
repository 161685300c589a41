"""From cells of text to a table: the path that every kind of rectangular file takes."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from stormtail.data.files import reshape
from stormtail.data.files.cells import Cells, among, from_lines
from stormtail.data.files.header import (
    Header,
    filled_width,
    find_header,
    names_are_times,
    unique_names,
)
from stormtail.data.files.missing import declared_codes, without_usual_codes
from stormtail.data.files.numbers import (
    ABSENT,
    BLANK,
    PLAIN,
    TEXT,
    ParsedWords,
    parse_words,
    read_columns,
)
from stormtail.data.files.separators import SPACE, Line, by_position, separator_of, split
from stormtail.data.files.timing import Timing, find_timing
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.tables.table import Field, Table
from stormtail.numerics.arrays import Mask
from stormtail.schema.errors import Notice, count, listing, quote
from stormtail.schema.limits import require_within
from stormtail.schema.upload import UploadOptions


@dataclass(frozen=True)
class Hints:
    """What a format knows of itself."""

    texts: Collection[str] = ()
    """Columns that hold codes, though they look like numbers."""
    usual_codes: bool = True
    """Whether -999 and the like may mean missing."""
    european: bool = False


_NO_HINTS = Hints()


def from_text(
    text: str, options: UploadOptions, hints: Hints = _NO_HINTS, first_line: int = 1
) -> Table:
    separator = separator_of(text, options.separator)
    header, body = _behead(split(text, separator, first_line), options, separator == SPACE)
    if separator == SPACE:
        body = _aligned(text, list(body), header.width, first_line)
    return _table(
        from_lines(body, header.width), header, options, replace(hints, european=separator == ";")
    )


def from_rows(lines: Iterable[Line], options: UploadOptions) -> Table:
    header, body = _behead(lines, options, spaced=False)
    return _table(from_lines(body, header.width), header, options, _NO_HINTS)


def from_cells(
    cells: Cells, names: Sequence[str], options: UploadOptions, hints: Hints = _NO_HINTS
) -> Table:
    return _table(cells, Header(list(names), [None] * len(names), len(names), 1), options, hints)


def _behead(
    lines: Iterable[Line], options: UploadOptions, spaced: bool
) -> tuple[Header, Iterable[Line]]:
    rest = (
        line
        for line in lines
        if line[1] and (line[1][0].strip() or filled_width(line[1]) or line[1] == [""])
    )
    first = list(islice(rest, 1))
    first += islice(rest, max(min(2000, 500_000 // max(len(first[0][1]), 1)), 50) if first else 0)
    header = find_header(
        [line for line in first if filled_width(line[1])], options.header_row, spaced
    )
    require_within(
        "columns", header.width, "The number of columns", "Split the file, or send a long table."
    )
    return header, chain((line for line in first if line[0] >= header.start), rest)


def _aligned(text: str, body: list[Line], width: int, first_line: int) -> list[Line]:
    """Where spaces separate cells, a short row gives no sign of which cell is blank, but its place does."""
    data = [k for k, (_, cells) in enumerate(body) if cells[0][:1].isdigit() or len(cells) == width]
    short = [k for k in data if 1 < len(body[k][1]) < width]
    if not short:
        return body
    lines = text.split("\n")
    cut = by_position([lines[body[k][0] - first_line].expandtabs() for k in data])
    if len(cut[0]) != width and width > 2:
        number, cells = body[short[0]]
        raise unreadable(
            f"Line {number} has {len(cells)} of {width} cells, and no sign of which are missing. "
            "Write NA for them."
        )
    placed = dict(zip(data, cut, strict=True))
    return [(number, placed.get(k, cells)) for k, (number, cells) in enumerate(body)]


def _table(cells: Cells, header: Header, options: UploadOptions, hints: Hints) -> Table:
    lexicon = parse_words(cells, declared_codes(options))
    notices = (
        [assumed(f"Skipped {count(header.skipped, 'line')} above the table.")]
        if header.skipped
        else []
    )
    cells = _without_repeated_header(cells, header)
    sideways = bool(
        header.names
        and options.layout is None
        and not options.time
        and names_are_times(header.names)
    )
    timing = None if sideways else find_timing(cells, lexicon, header.names, options)
    keep, dropped = _dated_rows(cells, lexicon, timing) if timing else _undated_rows(cells, lexicon)
    used = timing.columns if timing else ()
    filled = lexicon.kinds[cells.codes].max(axis=0) > BLANK
    kept = [
        k
        for k in range(header.width)
        if k not in used and (filled[k] or (header.names and header.names[k]))
    ]
    if not kept or not keep.any():
        raise unreadable(
            "The file has no values besides its times. Check `separator`, or give time=none."
        )
    names = unique_names(header.names or [""] * header.width)
    if header.names is None and len(kept) == 1:
        names[kept[0]] = "value"
    body = Cells(cells.codes[keep][:, kept], cells.words, cells.lines[keep])
    columns, found = read_columns(
        body, lexicon, [names[k] for k in kept], options.decimal, hints.texts, hints.european
    )
    fields = [
        Field(names[k], column, header.units[k]) for k, column in zip(kept, columns, strict=True)
    ]
    table = Table(fields, notices=(*notices, *dropped, *found))
    if timing:
        time_names = tuple(names[k] for k in used) if header.names else ("time",)
        table = replace(table, times=timing.reading.times.take(keep), time_names=time_names).noting(
            *timing.reading.notices
        )
    table = _reshaped(table, sideways, header.names is None, options)
    return without_usual_codes(table) if hints.usual_codes else table


def _reshaped(table: Table, sideways: bool, unnamed: bool, options: UploadOptions) -> Table:
    if sideways:
        return reshape.melt_times(table)
    by_month = options.layout is None and reshape.month_fields(table) is not None
    if options.layout == "months" or (by_month and unnamed):
        return reshape.melt_months(table)
    if by_month:
        return table.noting(
            assumed(
                "Each month is a yearly column. layout=months would make them one monthly series."
            )
        )
    if table.times is None:
        return table.noting(
            assumed(
                "No column holds the time, so rows count as one a year unless `per_year` is given."
            )
        )
    return table


def _without_repeated_header(cells: Cells, header: Header) -> Cells:
    if not header.names:
        return cells
    repeats = (
        among(cells.words, [header.names[0]])[cells.codes[:, 0]]
        & among(cells.words, [header.names[-1]])[cells.codes[:, -1]]
    )
    return cells.rows(~repeats) if repeats.any() and not repeats.all() else cells


def _left_out(cells: Cells, rows: Mask, why: str) -> list[Notice]:
    lines = cells.lines[rows].tolist()
    return (
        [
            Notice(
                "rows_dropped", f"Left out {count(len(lines), 'line')} {why}: {listing(lines, 5)}."
            )
        ]
        if lines
        else []
    )


def _dated_rows(cells: Cells, lexicon: ParsedWords, timing: Timing) -> tuple[Mask, list[Notice]]:
    """A row without a readable time is a note or a total. One with values among the data is a fault."""
    valid = timing.reading.valid
    bad = np.flatnonzero(~valid)
    kinds = lexicon.kinds[cells.codes[bad]]
    others = np.delete(np.arange(kinds.shape[1]), timing.columns)
    measured = (kinds[:, others] >= PLAIN) & (lexicon.by_point[cells.codes[bad][:, others]] > -99)
    written = (kinds[:, timing.columns] > ABSENT).all(axis=1)
    for row in bad[measured.any(axis=1) & written].tolist():
        text = " ".join(cells.text(row, k) for k in timing.columns)
        if text[:1].isdigit() and (
            row < len(valid) - 1 or kinds[-1, timing.columns[0]] != TEXT or len(text) > 9
        ):
            raise unreadable(
                f"Line {cells.lines[row]} has values, but {quote(text)} is not a date in the "
                "calendar or not written "
                "like the others. Mend it, or give `date_order` or `time`."
            )
    noted = np.zeros(len(valid), bool)
    noted[bad] = (kinds > BLANK).any(axis=1)
    return valid, _left_out(cells, noted, "with no time")


def _undated_rows(cells: Cells, lexicon: ParsedWords) -> tuple[Mask, list[Notice]]:
    """Notes and totals come after the last row that is written like the others."""
    kinds = lexicon.kinds[cells.codes[:, :40]]
    numeric = (kinds >= PLAIN).sum(axis=0) > (kinds == TEXT).sum(axis=0)
    tidy = ~(kinds[:, numeric] == TEXT).any(axis=1) & (
        (kinds[:, numeric] > BLANK).any(axis=1) | ~numeric.any()
    )
    totals = among(
        cells.words, [form for word in _TOTALS for form in (word, word.upper(), word.title())]
    )
    tidy &= ~totals[cells.codes[:, 0]]
    keep = np.arange(len(tidy)) <= (np.flatnonzero(tidy)[-1] if tidy.any() else -1)
    return keep, _left_out(cells, ~keep & (kinds > BLANK).any(axis=1), "after the data")


_TOTALS = ("total", "sum", "mean", "average", "max", "maximum", "min", "minimum")
