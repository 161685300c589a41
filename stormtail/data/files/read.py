"""Read any file."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from stormtail.data.files.formats import FORMATS
from stormtail.data.files.missing import as_numbers, declared_codes, without_codes
from stormtail.data.files.unpack import open_upload
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.upload import UploadOptions


def read_file(path: Path, options: UploadOptions) -> tuple[str, Iterator[Table]]:
    """The format's name, and the table in consecutive pieces. Scratch files go beside `path`."""
    upload = open_upload(path, options)
    name = options.format or next(
        name for name, module in FORMATS.items() if module.recognises(upload)
    )
    if name not in FORMATS:
        raise StormtailError(
            "invalid_request",
            f"There is no format {quote(name)}. {suggest(name, FORMATS)}",
            "format",
        )
    if not FORMATS[name].recognises(upload):
        raise StormtailError(
            "unreadable_file",
            f"The file is not in the format {name}. Leave `format` out.",
            "format",
        )
    return name, _pieces(upload, name)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _pieces(upload: Upload, name: str) -> Iterator[Table]:
    try:
        read = FORMATS[name].read(upload)
    except StormtailError as error:
        if error.field != "time" or upload.options.time:
            raise
        raise unreadable(f"The file lacks the time that the format {name} has. {error}") from None
    codes = as_numbers(declared_codes(upload.options))
    for piece in [read] if isinstance(read, Table) else read:
        table = without_codes(_without_nul(piece), codes, "the `missing` option names them")
        if (
            table.times is not None
            and len(table) > 1
            and (table.times.utc[1:] < table.times.utc[:-1]).all()
        ):
            table = table.take(slice(None, None, -1))
        yield replace(table, notices=(*upload.notices, *table.notices))


def _without_nul(table: Table) -> Table:
    """PostgreSQL cannot store it in a name, so its visible sign stands in."""

    def mend(text: str) -> str:
        return text.replace("\0", "␀")

    def mended(field: Field) -> Field:
        values = field.values
        if isinstance(values, Coded) and "\0" in "".join(values.labels):
            values = Coded(values.codes, [*map(mend, values.labels)])
        return Field(mend(field.name), values, field.units and mend(field.units))

    return replace(table, fields=[*map(mended, table.fields)])
