"""Climate indices from NOAA's Climate Prediction Center, whose -99.90 touches the value before it."""

import re

from stormtail.data.files.missing import without_codes
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_text
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Table

_TELECONNECTIONS = re.compile(r"^ *yyyy +mm +NAO\b", re.MULTILINE)
_TOUCHING = re.compile(r"(?<=\d)(?=-9{2,3}\.9)")
_A_YEAR = r" *\d{4}(?: *-\d*\.\d+| +\d*\.\d+){12} *\n"


def recognises(upload: Upload) -> bool:
    by_month = re.match(rf"(?:{_A_YEAR}){{2}}", upload.head.lstrip("\n"))
    return bool(_TELECONNECTIONS.search(upload.head) or by_month)


def read(upload: Upload) -> Table:
    text = _TOUCHING.sub(" ", upload.text).replace("Expl. Var.", '"Expl. Var."')
    return without_codes(from_text(text, upload.options, Hints()), [-99.9, -99.99, -999.9])
