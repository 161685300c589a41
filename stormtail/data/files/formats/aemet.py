"""Daily values from Spain's AEMET: the old CSV files, and the JSON of its OpenData service."""

import re

from stormtail.data.files.formats import json_table
from stormtail.data.files.missing import blank_out
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.tabulate import from_text
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table

_UNITS = {
    "°C": ("tmax", "tmin", "tmed"),
    "m/s": ("racha", "velmedia"),
    "mm": ("prec",),
    "h": ("sol",),
    "hPa": ("presmax", "presmáx", "presmin"),
    "tens of degrees": ("dir",),
}
_NO_DIRECTION = 88


def recognises(upload: Upload) -> bool:
    head = upload.head[:2000].lower()
    return "indicativo" in head and "provincia" in head and ("altitud" in head or "fecha" in head)


def read(upload: Upload) -> Table:
    """Trace rain, written Ip, is 0 here as in any table."""
    if json_table.recognises(upload):
        options = upload.options.model_copy(update={"decimal": upload.options.decimal or ","})
        table = json_table.table_of(json_table.load(upload), options)
    else:
        table = from_text(upload.text, upload.options)
    units = {key: unit for unit, keys in _UNITS.items() for key in keys}
    table = with_divisors(
        table, {f.name: (1, units.get(re.sub(r"\W", "", f.name.lower()))) for f in table.fields}
    )
    return blank_out(
        table,
        lambda f, x: x >= _NO_DIRECTION if f.name.lower() == "dir" else None,
        "88 and 99 are no direction",
    )
