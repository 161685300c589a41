"""Any table in text, with cells between separators or in aligned columns."""

import re
from itertools import takewhile

from stormtail.data.files.large_text import from_upload
from stormtail.data.files.legend import with_legend
from stormtail.data.files.sections import names_of, sections_of
from stormtail.data.files.spelling import is_value
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Table
from stormtail.schema.errors import listing

_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook. Save it as xlsx or CSV",
    b"%PDF": "a PDF. Send the table itself",
    b"GRIB": "GRIB. Convert it to NetCDF",
}


def recognises(_: Upload) -> bool:
    return True


def read(upload: Upload) -> Table:
    for mark, what in _OTHERS.items():
        if upload.magic.startswith(mark):
            raise unreadable(f"The file is {what}.")
    if upload.head.lstrip()[:9].lower().startswith(("<?xml", "<!doctype", "<html")):
        raise unreadable(
            "The file is a web page, or XML other than FEWS PI and WaterML 2.0. Check that the "
            "download worked."
        )
    if upload.options.header_row is None and len(names := names_of(sections_of(upload.head))) > 1:
        raise unreadable(
            f"The file is made of sections ({listing(names)}), in no known format. Send the table "
            "of values alone, or give the line of its names as `header_row`."
        )
    return with_legend(from_upload(upload), _prose(upload.head))


def _prose(head: str) -> str:
    """The lines before the first that is mostly numbers."""
    return "\n".join(takewhile(_is_prose, head.split("\n")))


def _is_prose(line: str) -> bool:
    cells = [cell for cell in re.split(r"[\s,;|\"]+", line[:400]) if cell]
    return line.startswith("#") or 2 * sum(map(is_value, cells)) < max(len(cells), 3) + line.count(
        "="
    )
