"""CSV files from NOAA's Climate Data Online, with a column of attributes beside each element."""

import re
from collections.abc import Iterator

import numpy as np

from stormtail.data.files.flags import WORST, Flagged, graded
from stormtail.data.files.large_text import from_upload
from stormtail.data.files.missing import blank_out
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.upload import Upload, assumed
from stormtail.data.tables.table import Coded, Table

_NO_RAIN_REPORT = 99.99


def recognises(upload: Upload) -> bool:
    header = upload.head[:4000].upper()
    return "STATION" in header and "_ATTRIBUTES" in header


def read(upload: Upload) -> Table:
    header = next(line for line in upload.head.split("\n") if "_ATTRIBUTES" in line.upper())
    counted = "FRSHTT" in header.upper()  # the Global Summary of the Day's attributes are counts
    texts = [] if counted else re.findall(r"(?i)\w+_ATTRIBUTES", header)
    table = from_upload(upload, Hints(texts=texts))  # or ",0" would be a number
    if table.get("FRSHTT"):
        table = blank_out(
            table, lambda f, x: x == _NO_RAIN_REPORT if f.name.upper() == "PRCP" else None
        )
    notice = assumed(
        "The file does not say its units, which were chosen with the order. Values are as written."
    )
    return graded(table, _failed_checks(table), upload.options).noting(notice)


def _failed_checks(table: Table) -> Iterator[Flagged]:
    times = table.times
    # A spreadsheet turns a month into its first day.
    summary = times is not None and not times.into_month.any()
    for field in table.fields:
        attributes = table.get(f"{field.name}_ATTRIBUTES")
        if attributes is not None and isinstance(marks := attributes.values, Coded):
            failed = [bool(_check(label.split(","), field.name, summary)) for label in marks.labels]
            yield Flagged(field.name, np.array([*failed, False])[marks.codes], WORST)


def _check(attributes: list[str], element: str, summary: bool) -> str:
    """The letter of the check that failed. A summary has one only as the third of a,M,Q,S."""
    if not summary:
        return [*attributes, ""][1].strip()
    has_check = len(attributes) == 4 and not element.upper().startswith(("EM", "DY"))
    return attributes[2].strip().strip("0123456789") if has_check else ""
