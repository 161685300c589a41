"""Sea levels in the GESLA format, versions 2 and 3: date, time, level, quality flag and use flag."""

import re
from dataclasses import replace

import numpy as np

from stormtail.data.files.cells import from_lines
from stormtail.data.files.missing import as_numbers, without_codes, without_flagged
from stormtail.data.files.reshape import in_units
from stormtail.data.files.separators import SPACE, split
from stormtail.data.files.tabulate import Hints, from_cells
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Field, Table

_NAMES = ("date", "time", "value", "qc_flag", "use_flag")
_DOUBTFUL = 3


def recognises(upload: Upload) -> bool:
    head = upload.head[:6000]
    return re.match(r"\s*# *FORMAT VERSION", head) is not None and "NULL VALUE" in head


def _stated(upload: Upload, key: str) -> list[float]:
    return as_numbers(re.findall(rf"^# *{key} +([-+.\d]+)", upload.head, re.MULTILINE))[:1]


def read(upload: Upload) -> Table:
    options = upload.options.model_copy(update={"time": "date,time", "decimal": "."})
    cells = from_lines(split(re.sub(r"(?m)^#.*", "", upload.text), SPACE), len(_NAMES))
    table = from_cells(cells, _NAMES, options, Hints(usual_codes=False))
    table = without_codes(in_units(table, {"value": (1, "m")}), _stated(upload, "NULL VALUE"))
    quality, use = (field.column() for field in table.fields[1:])
    flagged = np.isin(quality, range(_DOUBTFUL, 6)) | (use == 0)
    table = without_flagged(
        table, lambda field, _: flagged if field.name == "value" else None, upload.options
    )
    if table.times is not None and any(
        abs(hours) <= 24 for hours in _stated(upload, "TIME ZONE HOURS") if hours
    ):
        offset = np.full(len(table), round(3600 * _stated(upload, "TIME ZONE HOURS")[0]))
        table = replace(table, times=replace(table.times, offset=offset))
    place = {"lat": _stated(upload, "LATITUDE"), "lon": _stated(upload, "LONGITUDE")}
    return replace(
        table,
        fields=[
            *table.fields,
            *(Field(n, np.full(len(table), x[0]), "degrees") for n, x in place.items() if x),
        ],
    )
