"""Daily and hourly files of the Royal Netherlands Meteorological Institute."""

import re
from dataclasses import replace

import numpy as np

from stormtail.data.files.reshape import in_units
from stormtail.data.files.tabulate import Hints, from_text
from stormtail.data.files.upload import Upload, assumed
from stormtail.data.tables.table import Coded, Table
from stormtail.schema.errors import Notice, listing

_HEADER = re.compile(r"^#? *STN *[,;\t] *YYYYMMDD", re.MULTILINE)
_LEGEND = re.compile(r"^#? *(\w+) *[=:] (.*)", re.MULTILINE)
_UNITS = re.compile(r"\bin \(?(?:0\.(0*)1 )?([^()\n;]{1,20}?)(?:\)|;| \(| /|$)")
_DUTCH = {
    "graden Celsius": "°C",
    "degrees Celsius": "°C",
    "uur": "h",
    "hour": "h",
    "procenten": "%",
    "percents": "%",
}
_KNOWN = ("m/s", "mm", "hPa", "J/cm2", "°C", "h", "%")


def recognises(upload: Upload) -> bool:
    return _HEADER.search(upload.head) is not None


def read(upload: Upload) -> Table:
    header = _HEADER.search(upload.text)
    assert header is not None
    prose, body = upload.text[: header.start()], upload.text[header.start() :].lstrip("# ")
    table = from_text(body, upload.options, Hints(texts=("STN",)), prose.count("\n") + 1)
    legend = dict(_LEGEND.findall(prose))
    traced = [f.name for f in table.fields if re.search(r"-1 (voor|for) <", legend.get(f.name, ""))]
    fields = [
        replace(f, values=np.where(f.values == -1, 0.0, f.values))
        if f.name in traced and not isinstance(f.values, Coded)
        else f
        for f in table.fields
    ]
    table = replace(table, fields=fields)
    if traced:
        table = table.noting(
            Notice("trace_values", f"Read -1, a trace, as 0 in {listing(traced)}.")
        )
    if not legend:
        table = table.noting(
            assumed("The legend is missing, so values are as written. KNMI gives most in tenths.")
        )
    return in_units(table, {name: _declared(text) for name, text in legend.items()})


def _declared(text: str) -> tuple[int, str | None]:
    tenths = re.search(r"\bin \(?0\.(0*)1 ", text)
    units = [_DUTCH.get(found[2], found[2]) for found in _UNITS.finditer(text)]
    return 10 ** (len(tenths[1]) + 1) if tenths else 1, next(
        (unit for unit in units if unit in _KNOWN), None
    )
