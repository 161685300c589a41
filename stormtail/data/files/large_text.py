"""Read a large text table in blocks, so that its text and its cells are never whole in memory.

The table is planned from its start and from some lines of every block. A block of plain cells is
then converted by Arrow, and any other goes the way of a small file.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import get_args

import numpy as np

from stormtail.data.files.assemble import assemble
from stormtail.data.files.cells import Cells, from_lines, require_cells
from stormtail.data.files.data_rows import aligned, without_repeated_header
from stormtail.data.files.header import Header
from stormtail.data.files.missing import declared_codes
from stormtail.data.files.numbers import ABSENT, BLANK, ParsedWords, parse_words
from stormtail.data.files.plain_block import PlainBlocks
from stormtail.data.files.separators import SPACE, Line, separator_of, split
from stormtail.data.files.table_plan import Hints, Piece, TablePlan, convert_rows, plan_table
from stormtail.data.files.tabulate import NO_HINTS, from_text, header_and_body, not_blank
from stormtail.data.files.timing import Timing, find_timing
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table
from stormtail.schema.errors import StormtailError
from stormtail.schema.upload import DateOrder, UploadOptions

BLOCK_BYTES = 2**22
_WIDEST = 200
"""A wider table has few rows in a block, and is read whole."""


class _PlanFailsError(Exception):
    """A block holds what the lines that were looked at gave no sign of."""


def from_upload(upload: Upload, hints: Hints = NO_HINTS) -> Table:
    if upload.path.stat().st_size > 2 * BLOCK_BYTES:
        try:
            return _in_blocks(upload, hints)
        except _PlanFailsError:
            pass
    return from_text(upload.text, upload.options, hints)


def _in_blocks(upload: Upload, hints: Hints) -> Table:
    options = upload.options
    (_, start), *samples = _samples(upload)
    separator = separator_of(start, options.separator)
    hints = replace(hints, european=separator == ";")
    try:
        header, body = header_and_body(start, separator, options)
        if header.width > _WIDEST:
            raise _PlanFailsError
        later = (_lines(text, line, separator, header) for line, text in samples)
        cells, lexicon = _parsed(chain(body, *later), header, options)
        plan, timing = plan_table(cells, lexicon, header, options, hints)
    except StormtailError:
        raise _PlanFailsError from None  # the whole file may settle what these lines leave open
    reader = _BlockReader(plan, separator, *_pinned(cells, lexicon, plan, timing, options))
    plain = PlainBlocks.of(plan, separator, cells, lexicon, reader.timing)
    blank = lexicon.kinds[cells.codes].max(axis=0) <= ABSENT
    unknown = {name for name, is_blank in zip(plan.names, blank, strict=True) if is_blank}
    pieces, size = [], 0
    for line, text, last in _blocks(upload):
        piece = plain.convert(text) if plain and line > header.start and not last else None
        if piece := piece or reader.convert(text, line, last):
            if any(kind.column in unknown for kind in piece.counts):
                raise _PlanFailsError
            pieces.append(piece)
            require_cells((size := size + piece.size) * header.width)
    return assemble(plan, pieces, options, hints)


def _samples(upload: Upload) -> Iterator[tuple[int, str]]:
    """The first lines of every block, and more of the first."""
    for line, text in upload.blocks(BLOCK_BYTES):
        size = BLOCK_BYTES // (32 if line == 1 else 512)
        yield line, text[: text.find("\n", size) + 1 or None]


def _blocks(upload: Upload) -> Iterator[tuple[int, str, bool]]:
    """The header and the notes at the end get short blocks of their own, which are never plain."""
    blocks, margin = upload.blocks(BLOCK_BYTES), BLOCK_BYTES // 32
    line, text = next(blocks)
    cut = text.find("\n", margin) + 1
    if text.count('"', 0, cut) % 2 == 0:
        yield line, text[:cut], False
        line, text = line + text.count("\n", 0, cut), text[cut:]
    for following, more in blocks:
        if len(more) < margin:
            text += more
            continue
        yield line, text, False
        line, text = following, more
    cut = text.rfind("\n", 0, -margin) + 1
    if text.count('"', 0, cut) % 2 == 0:
        yield line, text[:cut], False
        line, text = line + text.count("\n", 0, cut), text[cut:]
    yield line, text, True


def _lines(text: str, line: int, separator: str, header: Header) -> Iterable[Line]:
    lines = (item for item in not_blank(split(text, separator, line)) if item[0] >= header.start)
    return aligned(text, list(lines), header.width, line) if separator == SPACE else lines


def _parsed(
    lines: Iterable[Line], header: Header, options: UploadOptions
) -> tuple[Cells, ParsedWords]:
    cells = from_lines(lines, header.width)
    return without_repeated_header(cells, header), parse_words(cells, declared_codes(options))


def _pinned(
    cells: Cells,
    lexicon: ParsedWords,
    plan: TablePlan,
    found: Timing | None,
    options: UploadOptions,
) -> tuple[UploadOptions, Timing | None]:
    """Options that make any block read its times as the sample did, and the sample read by them."""
    if found is None:
        return options.model_copy(update={"time": "none"}), None
    time = ",".join(f"column_{k + 1}" for k in found.columns)
    for order in get_args(DateOrder)[::-1]:
        pinned = options.model_copy(update={"time": time, "date_order": order})
        try:
            again = find_timing(cells, lexicon, None, pinned)
        except StormtailError:
            continue
        valid = found.reading.valid
        if (
            again
            and np.array_equal(again.reading.valid, valid)
            and np.array_equal(again.reading.times.utc[valid], found.reading.times.utc[valid])
        ):
            return pinned, again
    raise _PlanFailsError


@dataclass(frozen=True, eq=False)
class _BlockReader:
    plan: TablePlan
    separator: str
    options: UploadOptions
    sample: Timing | None

    def timing(self, cells: Cells, lexicon: ParsedWords) -> Timing | None:
        """Two-digit years are among what a block can read otherwise than the sample."""
        try:
            timing = find_timing(cells, lexicon, None, self.options)
        except StormtailError:
            raise _PlanFailsError from None
        if timing and self.sample:
            own, planned = ((t.columns, t.reading.notices) for t in (timing, self.sample))
            if own != planned:
                raise _PlanFailsError
        return timing

    def convert(self, text: str, line: int, last: bool) -> Piece | None:
        plan = self.plan
        if not (lines := list(_lines(text, line, self.separator, plan.header))):
            return None
        cells, lexicon = _parsed(lines, plan.header, self.options)
        piece = convert_rows(cells, lexicon, plan, self.timing(cells, lexicon), last)
        unplanned = np.delete(cells.codes, [*plan.kept, *plan.time_columns], axis=1)
        spoiled = [n for kind, n in piece.counts.items() if kind.code == "unreadable_values"]
        if (lexicon.kinds[unplanned] > BLANK).any() or max(spoiled, default=0) > piece.size / 5:
            raise _PlanFailsError
        return piece
