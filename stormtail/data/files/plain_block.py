"""Convert a block of text with Arrow's reader, where every cell is just what its column's plan says."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from stormtail.data.files.cells import Cells, Words, matching
from stormtail.data.files.numbers import ABSENT, ParsedWords, parse_words
from stormtail.data.files.separators import NONE, SPACE
from stormtail.data.files.table_plan import Piece, TablePlan
from stormtail.data.files.timing import Timing
from stormtail.data.series.calendar import DAY
from stormtail.data.series.times import Times
from stormtail.numerics.arrays import Floats

TimeReader = Callable[[Cells, ParsedWords], Timing | None]

_TEXT = pa.dictionary(pa.int32(), pa.string())
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d(?::\d\d(?::\d\d)?)?)?"
_STAMPS = {_ISO: pa.timestamp("s"), f"{_ISO}Z": pa.timestamp("s", "UTC")}


@dataclass(frozen=True, eq=False)
class PlainBlocks:
    plan: TablePlan
    options: dict[str, Any]
    read_times: TimeReader

    @staticmethod
    def of(
        plan: TablePlan, separator: str, sample: Cells, lexicon: ParsedWords, read_times: TimeReader
    ) -> "PlainBlocks | None":
        numeric, commas = plan.types
        if separator in (SPACE, NONE) or len(set(commas[numeric].tolist())) > 1:
            return None
        types = dict.fromkeys(range(plan.header.width), pa.null())
        types |= dict.fromkeys(plan.time_columns, _TEXT)
        types |= {
            k: pa.float64() if is_number else _TEXT
            for k, is_number in zip(plan.kept, numeric, strict=True)
        }
        if len(plan.time_columns) == 1:
            words = sample.distinct(plan.time_columns[0])[0]
            stamps = [kind for form, kind in _STAMPS.items() if matching(words, form).mean() > 0.9]
            types[plan.time_columns[0]] = stamps[0] if stamps else _TEXT
        absent = sample.words.filter(lexicon.kinds == ABSENT).to_pylist()
        options = {
            "read_options": csv.ReadOptions(column_names=list(map(str, types))),
            "parse_options": csv.ParseOptions(delimiter=separator),
            "convert_options": csv.ConvertOptions(
                column_types={str(k): kind for k, kind in types.items()},
                null_values=["", "NA", "NaN", *absent],
                decimal_point="," if commas[numeric].any() else ".",
            ),
        }
        return PlainBlocks(plan, options, read_times)

    def convert(self, text: str) -> Piece | None:
        """None if the block holds anything else, such as a comment, a mark or a short row."""
        try:
            table = csv.read_csv(pa.BufferReader(text.encode()), **self.options).combine_chunks()
        except pa.ArrowInvalid:
            return None
        arrays = [column.chunk(0) for column in table.columns] if len(table) else []
        if not arrays or any(map(_is_odd_text, arrays)):
            return None
        columns = [_column(arrays[k]) for k in self.plan.kept]
        if any(np.isinf(column).any() for column in columns if not isinstance(column, Words)):
            return None
        times = self._times(arrays) if self.plan.time_columns else None
        # Without times, a row of separators alone would pass for missing values.
        if times is None and (self.plan.time_columns or not _is_full(arrays[0])):
            return None
        return Piece(len(table), columns, times, {}, [], Counter())

    def _times(self, arrays: list[pa.Array]) -> Times | None:
        own = [arrays[k] for k in self.plan.time_columns]
        if not all(map(_is_full, own)):
            return None
        if pa.types.is_timestamp(own[0].type):
            clock = own[0].cast(pa.int64()).to_numpy().copy()
            times = Times(clock, "second" if (clock % DAY).any() else "day")
            return times.zoned(0) if own[0].type.tz else times
        # A single column is read once for each distinct word.
        places = [array.indices.to_numpy() for array in own]
        rows = places if len(own) > 1 else [np.arange(len(own[0].dictionary))]
        starts = np.cumsum([1, *(len(array.dictionary) for array in own)])
        codes = np.zeros((len(rows[0]), max(self.plan.time_columns) + 1), np.int32, "F")
        for k, start, index in zip(self.plan.time_columns, starts, rows, strict=False):
            codes[:, k] = start + index
        words = pa.concat_arrays([pa.array([""]), *(array.dictionary for array in own)])
        cells = Cells(codes, pc.utf8_trim_whitespace(words), np.arange(len(codes)))
        timing = self.read_times(cells, parse_words(cells, ()))
        if timing is None or not timing.reading.valid.all():
            return None
        return timing.reading.times if len(own) > 1 else timing.reading.times.take(places[0])


def _is_full(array: pa.Array) -> bool:
    blank = array.type == _TEXT and matching(array.dictionary, " *").any()
    return not (blank or array.null_count)


def _is_odd_text(array: pa.Array) -> bool:
    """A comment, or quotation marks after a space, which Arrow leaves in."""
    return array.type == _TEXT and bool(matching(array.dictionary, r' *(?:#|//|%|").*').any())


def _column(array: pa.Array) -> Floats | Words:
    """Copied out of Arrow's memory, which could else not be used again."""
    if array.type == _TEXT:
        return Words(array.dictionary, array.indices.to_numpy().copy())
    return array.to_numpy(zero_copy_only=False, writable=True)
