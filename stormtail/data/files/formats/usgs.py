"""The RDB files of the U.S. Geological Survey: annual peaks, and daily and instantaneous values."""

import re
from dataclasses import replace

import numpy as np

from stormtail.data.files.cells import from_lines
from stormtail.data.files.reshape import in_units
from stormtail.data.files.tabulate import Hints, from_cells
from stormtail.data.files.upload import Upload, assumed
from stormtail.data.tables.table import Caveat, Coded, Table
from stormtail.schema.errors import Notice, count

_FORMAT_ROW = re.compile(r"^\d*[sdn](\t\d*[sdn])+[ \t]*$", re.MULTILINE | re.IGNORECASE)
_UNKNOWN = re.compile(r"(?<=\t)(\d{4})(?:-00-00|(-\d\d)-00|(-\d\d)?)(?=\t|$)")
_UNITS = {
    "peak_va": "ft3/s",
    "gage_ht": "ft",
    "ag_gage_ht": "ft",
    "00060": "ft3/s",
    "00065": "ft",
    "00045": "in",
    "00010": "°C",
}
_NO_VALUE = "Ice,Eqp,Ssn,Bkw,Dis,Rat,Mnt,Fld,Dry,Pr,ZFl,Tst"
_PEAK_CODES = {
    "historic_peaks": (
        ("7",),
        "Peaks with code 7 came from outside the gauged record, and will bias a fit upwards. "
        "`where` can leave their years out.",
    ),
    "regulated_flow": (
        ("5", "6"),
        "Peaks with code 5 or 6 were affected by regulation or diversion, so they may not belong "
        "with the others. `where` can keep the years before or after.",
    ),
}
_HOURS_WEST = {"UTC": 0, "AST": 4, "EST": 5, "CST": 6, "MST": 7, "PST": 8, "AKST": 9, "HST": 10}
_HOURS_WEST |= {
    zone.replace("ST", "DT"): hours - 1 for zone, hours in _HOURS_WEST.items() if zone != "UTC"
}


def recognises(upload: Upload) -> bool:
    return _FORMAT_ROW.search(upload.head) is not None


def read(upload: Upload) -> Table:
    """A file of several sites repeats the header, with other columns for each."""
    lines = [
        (k, line)
        for k, line in enumerate(upload.text.split("\n"), 1)
        if line.strip() and line[0] != "#"
    ]
    headers = {k - 1 for k, (_, line) in enumerate(lines) if k and _FORMAT_ROW.match(line)}
    names = list(dict.fromkeys(name for k in sorted(headers) for name in lines[k][1].split("\t")))
    time = next((name for name in names if name.lower() in ("peak_dt", "datetime")), None)
    rows, own, guessed = [], names, 0
    for k, (number, line) in enumerate(lines):
        if k in headers:
            own = line.split("\t")
        elif k - 1 not in headers and k > min(headers, default=len(lines)):
            cells = dict(zip(own, line.split("\t"), strict=False))
            if time in cells and (partial := _UNKNOWN.fullmatch("\t" + cells[time], 1)):
                cells[time], guessed = (
                    f"{partial[1]}{partial[2] or partial[3] or '-01'}-01",
                    guessed + 1,
                )
            rows.append((number, [cells.get(name, "") for name in names]))
    options = upload.options.model_copy(
        update={
            "time": upload.options.time or time,
            "decimal": ".",
            "missing": [*upload.options.missing, _NO_VALUE],
        }
    )
    texts = [name for name in names if name.lower().endswith(("_cd", "_no", "_tm"))]
    table = from_cells(from_lines(rows, len(names)), names, options, Hints(texts))
    units = {
        name: _UNITS.get(name.lower()) or next(filter(None, map(_UNITS.get, name.split("_"))), None)
        for name in names
    }
    table = _zoned(in_units(table, {name: (1, unit) for name, unit in units.items()}))
    if guessed:
        table = table.noting(
            assumed(
                f"{count(guessed, 'date')} with an unknown month or day took January or the 1st."
            )
        )
    return _with_peak_codes(table)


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


def _with_peak_codes(table: Table) -> Table:
    column = table.get("peak_cd")
    if column is None or not isinstance(codes := column.values, Coded):
        return table
    for warning, (wanted, message) in _PEAK_CODES.items():
        marks = [label for label in codes.labels if set(re.split(r"[,\s]+", label)) & set(wanted)]
        if marks:
            size = int(np.isin(codes.codes, [codes.labels.index(mark) for mark in marks]).sum())
            notice = Notice(warning, f"{message} The file has {count(size, 'such peak')}.")
            caveat = Caveat(warning, message, column.name, marks)
            table = replace(table, caveats=(*table.caveats, caveat)).noting(notice)
    return table
