"""Station files of the European Climate Assessment & Dataset. The prose above gives the units."""

import re

from stormtail.data.files.flags import WORST, flagged_by, graded
from stormtail.data.files.missing import without_codes
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_text
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table

_HEADER = re.compile(r"^[ \t\"]*(?:STAID|SOUID)\W.*DATE.*Q_\w+", re.MULTILINE | re.IGNORECASE)
_LEGEND = re.compile(r"^\W*\d+ ?- ?\d+ +(\w+) *:.*\bin +(?:0\.(0*)1 *)?([^\n,;\"]*)", re.MULTILINE)
_SUSPECT = 1


def recognises(upload: Upload) -> bool:
    return _HEADER.search(upload.head) is not None and "ECA&D" in upload.head.upper()


def read(upload: Upload) -> Table:
    header = _HEADER.search(upload.text)
    assert header is not None
    prose = upload.text[: header.start()]
    hints = Hints(texts=("STAID", "SOUID"), usual_codes=False)
    table = without_codes(
        from_text(upload.text[header.start() :], upload.options, hints, prose.count("\n") + 1),
        [-9999],
    )

    flagged = [
        item
        for field in table.fields
        for item in flagged_by(field.name, table.get(f"Q_{field.name}"), {_SUSPECT: WORST})
    ]
    declared = {
        match[1]: (
            1 if match[2] is None else 10 ** (len(match[2]) + 1),
            match[3].replace("&#176;", "°").strip() or None,
        )
        for match in _LEGEND.finditer(prose)
    }
    return with_divisors(graded(table, flagged, upload.options), declared)
