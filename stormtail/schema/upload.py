"""Options that settle what cannot be guessed about a file."""

from typing import Annotated, Literal

from pydantic import Field

from stormtail.schema.base import KeepDays, Label, Spec

DateOrder = Literal["dmy", "mdy", "ymd"]


class UploadOptions(Spec):
    name: Label | None = None
    """Your label for the dataset, such as the file's name."""
    format: Label | None = None
    """By default it is found from the content."""
    encoding: Label | None = None
    """Such as cp1250. By default UTF-8, UTF-16, UTF-32 or else Windows-1252."""
    separator: Literal[",", ";", "|", "tab", "space", "comma", "semicolon", "none"] | None = None
    decimal: Literal[".", ",", "point", "comma"] | None = None
    date_order: DateOrder | None = None
    header_row: Annotated[int, Field(ge=0, le=10_000)] | None = None
    """The line that holds the column names, from 1, or 0 if none does."""
    time: Label | None = None
    """The column that holds the time; several, from the year down, with commas; or `none`."""
    layout: Literal["columns", "months"] | None = None
    """`months` turns a year a line and a month a column into one monthly `value`."""
    missing: Annotated[list[Label], Field(max_length=100)] = []
    """More missing codes, repeated or with commas. `none` stops codes from being guessed."""
    keep_flagged: bool = False
    """Keep values that the provider flags as suspect or failed."""
    sheet: Label | None = None
    """Of a workbook. By default the first that holds a table."""
    variables: Label | None = None
    """Of a NetCDF file, with commas. By default all on its main grid."""
    extends: Label | None = None
    """The id of a dataset, whose rows the new one gets too. Where both have a value, the file wins."""
    by: Label | None = None
    """With `extends`: the columns that tell series apart, with commas. By default they are found."""
    keep_days: KeepDays | None = None
    """Delete the dataset after so long."""
