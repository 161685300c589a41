"""Annual peaks in the WATSTORE layout of the U.S. Geological Survey, which PeakFQ reads."""

import re

from stormtail.data.files.formats.usgs_codes import whole_date, with_units_and_codes
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Table

_PEAK = re.compile(r"^3[ \w][\w. -]{14}[12]\d{3}[ \d]{4}(?:[ \d.-]{7}|[ \d.-]{0,6}$)", re.MULTILINE)
_SITE = re.compile(r"^[ZHNY] ?\d{7}", re.MULTILINE)
_NAMES = ("site_no", "peak_dt", "peak_va", "peak_cd", "gage_ht")


def recognises(upload: Upload) -> bool:
    lines = [line for line in upload.head.split("\n")[:20] if line.strip()]
    only_peaks = len(lines) > 2 and all(_PEAK.match(line) and "  " in line[9:17] for line in lines)
    return only_peaks or bool(_SITE.search(upload.head[:4000]) and _PEAK.search(upload.head))


def read(upload: Upload) -> Table:
    rows, guessed = [], 0
    for number, line in enumerate(upload.text.split("\n"), 1):
        if not (line.startswith("3") or _PEAK.match(line.lstrip())):
            continue
        if not _PEAK.match(line.ljust(24)) or line[31:32] == "0":  # which is no code
            raise unreadable(
                f"Line {number} should have a date in columns 17 to 24, and a discharge in columns "
                "25 to 31. Mend it."
            )
        digits = line[16:24].ljust(8).replace(" ", "0")
        date = f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
        guessed += bool(whole := whole_date(date))
        rows.append((number, [line[1:16], whole or date, line[24:31], line[31:43], line[43:51]]))
    options = upload.options.model_copy(update={"time": "peak_dt", "decimal": "."})
    table = from_named_rows(rows, _NAMES, options, Hints(texts=("site_no", "peak_cd")))
    return with_units_and_codes(table, guessed, options)
