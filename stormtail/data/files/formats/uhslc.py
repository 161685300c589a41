"""CSV files of the University of Hawaii Sea Level Center: year, month, day, hour and millimetres."""

import re

from stormtail.data.files.missing import without_codes
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.tabulate import from_text
from stormtail.data.files.upload import Upload, assumed
from stormtail.data.tables.table import Table


def recognises(upload: Upload) -> bool:
    return re.match(r"(?:\d{4},\d\d?,\d\d?,\d\d?,(?:-32767|\d{3,5})\n){5}", upload.head) is not None


def read(upload: Upload) -> Table:
    table = without_codes(from_text(upload.text, upload.options), [-32767])
    notice = assumed(
        "The file has no names and is laid out as UHSLC's, in mm. If not, give format=delimited."
    )
    return with_divisors(table, {"value": (1, "mm")}).noting(notice)
