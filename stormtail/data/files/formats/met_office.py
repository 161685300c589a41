"""The Met Office's historic station data: monthly values with marks and notes."""

import re
from itertools import takewhile

import numpy as np

from stormtail.data.files.flags import Flagged, graded, middle
from stormtail.data.files.spelling import is_value, is_word
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_text
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table

_NAMES = re.compile(r"^[ \t]*yyyy[ \t]+mm[ \t]+tmax\b.*$", re.MULTILINE | re.IGNORECASE)
_ROW = re.compile(r"\s*(\d{4})\s+(\d\d?)\s")
_MARKS = {"*": middle("estimated"), "#": middle("from an automatic sensor")}
_MARKS |= {"$": middle("from another site")}


def recognises(upload: Upload) -> bool:
    return _NAMES.search(upload.head[:6000]) is not None


def read(upload: Upload) -> Table:
    header = _NAMES.search(upload.text)
    assert header is not None
    width, provisional = len(header[0].split()), []
    lines = re.sub(r"(?i)(?<=\S)(?=provisional)", " ", upload.text[header.start() :]).split("\n")
    for k, line in enumerate(lines):
        if row := _ROW.match(line):
            cells = list(takewhile(_is_no_note, list(re.finditer(r"\S+", line))[:width]))
            lines[k] = line[: cells[-1].end()]
            if "provisional" in line.lower():
                provisional.append((int(row[1]) - 1970) * 12 + int(row[2]) - 1)
        elif k > 1 and sum(map(is_value, line.split())) < width - 2:  # else it is a damaged row
            lines[k] = ""
    first_line = upload.text.count("\n", 0, header.start()) + 1
    table = from_text("\n".join(lines), upload.options, Hints(marks=_MARKS), first_line)
    if table.times is None:
        return table
    rows, grade = np.isin(table.times.months, provisional), middle("not yet checked")
    flagged = [Flagged(field.name, rows, grade, "Provisional") for field in table.fields]
    return graded(table, flagged, upload.options)


def _is_no_note(cell: re.Match[str]) -> bool:
    return not is_word(cell[0].rstrip("*#$"))
