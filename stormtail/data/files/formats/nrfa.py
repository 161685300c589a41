"""Time series of the UK's National River Flow Archive, as JSON or CSV."""

import re
from collections.abc import Iterator
from typing import Any

from stormtail.data.files.flags import MISSING, flagged_by, graded, middle
from stormtail.data.files.formats import json_table
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.separators import Line, split
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Coded, Table

_KEY_LINE = re.compile(r'^"?dataType"?([,;\t]) *"?(?:id|units)\b', re.MULTILINE | re.IGNORECASE)
_GRADES = {"M": MISSING, "E": middle("estimated")}


def recognises(upload: Upload) -> bool:
    return _is_json(upload) or _KEY_LINE.search(upload.head[:4000]) is not None


def _is_json(upload: Upload) -> bool:
    return upload.head.lstrip().startswith("{") and '"data-stream"' in upload.head


def read(upload: Upload) -> Table:
    units, rows = (_from_json if _is_json(upload) else _from_csv)(upload)
    flagged = any(cell for _, cells in rows for cell in cells[2:3])
    names = ["date", "value", "flag"][: 2 + flagged]
    options = upload.options.model_copy(update={"time": "date"})
    table = from_named_rows(rows, names, options, Hints(texts=("flag",)))
    flags = table.get("flag")
    marks = flags.values.labels if flags and isinstance(flags.values, Coded) else ()
    grades = {mark: _GRADES.get(mark, middle("see the archive's notes")) for mark in marks}
    table = graded(table, flagged_by("value", flags, grades), options)
    # Earlier releases took the line `data,last,DATE` for the names.
    return with_divisors(table, {"value": (1, units)}).declaring(aliases={"last": "value"})


def _from_csv(upload: Upload) -> tuple[str | None, list[Line]]:
    key_line = _KEY_LINE.search(upload.text)
    assert key_line is not None
    lines = [line for line in split(upload.text, key_line[1]) if line[1]]
    keys = {",".join(cells[:2]).lower(): cells[2] for _, cells in lines[:100] if len(cells) > 2}
    return keys.get("datatype,units"), [line for line in lines if line[1][0][:1].isdigit()]


def _from_json(upload: Upload) -> tuple[str | None, list[Line]]:
    document = json_table.load(upload)
    stream = document.get("data-stream") if isinstance(document, dict) else None
    if not isinstance(stream, list) or len(stream) % 2:
        raise unreadable("`data-stream` should alternate a date and a value. Download it again.")
    about = document.get("data-type")
    units = about.get("units") if isinstance(about, dict) else None
    return units and str(units), list(_pairs(stream))


def _pairs(stream: list[Any]) -> Iterator[Line]:
    for k in range(0, len(stream), 2):
        value = stream[k + 1] if isinstance(stream[k + 1], list) else [stream[k + 1]]
        yield k // 2 + 1, [json_table.cell_text(item) for item in (stream[k], *value[:2])]
