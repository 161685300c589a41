"""Daily, hourly and rain-gauge files of the Royal Netherlands Meteorological Institute."""

import re
from dataclasses import replace

import numpy as np

from stormtail.data.files.legend import entries, with_legend
from stormtail.data.files.missing import blank_out
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_text
from stormtail.data.files.upload import Upload, assumed
from stormtail.data.tables.table import Coded, Table
from stormtail.schema.errors import Notice, listing

_HEADER = re.compile(r'(?im)^[#" ]*(STN)[ "]*[,;\t][ "]*YYYYMMDD(?:[ "]*[,;\t][ "]*(HH?)\b)?')
_UNITS = {unit: unit for unit in ("J/cm2", "%")}
_UNITS |= dict.fromkeys(("graden Celsius", "degrees Celsius"), "°C")
_UNITS |= dict.fromkeys(("uur", "hour"), "h") | dict.fromkeys(("procenten", "percents"), "%")
_UNITS |= dict.fromkeys(("millimeters", "millimeter"), "mm")
_SNOW_COVER = 997
"""From here on, a code describes the snow and is no depth."""


def recognises(upload: Upload) -> bool:
    return _HEADER.search(upload.head) is not None


def read(upload: Upload) -> Table:
    header, options = _HEADER.search(upload.text), upload.options
    assert header is not None
    if header[2] and not options.time:
        options = options.model_copy(update={"time": f"YYYYMMDD,{header[2]}"})
    prose, quoted = (
        upload.text[: header.start()],
        '"' in upload.text[header.start() : header.start(1)],
    )
    body = '"' * quoted + upload.text[header.start(1) :]
    table = from_text(body, options, Hints(texts=(header[1],)), prose.count("\n") + 1)
    legend = {name.upper(): text for name, text in entries(prose).items()}
    table = _with_traces(table, legend)
    if table.get("RD") and (snow := table.get("SX")):
        table = blank_out(
            with_divisors(table, {snow.name: (1, "cm")}),
            lambda field, x: x >= _SNOW_COVER if field.name == snow.name else None,
            "997 to 999 describe the snow cover",
        )
    if not legend:
        message = "The legend is missing, so values are as written. KNMI gives most in tenths."
        return table.noting(assumed(message))
    return with_legend(table, prose, _UNITS)


def _with_traces(table: Table, legend: dict[str, str]) -> Table:
    traced = [
        f.name
        for f in table.fields
        if re.search(r"-1 (voor|for) <", legend.get(f.name.upper(), ""))
    ]
    if not traced:
        return table
    fields = [
        replace(f, values=np.where(f.values == -1, 0.0, f.values))
        if f.name in traced and not isinstance(f.values, Coded)
        else f
        for f in table.fields
    ]
    notice = Notice("trace_values", f"Read -1, a trace, as 0 in {listing(traced)}.")
    return replace(table, fields=fields).noting(notice)
