"""The codes of the U.S. Geological Survey, which its several formats share."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from stormtail.data.files.flags import Flagged, graded, middle
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.upload import assumed
from stormtail.data.series.peak_codes import PEAK_CODE
from stormtail.data.tables.table import Caveat, Coded, Field, Table
from stormtail.numerics.arrays import Mask
from stormtail.schema.errors import Notice, count
from stormtail.schema.upload import UploadOptions

_UNITS = {"peak_va": "ft3/s", "gage_ht": "ft", "ag_gage_ht": "ft"}
_UNITS |= {"00060": "ft3/s", "00065": "ft", "00045": "in", "00010": "°C"}
_PARTIAL_DATE = re.compile(r"(\d{4})(?:-00-00|(-\d\d)-00|(-\d\d)?)")
_PEAK_WARNINGS = {
    "historic_peaks": (
        ("7", "O"),
        "Peaks with code 7 or O came from outside the gauged record, and will bias a fit upwards. "
        "Give the series `qualifiers` and `perception_thresholds` to use them rightly.",
    ),
    "regulated_flow": (
        ("5", "6"),
        "The river is regulated or diverted in the years with code 5 or 6, so their peaks may not "
        "belong with the others. `where` can keep the years before or after.",
    ),
}
_PEAK_QUALIFIERS = {
    "3": middle("affected by a dam failure"),
    "4": middle("the true value is lower"),
    "8": middle("the true value is higher"),
    "C": middle("the basin was urbanised or otherwise changed"),
}
_QUALIFIERS = {
    "e": middle("estimated"),
    "<": middle("the true value is lower"),
    ">": middle("the true value is higher"),
}


def whole_date(text: str) -> str | None:
    """For a date whose month or day is unknown. None for any other."""
    partial = _PARTIAL_DATE.fullmatch(text)
    return partial and f"{partial[1]}{partial[2] or partial[3] or '-01'}-01"


def with_units_and_codes(table: Table, guessed_dates: int, options: UploadOptions) -> Table:
    units = {
        field.name: (1, next(filter(None, map(_UNITS.get, [name, *name.split("_")])), None))
        for field in table.fields
        for name in [field.name.lower()]
    }
    table = with_divisors(table, units)
    if guessed_dates:
        message = (
            f"{count(guessed_dates, 'date')} with an unknown month or day took January or the 1st."
        )
        table = table.noting(assumed(message))
    table = with_qualifiers(table, {f.name: f"{f.name}_cd" for f in table.fields}, options)
    return _with_peak_codes(table, options)


def with_qualifiers(table: Table, columns: Mapping[str, str], options: UploadOptions) -> Table:
    """`columns` names for each measurement its column of codes like A:e."""
    flagged = [
        Flagged(name, _rows(codes, _having(codes, [mark], re.compile(r"[^:\s]+"))), grade, mark)
        for name, column in columns.items()
        if (codes := _codes(table.get(column)))
        for mark, grade in _QUALIFIERS.items()
    ]
    return graded(table, flagged, options)


def _with_peak_codes(table: Table, options: UploadOptions) -> Table:
    column, peaks = table.get("peak_cd"), table.get("peak_va")
    if column is None or peaks is None or (codes := _codes(column)) is None:
        return table
    for warning, (wanted, message) in _PEAK_WARNINGS.items():
        if marks := _having(codes, wanted, PEAK_CODE):
            size = int(_rows(codes, marks).sum())
            notice = Notice(warning, f"{message} The file has {count(size, 'such peak')}.")
            caveat = Caveat(warning, message, column.name, marks)
            table = replace(table, caveats=(*table.caveats, caveat)).noting(notice)
    flagged = [
        Flagged(peaks.name, _rows(codes, _having(codes, [mark], PEAK_CODE)), grade, mark)
        for mark, grade in _PEAK_QUALIFIERS.items()
    ]
    return graded(table, flagged, options)


def _codes(field: Field | None) -> Coded | None:
    return field.values if field and isinstance(field.values, Coded) else None


def _having(codes: Coded, wanted: Collection[str], code: re.Pattern[str]) -> list[str]:
    return [label for label in codes.labels if set(code.findall(label)) & set(wanted)]


def _rows(codes: Coded, labels: Collection[str]) -> Mask:
    return np.array([*(label in labels for label in codes.labels), False])[codes.codes]
