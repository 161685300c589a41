"""Any table in text, with cells between separators or in aligned columns."""

from stormtail.data.files.tabulate import from_text
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Table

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
            "The file is a web page, or XML other than FEWS PI. Check that the download worked."
        )
    return from_text(upload.text, upload.options)
