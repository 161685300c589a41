"""Tide gauge files of the British Oceanographic Data Centre, in its NTSLF format."""

import re
from dataclasses import replace

import numpy as np

from stormtail.data.files.flags import MISSING, WORST, middle
from stormtail.data.files.missing import as_numbers
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload, require_one_site, unreadable
from stormtail.data.tables.table import Field, Table

_NAMES = re.compile(r"^[ \t]*Cycle\s+Date\s+Time[ \t]+(\S.*)$", re.MULTILINE | re.IGNORECASE)
_ROW = re.compile(r"\s*\d+(?:\)\s*|\s+)(\S+)\s+(\d\d)[:.](\d\d)[:.](\d\d)(.*)")
_CELL = re.compile(r"-?[\d.]+[A-Za-z]?|\S+")
_MARKS = {"M": WORST, "N": MISSING, "T": middle("interpolated")}


def recognises(upload: Upload) -> bool:
    return _NAMES.search(upload.head[:4000]) is not None


def read(upload: Upload) -> Table:
    header = _NAMES.search(upload.text)
    assert header is not None
    require_one_site(re.findall(r"(?m)^Port: *(\S+)", upload.text), "ports")
    names, rows = header[1].split(), []
    for number, line in enumerate(upload.text.split("\n"), 1):
        if row := _ROW.fullmatch(line):
            rows.append((number, [f"{row[1]} {row[2]}:{row[3]}:{row[4]}", *_CELL.findall(row[5])]))
        elif rows and line.lstrip()[:1].isdigit():
            raise unreadable(f"Line {number} is not a cycle, a date, a time and values. Mend it.")
    options = upload.options.model_copy(update={"time": "time", "decimal": "."})
    table = from_named_rows(rows, ["time", *names], options, Hints(marks=_MARKS))
    table = with_divisors(table, dict.fromkeys(names, (1, "m")))
    assert table.times is not None
    place = [
        Field(key[:3].lower(), np.full(len(table), degrees), "degrees")
        for key in ("Latitude", "Longitude")
        for degrees in as_numbers(re.findall(rf"(?m)^{key}: *(\S+)", upload.head)[:1])
    ]
    table = replace(table, fields=[*table.fields, *place], times=table.times.zoned(0))
    return replace(table, time_names=("Date", "Time")).declaring(measurement=names[0])
