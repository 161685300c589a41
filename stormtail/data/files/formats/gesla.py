"""Sea levels in the GESLA format, versions 2 and 3: date, time, level, quality flag and use flag."""

import re
from dataclasses import replace

import numpy as np

from stormtail.data.files.cells import from_lines
from stormtail.data.files.flags import WORST, flagged_by, graded, middle
from stormtail.data.files.missing import as_numbers, without_codes
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.separators import SPACE, split
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_cells
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Field, Table

_NAMES = ("date", "time", "value", "qc_flag", "use_flag")
_QUALITY = {2: middle("interpolated"), 3: middle("doubtful"), 4: WORST, 5: WORST}


def recognises(upload: Upload) -> bool:
    head = upload.head[:6000]
    return re.match(r"\s*# *FORMAT VERSION", head) is not None and "NULL VALUE" in head


def _stated(upload: Upload, key: str) -> list[float]:
    return as_numbers(re.findall(rf"^# *{key} +([-+.\d]+)", upload.head, re.MULTILINE))[:1]


def read(upload: Upload) -> Table:
    options = upload.options.model_copy(update={"time": "date,time", "decimal": "."})
    cells = from_lines(split(re.sub(r"(?m)^#.*", "", upload.text), SPACE), len(_NAMES))
    table = from_cells(cells, _NAMES, options, Hints(usual_codes=False))
    table = without_codes(with_divisors(table, {"value": (1, "m")}), _stated(upload, "NULL VALUE"))
    flagged = [
        *flagged_by("value", table.get("qc_flag"), _QUALITY),
        *flagged_by("value", table.get("use_flag"), {0: WORST}),
    ]
    table = graded(table, flagged, upload.options)
    hours = [hours for hours in _stated(upload, "TIME ZONE HOURS") if 0 < abs(hours) <= 24]
    if table.times is not None and hours:
        table = replace(table, times=table.times.zoned(hours[0]))
    place = {"lat": _stated(upload, "LATITUDE"), "lon": _stated(upload, "LONGITUDE")}
    return replace(
        table,
        fields=[
            *table.fields,
            *(Field(n, np.full(len(table), x[0]), "degrees") for n, x in place.items() if x),
        ],
    )
