"""A dataset as CSV, as it was understood."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from service.exports.text import csv_lines, inert
from stormtail.data.tables.dataset import Dataset
from stormtail.data.tables.table import Coded, Field

_CELLS = 200_000


def dataset_csv(dataset: Dataset) -> Iterator[bytes]:
    manifest = dataset.manifest
    columns = [column for column in manifest.columns if column.type != "time"]
    timed = [column.name for column in manifest.columns if column.type == "time"]
    time_name = (
        timed[0]
        if len(timed) == 1
        else next(n for n in ("time", "datetime", "_time") if n in timed or not manifest.find(n))
    )
    yield csv_lines(
        [map(inert, [*([time_name] if timed else []), *(column.name for column in columns)])]
    )
    step = max(_CELLS // len(columns), 20)
    for parts in dataset.runs_of_parts(1):
        part = dataset.read(columns, parts)
        for start in range(0, len(part), step):
            table = part.take(slice(start, start + step))
            times = [] if table.times is None else [table.times.labels()]
            yield csv_lines(zip(*times, *map(_cells, table.fields), strict=True))


def _cells(field: Field) -> list[Any]:
    values = field.values
    if isinstance(values, Coded):
        return [inert(values.labels[code]) if code >= 0 else "" for code in values.codes.tolist()]
    texts = (
        values.astype(str).tolist() if values.dtype == np.float32 else map(repr, values.tolist())
    )
    return ["" if text == "nan" else text.removesuffix(".0") for text in texts]
