"""Station files of the European Climate Assessment & Dataset. The prose above gives the units."""

import re

from stormtail.data.files.missing import without_codes, without_flagged
from stormtail.data.files.reshape import in_units
from stormtail.data.files.tabulate import Hints, from_text
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Field, Table
from stormtail.numerics.arrays import Floats, Mask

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

    def flagged(field: Field, _: Floats) -> Mask | None:
        quality = table.get(f"Q_{field.name}")
        return None if quality is None else quality.column() == _SUSPECT

    declared = {
        match[1]: (
            1 if match[2] is None else 10 ** (len(match[2]) + 1),
            match[3].replace("&#176;", "°").strip() or None,
        )
        for match in _LEGEND.finditer(prose)
    }
    return in_units(without_flagged(table, flagged, upload.options), declared)
