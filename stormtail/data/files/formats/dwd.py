"""Station archives of the Deutscher Wetterdienst: one table, and its units in another member."""

import re
import zipfile
import zlib
from pathlib import Path

from stormtail.data.files.large_text import from_upload
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Table

_PARAMETERS = re.compile(r"(.*/)?Metadaten_Parameter_[^/]*\.txt", re.IGNORECASE)
_MOST_BYTES = 2**22


def recognises(upload: Upload) -> bool:
    return upload.archive is not None


def read(upload: Upload) -> Table:
    assert upload.archive is not None
    units = _units(upload.archive)
    return with_divisors(from_upload(upload), {name: (1, unit) for name, unit in units.items()})


def _units(path: Path) -> dict[str, str]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = list(filter(_PARAMETERS.fullmatch, archive.namelist()))
            if not members:
                return {}
            with archive.open(members[0]) as file:
                text = file.read(_MOST_BYTES).decode("latin-1")
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise unreadable(f"The archive is damaged ({error}). Send it again.") from None
    names, *rows = ([cell.strip() for cell in line.split(";")] for line in text.split("\n"))
    records = (dict(zip(names, row, strict=False)) for row in rows)
    return {
        r["Parameter"]: r["Einheit"] for r in records if r.get("Parameter") and r.get("Einheit")
    }
