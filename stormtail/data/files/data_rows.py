"""Which lines below a header are rows of data."""

import numpy as np

from stormtail.data.files.cells import Cells, among
from stormtail.data.files.header import Header
from stormtail.data.files.numbers import ABSENT, BLANK, PLAIN, TEXT, ParsedWords
from stormtail.data.files.separators import Line, by_position
from stormtail.data.files.spelling import TOTALS
from stormtail.data.files.timing import Timing
from stormtail.data.files.upload import unreadable
from stormtail.numerics.arrays import Mask
from stormtail.schema.errors import quote


def aligned(text: str, body: list[Line], width: int, first_line: int) -> list[Line]:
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


def without_repeated_header(cells: Cells, header: Header) -> Cells:
    if not header.names:
        return cells
    repeats = (
        among(cells.words, [header.names[0]])[cells.codes[:, 0]]
        & among(cells.words, [header.names[-1]])[cells.codes[:, -1]]
    )
    return cells.rows(~repeats) if repeats.any() and not repeats.all() else cells


def dated_rows(cells: Cells, lexicon: ParsedWords, timing: Timing) -> tuple[Mask, Mask]:
    """The rows to keep, and the others that are not blank.

    A row without a readable time is a note or a total. One with values among the data is a fault.
    """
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
    return valid, noted


def undated_rows(cells: Cells, lexicon: ParsedWords) -> tuple[Mask, Mask]:
    """Notes and totals come after the last row that is written like the others."""
    kinds = lexicon.kinds[cells.codes[:, :40]]
    numeric = (kinds >= PLAIN).sum(axis=0) > (kinds == TEXT).sum(axis=0)
    tidy = ~(kinds[:, numeric] == TEXT).any(axis=1) & (
        (kinds[:, numeric] > BLANK).any(axis=1) | ~numeric.any()
    )
    totals = among(
        cells.words, [form for word in TOTALS for form in (word, word.upper(), word.title())]
    )
    tidy &= ~totals[cells.codes[:, 0]]
    keep = np.arange(len(tidy)) <= (np.flatnonzero(tidy)[-1] if tidy.any() else -1)
    return keep, ~keep & (kinds > BLANK).any(axis=1)
