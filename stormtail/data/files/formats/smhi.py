"""Open data of the Swedish Meteorological and Hydrological Institute."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise, takewhile

from stormtail.data.files.flags import WORST, flagged_by, graded, middle
from stormtail.data.files.header import unique_names
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.separators import Line, split
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload
from stormtail.data.tables.table import Field, Table

_NAMES = re.compile(
    r'^(?=.*\bDatum\b)(?:"?Kvalitet"? *([;,\t])|.*?([;,\t]) *"?Kvalitet\b)', re.MULTILINE
)
_GRADES = {
    "Y": middle("suspect, aggregated or only roughly checked"),
    "R": WORST,
    "O": middle("not checked"),
}


def recognises(upload: Upload) -> bool:
    return _NAMES.search(upload.head) is not None


def read(upload: Upload) -> Table:
    header = _NAMES.search(upload.text)
    assert header is not None
    lines = list(split(upload.text, header[1] or header[2]))
    start = next(
        k
        for k, (_, cells) in enumerate(lines)
        if any(c.startswith("Kvalitet") for c in cells) and any("Datum" in c for c in cells)
    )
    # An empty cell, or else their heading, parts the table from the notes beside it.
    heads = ["" if cell.startswith("Tidsutsnitt") else cell for cell in lines[start][1]]
    runs = [list(run) for _, run in groupby(enumerate(heads), key=lambda cell: bool(cell[1]))]
    own = next(run for run in runs if any(name.startswith("Kvalitet") for _, name in run))
    first, names = own[0][0], unique_names([name for _, name in own])
    time = [name for name in names if name.startswith("Representativ")]
    time = time or sorted(name for name in names if name.startswith(("Datum", "Tid"))) or names[:1]
    kept = [
        k for k, name in enumerate(names) if name in time or not name.startswith(("Från", "Till"))
    ]
    rows = [
        (number, [cells[first + k] for k in kept if first + k < len(cells)])
        for number, cells in lines[start + 1 :]
        if any(cells[first : first + len(names)])
    ]
    options = upload.options.model_copy(update={"time": upload.options.time or ",".join(time)})
    table = from_named_rows(rows, [names[k] for k in kept], options)
    if table.times is not None and "UTC" in time[-1]:
        table = replace(table, times=table.times.zoned(0))
    pairs = _with_quality(table.fields)
    flagged = [item for name, quality in pairs for item in flagged_by(name, quality, _GRADES)]
    measured = [name for name, _ in pairs]
    return with_divisors(graded(table, flagged, options), _units(lines[:start], measured))


def _with_quality(fields: Sequence[Field]) -> list[tuple[str, Field]]:
    """Each measurement's quality follows it, unless the columns were turned round."""
    if fields and fields[0].name.startswith("Kvalitet"):
        fields = fields[::-1]
    return [(a.name, b) for a, b in pairwise(fields) if b.name.startswith("Kvalitet")]


def _units(above: Sequence[Line], measured: Sequence[str]) -> dict[str, tuple[int, str]]:
    """From the small table of parameters, by name or else in order."""
    rows = [list(cells) for _, cells in above]
    top = next(
        (k for k, cells in enumerate(rows) if "Parameternamn" in cells and "Enhet" in cells), None
    )
    if top is None:
        return {}
    name, unit = rows[top].index("Parameternamn"), rows[top].index("Enhet")
    units = {
        cells[name]: cells[unit]
        for cells in takewhile(lambda c: any(c[max(name, unit) :]), rows[top + 1 :])
    }
    in_order = dict(zip(measured, units.values(), strict=False))
    return {column: (1, text) for column, text in (in_order | units).items()}
