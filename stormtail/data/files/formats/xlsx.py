"""Excel workbooks. Formulas are read by their last saved values."""

import datetime
import warnings
from collections.abc import Iterator
from typing import Any

import openpyxl

from stormtail.data.files.cells import require_cells
from stormtail.data.files.separators import Line
from stormtail.data.files.tabulate import from_rows
from stormtail.data.files.upload import Upload, assumed, tidy, unreadable
from stormtail.data.tables.table import Table
from stormtail.schema.errors import StormtailError, listing, quote, suggest


def recognises(upload: Upload) -> bool:
    return upload.magic.startswith(b"PK\x03\x04")


def read(upload: Upload) -> Table:
    with upload.path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            return _first_table(
                openpyxl.load_workbook(file, read_only=True, data_only=True), upload
            )
        except (StormtailError, MemoryError):
            raise
        except Exception as error:  # a damaged workbook can fail anywhere in the library
            raise unreadable(
                f"The workbook cannot be read ({quote(str(error))}). Save it again, or as CSV."
            ) from None


def _first_table(book: Any, upload: Upload) -> Table:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if (chosen := upload.options.sheet) and chosen not in sheets:
        raise StormtailError(
            "invalid_request",
            f"There is no sheet {quote(chosen)}. {suggest(chosen, sheets)}",
            "sheet",
        )
    faults = []
    for name in [chosen] if chosen else sheets:
        try:
            table = from_rows(_lines(sheets[name]), upload.options)
        except StormtailError as error:
            if not error.detail.startswith("No rows of numbers"):
                raise
            faults.append(error)
            continue
        others = [other for other in sheets if other != name and not chosen]
        return (
            table.noting(
                assumed(f"Read the sheet {quote(name)}. `sheet` can choose {listing(others)}.")
            )
            if others
            else table
        )
    raise faults[0]


def _lines(sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # the declared size is often wrong
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        require_cells(cells := cells + len(row) + 1)
        yield number, [_text(value) for value in row] if any(v is not None for v in row) else []


def _text(value: Any) -> str:
    if isinstance(
        value, datetime.datetime
    ):  # stored as a fraction of a day, so 00:59:59.999 occurs
        return (value + datetime.timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(value, float):
        return f"{value:.16e}"  # which no thousands separator can be mistaken in
    return "" if value is None else tidy(str(value))
