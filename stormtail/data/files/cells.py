"""A rectangle of text. Each distinct cell is looked at once, however often it occurs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stormtail.data.files.header import filled_width, is_comment
from stormtail.data.files.separators import Line
from stormtail.data.files.upload import unreadable
from stormtail.data.tables.table import Coded
from stormtail.numerics.arrays import Ints, Mask
from stormtail.schema.limits import require_within

_BATCH = 500_000


@dataclass(frozen=True, eq=False)
class Cells:
    codes: Ints
    """(row, column), into `words`."""
    words: pa.Array
    lines: Ints
    """The line of the file that each row came from."""

    def rows(self, keep: Mask | Ints) -> "Cells":
        return replace(self, codes=self.codes[keep], lines=self.lines[keep])

    def text(self, row: int, column: int) -> str:
        return self.words[int(self.codes[row, column])].as_py()

    def distinct(self, column: int) -> tuple[pa.Array, Ints]:
        """The words of one column, and each row's index into them."""
        codes = self.codes[:, column]
        if len(codes) < len(self.words) / 8:  # as in a wide table, where a sort is the quicker way
            used, index = np.unique(codes, return_inverse=True)
            return self.words.take(used), index
        occurs = np.zeros(len(self.words), bool)
        occurs[codes] = True
        return self.words.filter(occurs), (np.cumsum(occurs) - 1)[codes]


def require_cells(count: int) -> None:
    require_within("table_cells", count, "The number of cells", "Split the file, or send NetCDF.")


def from_arrays(
    arrays: Sequence[pa.Array], shape: tuple[int, int], lines: Ints, by_column: bool = False
) -> Cells:
    """`arrays` hold the text of every cell, row by row or column by column."""
    trimmed = [pc.utf8_trim_whitespace(pc.fill_null(array, "")) for array in arrays]
    encoded = pc.dictionary_encode(pa.chunked_array(trimmed, pa.large_string()))
    if not encoded.num_chunks or 0 in shape:
        raise unreadable("The file has no rows of data. Check that it is whole.")
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    codes = codes.reshape(shape[::-1]).T if by_column else codes.reshape(shape)
    return Cells(codes, encoded.chunks[-1].dictionary, lines)


def from_lines(lines: Iterable[Line], width: int) -> Cells:
    """Short rows are filled with blanks. Comments are left out, and so is prose that runs wide."""
    arrays, numbers = [], []
    batch: list[str] = []
    for number, cells in lines:
        if not cells or (cells[0].startswith(("#", "//", "%")) and is_comment(cells)):
            continue
        if len(cells) != width:
            if filled_width(cells) > width and not any(
                c.isalpha() for cell in cells[:2] for c in cell[:1]
            ):
                raise unreadable(
                    f"Line {number} has {filled_width(cells)} cells, where the table has {width}. "
                    "Look for a decimal comma or a stray separator there."
                )
            batch += [*cells, *[""] * (width - len(cells))][:width]
        else:
            batch += cells
        numbers.append(number)
        if len(batch) >= _BATCH:
            require_cells(len(numbers) * width)
            arrays.append(pa.array(batch, pa.large_string()))
            batch = []
    require_cells(len(numbers) * width)
    arrays.append(pa.array(batch, pa.large_string()))
    return from_arrays(arrays, (len(numbers), width), np.array(numbers))


def matching(words: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(words, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def among(words: pa.Array, known: Iterable[str]) -> Mask:
    return pc.is_in(words, pa.array(list(known), words.type)).to_numpy(zero_copy_only=False)


class Words(NamedTuple):
    """A column of text, as its distinct words and each row's place among them."""

    words: pa.Array
    places: Ints


def as_coded(pieces: Sequence[Words]) -> Coded:
    """Consecutive pieces of one column."""
    every = pa.concat_arrays([piece.words.cast(pa.large_string()) for piece in pieces])
    encoded = pc.utf8_trim_whitespace(every).dictionary_encode()
    absent = among(encoded.dictionary, ["", "NA", "NaN", "nan", "null", "NULL", "N/A", "#N/A"])
    labels = [
        text if text.isprintable() else " ".join(text.split())
        for text in encoded.dictionary.filter(pa.array(~absent)).to_pylist()
    ]
    codes = np.where(absent, -1, np.cumsum(~absent) - 1).astype(np.int32)[encoded.indices]
    own = np.split(codes, np.cumsum([len(piece.words) for piece in pieces]))
    return Coded(np.concatenate([c[p.places] for c, p in zip(own, pieces, strict=False)]), labels)
