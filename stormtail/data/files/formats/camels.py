"""Streamflow files of CAMELS-US: a gauge, year, month, day, discharge and flag, with no names."""

import re

from stormtail.data.files.formats.usgs_codes import with_qualifiers
from stormtail.data.files.missing import without_codes
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.separators import SPACE, split
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table

_ROWS = re.compile(r"(?:\s*\d{8,15} +\d{4} +\d\d? +\d\d? +-?\d+\.?\d* +[A-Z][:\w<>]* *(?:\n|$)){2}")
_NAMES = ("gauge", "year", "month", "day", "value", "flag")


def recognises(upload: Upload) -> bool:
    return _ROWS.match(upload.head.replace("\t", " ")) is not None


def read(upload: Upload) -> Table:
    options = upload.options.model_copy(update={"time": "year,month,day", "decimal": "."})
    hints = Hints(texts=("gauge", "flag"), usual_codes=False)
    table = from_named_rows(split(upload.text, SPACE), _NAMES, options, hints)
    table = without_codes(with_divisors(table, {"value": (1, "ft3/s")}), [-999])
    aliases = {"column_1": "gauge", "column_5": "value", "column_6": "flag"}
    return with_qualifiers(table, {"value": "flag"}, options).declaring(aliases=aliases)
