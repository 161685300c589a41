"""The RDB files of the U.S. Geological Survey: annual peaks, and daily and instantaneous values."""

import re
from dataclasses import replace

import numpy as np

from stormtail.data.files.formats.usgs_codes import whole_date, with_units_and_codes
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Coded, Table

_FORMAT_ROW = re.compile(r"^\d*[sdn](\t\d*[sdn])+[ \t]*$", re.MULTILINE | re.IGNORECASE)
_NO_VALUE = "Ice,Eqp,Ssn,Bkw,Dis,Rat,Mnt,Fld,Dry,Pr,ZFl,Tst"
_NO_FLOW = ("dry", "zfl")
_HOURS_WEST = {"UTC": 0, "AST": 4, "EST": 5, "CST": 6, "MST": 7, "PST": 8, "AKST": 9, "HST": 10}
_HOURS_WEST |= {
    zone.replace("ST", "DT"): hours - 1 for zone, hours in _HOURS_WEST.items() if zone != "UTC"
}


def recognises(upload: Upload) -> bool:
    return _FORMAT_ROW.search(upload.head) is not None


def _names(line: str) -> list[str]:
    return [name.strip() for name in line.split("\t")]


def read(upload: Upload) -> Table:
    """A file of several sites repeats the header, with other columns for each."""
    lines = [
        (k, line)
        for k, line in enumerate(upload.text.split("\n"), 1)
        if line.strip() and line[0] != "#"
    ]
    headers = {k - 1 for k, (_, line) in enumerate(lines) if k and _FORMAT_ROW.match(line)}
    names = list(dict.fromkeys(name for k in sorted(headers) for name in _names(lines[k][1])))
    time = next((name for name in names if name.lower() in ("peak_dt", "datetime")), None)
    discharges = [name for name in names if "00060" in name.split("_") and name[-3:] != "_cd"]
    rows, own, guessed = [], names, 0
    for k, (number, line) in enumerate(lines):
        if k in headers:
            own = _names(line)
        elif k - 1 not in headers and k > min(headers, default=len(lines)):
            cells = dict(zip(own, line.split("\t"), strict=False))
            if time in cells and (whole := whole_date(cells[time])):
                cells[time], guessed = whole, guessed + 1
            for name in discharges:
                if cells.get(name, "").strip().lower() in _NO_FLOW:
                    cells[name] = "0"
            rows.append((number, [cells.get(name, "") for name in names]))
    options = upload.options.model_copy(
        update={
            "time": upload.options.time or time,
            "decimal": ".",
            "missing": [*upload.options.missing, _NO_VALUE],
        }
    )
    texts = [name for name in names if name.lower().endswith(("_cd", "_no", "_tm"))]
    table = from_named_rows(rows, names, options, Hints(texts))
    return with_units_and_codes(_zoned(table), guessed, options)


def _zoned(table: Table) -> Table:
    """Without the zone, an hour would come twice each autumn."""
    zones = table.get("tz_cd")
    if zones is None or table.times is None or not isinstance(zones.values, Coded):
        return table
    if not set(zones.values.labels) <= set(_HOURS_WEST):
        return table
    offsets = np.array([*(-3600 * _HOURS_WEST[zone] for zone in zones.values.labels), 0])
    return replace(
        table, times=replace(table.times, precision="second", offset=offsets[zones.values.codes])
    )
