"""From cells of text to a table: the path that every kind of rectangular file takes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from stormtail.data.files.assemble import assemble
from stormtail.data.files.cells import Cells, from_lines
from stormtail.data.files.data_rows import aligned, without_repeated_header
from stormtail.data.files.header import Header, filled_width, find_header
from stormtail.data.files.missing import declared_codes
from stormtail.data.files.numbers import parse_words
from stormtail.data.files.separators import SPACE, Line, separator_of, split
from stormtail.data.files.table_plan import Hints, convert_rows, plan_table
from stormtail.data.files.upload import HEAD
from stormtail.data.tables.table import Table
from stormtail.schema.limits import require_within
from stormtail.schema.upload import UploadOptions

NO_HINTS = Hints()


def from_text(
    text: str, options: UploadOptions, hints: Hints = NO_HINTS, first_line: int = 1
) -> Table:
    separator = separator_of(text, options.separator)
    header, body = header_and_body(text, separator, options, first_line)
    cells = from_lines(body, header.width)
    return _table(cells, header, options, replace(hints, european=separator == ";"))


def from_rows(lines: Iterable[Line], options: UploadOptions) -> Table:
    header, body = _split_off_header(lines, options, None)
    return _table(from_lines(body, header.width), header, options, NO_HINTS)


def from_cells(
    cells: Cells, names: Sequence[str], options: UploadOptions, hints: Hints = NO_HINTS
) -> Table:
    return _table(cells, Header(list(names), [None] * len(names), len(names), 1), options, hints)


def from_named_rows(
    lines: Iterable[Line], names: Sequence[str], options: UploadOptions, hints: Hints = NO_HINTS
) -> Table:
    return from_cells(from_lines(lines, len(names)), names, options, hints)


def header_and_body(
    text: str, separator: str, options: UploadOptions, first_line: int = 1
) -> tuple[Header, Iterable[Line]]:
    lines = split(text, separator, first_line)
    if separator != SPACE:
        return _split_off_header(lines, options, None)
    header, body = _split_off_header(lines, options, "\n" * (first_line - 1) + text[: 16 * HEAD])
    return header, aligned(text, list(body), header.width, first_line)


def not_blank(lines: Iterable[Line]) -> Iterator[Line]:
    """A pair of quotation marks alone is a missing value, as in a table of one column."""
    return (
        (number, cells)
        for number, cells in lines
        if cells and (cells[0].strip() or filled_width(cells) or cells == [""])
    )


def _split_off_header(
    lines: Iterable[Line], options: UploadOptions, spaced: str | None
) -> tuple[Header, Iterable[Line]]:
    rest = not_blank(lines)
    first = list(islice(rest, 1))
    first += islice(rest, max(min(2000, 500_000 // max(len(first[0][1]), 1)), 50) if first else 0)
    filled = [line for line in first if filled_width(line[1])]
    header = find_header(filled, options.header_row, spaced)
    require_within(
        "columns", header.width, "The number of columns", "Split the file, or send a long table."
    )
    return header, chain((line for line in first if line[0] >= header.start), rest)


def _table(cells: Cells, header: Header, options: UploadOptions, hints: Hints) -> Table:
    lexicon = parse_words(cells, declared_codes(options))
    cells = without_repeated_header(cells, header)
    plan, timing = plan_table(cells, lexicon, header, options, hints)
    return assemble(plan, [convert_rows(cells, lexicon, plan, timing)], options, hints)
