"""The UK's peak flow files: annual maxima (.AM) and peaks over a threshold (.PT)."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from stormtail.data.files.dates import read_dates
from stormtail.data.files.flags import WORST, Flagged, graded
from stormtail.data.files.missing import as_numbers, blank_out
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.sections import sections_of, skipped
from stormtail.data.files.spelling import MONTHS
from stormtail.data.files.tabulate import from_named_rows
from stormtail.data.files.upload import Upload, require_one_site, unreadable
from stormtail.data.series.calendar import DAY
from stormtail.data.series.stated import periods_of_days
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.numerics.arrays import Ints, Mask
from stormtail.schema.errors import quote

_VALUES = re.compile(r"^\W*\[(AM|POT) +Values\]", re.MULTILINE | re.IGNORECASE)
_SECTIONS = ["station number", "am details", "am rejected", "am values"]
_SECTIONS += ["pot details", "pot gaps", "pot rejected", "pot values", "end"]
_DAY_STARTS = 9 * 3600
_REACH = 200_000
"""Days either side of 1970, within which a record lies."""

Rows = list[tuple[int, list[str]]]


def recognises(upload: Upload) -> bool:
    return _VALUES.search(upload.head) is not None


def read(upload: Upload) -> Table:
    sections = sections_of(upload.text)
    rows: dict[str, Rows] = {key: [] for key in _SECTIONS}
    for section in sections:
        cells = [(n, re.split(r" *[,;\t] *", line.strip(",;"))) for n, line in section.lines]
        rows.setdefault(section.key, []).extend(cells)
    require_one_site((cells[0] for _, cells in rows["station number"]), "stations")
    table = _values(rows, upload).noting(*skipped(sections, _SECTIONS))
    assert table.times is not None
    if rows["am values"]:
        rejected = _in_rejected_years(table.times, rows)
    else:
        doubted = _days(rows["pot rejected"])
        rejected = np.isin(table.times.clock // DAY, doubted)
        table = _with_record(table, rows, doubted[: 0 if upload.options.keep_flagged else None])
    flagged = [Flagged(name, rejected, WORST) for name in ("flow", "stage")]
    return graded(table, flagged, upload.options)


def _values(rows: dict[str, Rows], upload: Upload) -> Table:
    lines = rows["am values"] or rows["pot values"]
    names = ["date", "flow", "stage"][: 3 if any(len(cells) > 2 for _, cells in lines) else 2]
    options = upload.options.model_copy(update={"time": "date", "decimal": "."})
    table = from_named_rows([(n, cells[:3]) for n, cells in lines], names, options)
    table = blank_out(
        with_divisors(table, {"flow": (1, "m3/s"), "stage": (1, "m")}), lambda _, x: x < 0
    )
    station = [cells[0] for _, cells in rows["station number"][:1]]
    fields = [Field("station", Coded.of([number] * len(table))) for number in station]
    # Earlier releases named the columns after the line of the year type, or numbered them.
    former = [cell for _, cells in rows["am details"][:1] for cell in cells[1:3]]
    numbered = ["column_2", "column_3"] if len(names) == 3 else ["value"]
    aliases = dict(zip(former or numbered, names[1:], strict=False))
    table = replace(table, fields=[*fields, *table.fields])
    return table.declaring(measurement="flow", aliases=aliases)


def _in_rejected_years(times: Times, rows: dict[str, Rows]) -> Mask:
    """A water year is named by the year it starts in, and its first day starts at 09:00."""
    details = [cell.lower() for _, cells in rows["am details"] for cell in cells]
    usual = 1 if "calendar year" in details else 10
    first_month = next((MONTHS[cell] for cell in details if cell in MONTHS), usual)
    days = Times(times.clock - np.where(times.clock % DAY, _DAY_STARTS, 0))
    years, rejected = (days.months - first_month + 1) // 12 + 1970, np.zeros(len(times), bool)
    for number, cells in rows["am rejected"]:
        if not all(re.fullmatch(r"\d{4}", cell) for cell in cells):
            raise unreadable(f"Line {number} should hold a first and a last water year. Mend it.")
        for k in range(0, len(cells), 2):
            rejected |= (years >= int(cells[k])) & (years <= int(cells[k : k + 2][-1]))
    return rejected


def _with_record(table: Table, rows: dict[str, Rows], rejected: Ints) -> Table:
    details = {cells[0].lower(): (number, cells[1:]) for number, cells in rows["pot details"]}
    period = _days([details["record period"]] if "record period" in details else [])
    observed = np.setdiff1d(period, np.r_[_days(rows["pot gaps"]), rejected])
    thresholds = as_numbers(details.get("threshold", (0, []))[1])
    threshold = next((x for x in thresholds if 0 < x < np.inf), None)
    return table.declaring(observed=periods_of_days(observed) or None, threshold=threshold)


def _days(spans: Rows) -> Ints:
    """All days of the spans, with both ends."""
    covered = np.zeros(2 * _REACH, bool)
    for first, last in _ends(spans):
        covered[first + _REACH : last + _REACH + 1] = True
    return np.flatnonzero(covered) - _REACH


def _ends(spans: Rows) -> Iterator[list[int]]:
    if not (texts := [text for _, cells in spans for text in [*cells, "", ""][:2]]):
        return
    dates = read_dates(pa.array(texts), np.arange(len(texts)), "dmy", "the spans")
    for k, (number, cells) in enumerate(spans):
        ends = dates.times.clock[2 * k : 2 * k + 2] // DAY
        if not dates.valid[2 * k : 2 * k + 2].all() or np.abs(ends).max() >= _REACH:
            raise unreadable(
                f"Line {number} should hold a first and a last date, and has "
                f"{quote(','.join(cells))}. Mend it."
            )
        yield sorted(ends.tolist())
