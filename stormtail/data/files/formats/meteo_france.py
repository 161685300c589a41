"""Météo-France's basic climatological data, with many stations and a quality for each value."""

import re
from dataclasses import replace

from stormtail.data.files.flags import WORST, flagged_by, graded
from stormtail.data.files.large_text import from_upload
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table

_HEADER = re.compile(
    r"^.*\bNUM_POSTE\b.*\b(AAAAMM(?:JJ(?:HH(?:MN)?)?)?)\b", re.MULTILINE | re.IGNORECASE
)
_DOUBTFUL = 2


def recognises(upload: Upload) -> bool:
    return _HEADER.search(upload.head[:4000]) is not None


def read(upload: Upload) -> Table:
    header, given = _HEADER.search(upload.head), upload.options
    assert header is not None
    decimal = given.decimal or ("." if re.search(r";-?\d+\.\d+;", upload.head) else None)
    options = given.model_copy(update={"time": given.time or header[1], "decimal": decimal})
    table = from_upload(replace(upload, options=options), Hints(texts=("NUM_POSTE",)))
    named = {field.name.upper(): field for field in table.fields}
    flagged = [
        item
        for name, field in named.items()
        for item in flagged_by(field.name, named.get(f"Q{name}"), {_DOUBTFUL: WORST})
    ]
    return graded(table, flagged, options)
