"""Standard meteorological files of the National Data Buoy Center, historical and real-time."""

import re
from dataclasses import replace

from stormtail.data.files.missing import blank_out
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.separators import SPACE, split
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Coded, Table

_HEADER = re.compile(r"\s*#?YY(YY)? +MM +DD +hh\b")
# Each column is filled with as many nines as it cannot reach: a direction of 99 is real.
_CODES = dict.fromkeys(("WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "TIDE", "PTDY"), 99)
_CODES |= dict.fromkeys(("WDIR", "WD", "MWD", "ATMP", "WTMP", "DEWP", "GDR"), 999)
_CODES |= dict.fromkeys(("PRES", "BAR", "GTIME"), 9999)


def recognises(upload: Upload) -> bool:
    return _HEADER.match(upload.head) is not None


def read(upload: Upload) -> Table:
    """MM is the month in the header and a missing value below it; mm is the minute."""
    lines = [line for line in split(upload.text, SPACE) if line[1]]
    names = [name.lstrip("#") for name in lines[0][1]]
    units = lines[1][1] if len(lines) > 1 and lines[1][1][0].startswith("#") else []
    clock = ["year", "month", "day", "hour", "minute"][: 5 if names[4:5] == ["mm"] else 4]
    rows = [
        (k, ["19" + cells[0] if len(cells[0]) == 2 else cells[0], *cells[1:]])
        for k, cells in lines
        if cells[0].isdigit()
    ]
    # TIDE, the last, was added in the middle of a year's files.
    if short := [number for number, cells in rows if len(cells) < len(names) - 1]:
        raise unreadable(
            f"Line {short[0]} is cut short. Download the file again, or remove that line."
        )
    options = upload.options.model_copy(update={"time": ",".join(clock), "decimal": "."})
    table = from_named_rows(rows, clock + names[len(clock) :], options, Hints(usual_codes=False))
    table = blank_out(
        table,
        lambda f, x: x == _CODES[f.name] if f.name in _CODES else None,
    )
    declared = {name: (1, unit) for name, unit in zip(names, units, strict=False)}
    table = table.declaring(measurement="WVHT") if _has_waves(table) else table
    return replace(with_divisors(table, declared), time_names=tuple(names[: len(clock)]))


def _has_waves(table: Table) -> bool:
    heights = table.get("WVHT")
    return bool(heights and not isinstance(heights.values, Coded) and (heights.values > 0).any())
