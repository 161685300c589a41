"""Monthly mean sea levels of the Permanent Service for Mean Sea Level."""

import re
from collections.abc import Iterator

from stormtail.data.files.flags import flagged_by, graded, middle
from stormtail.data.files.missing import without_codes
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.separators import Line, split
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table

_TIME = re.compile(r" *(\d{4})(\.\d+) *")
_ROWS = re.compile(r"(?:\s*\d{4}\.\d{2,}; *-?\d+; *\d+; *\d{1,3} *(?:\n|$)){2}")
_NAMES = ("time", "value", "missing_days", "flag")
_ATTENTION = dict.fromkeys((1, 11), middle("to be treated with caution"))
_GRADES = {10: middle("a mean tide level")} | _ATTENTION


def recognises(upload: Upload) -> bool:
    return _ROWS.match(upload.head) is not None


def read(upload: Upload) -> Table:
    options = upload.options.model_copy(update={"time": "time"})
    table = from_named_rows(_rows(upload.text), _NAMES, options, Hints(usual_codes=False))
    table = without_codes(with_divisors(table, {"value": (1, "mm")}), [-99_999])
    flagged = [
        *flagged_by("value", table.get("flag"), _GRADES),
        *flagged_by("value", table.get("missing_days"), {99: middle("interpolated")}),
    ]
    aliases = {f"column_{k}": name for k, name in enumerate(_NAMES[1:], 2)}
    return graded(table, flagged, options).declaring(aliases=aliases)


def _rows(text: str) -> Iterator[Line]:
    """The time is the year plus (month - 0.5) / 12."""
    for number, cells in split(text, ";"):
        time = _TIME.fullmatch(cells[0]) if cells else None
        month = time and f"{time[1]}-{int(float(time[2]) * 12) + 1:02}"
        yield number, [month, *cells[1:]] if month else cells
