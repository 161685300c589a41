"""CSV and GeoJSON, as streams."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any

from stormtail.reports.sheet import Kind, Record, Sheet
from stormtail.schema.encoding import to_bytes
from stormtail.schema.errors import StormtailError

_SPECIAL = re.compile(r'[",\r\n]')


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    risky = isinstance(cell, str) and (
        cell.lstrip()[:1] in ("=", "+", "-", "@") or cell[:1] in ("\t", "\r")
    )
    return f"'{cell}" if risky else cell


def csv_lines(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _quoted(cell: Any) -> bytes:
    text = "" if cell is None else str(inert(cell))
    return ('"{}"'.format(text.replace('"', '""')) if _SPECIAL.search(text) else text).encode()


def _cells(values: list[Any], kind: Kind) -> list[bytes]:
    """orjson spells numbers ten times as fast as Python, and alike unless they need an exponent."""
    if kind in ("number", "whole") and b'"' not in (numbers := to_bytes(values)[1:-1]):
        cells = numbers.replace(b"null", b"").split(b",")
        if b"e" not in numbers and b"0.0000" not in numbers:
            return cells
        each = zip(cells, values, strict=True)
        return [_quoted(x) if b"e" in own or b"0.0000" in own else own for own, x in each]
    known = {x: _quoted(x) for x in {x for x in values if x is None or isinstance(x, str)}}
    return [known[x] if x is None or isinstance(x, str) else _quoted(x) for x in values]


def write_csv(sheet: Sheet) -> Iterator[bytes]:
    yield csv_lines([map(inert, sheet.columns)])
    for page in filter(None, sheet.pages):
        columns = (
            _cells(list(map(dict.get, page, repeat(name))), kind)
            for name, kind in sheet.columns.items()
        )
        yield b"\n".join(b",".join(row) or b'""' for row in zip(*columns, strict=True)) + b"\n"


def write_geojson(sheet: Sheet) -> Iterator[bytes]:
    """Refuses before the first byte, while the reply can still be an error."""
    if "lon" not in sheet.columns:
        raise StormtailError(
            "invalid_request",
            "GeoJSON needs longitudes and latitudes, and these series have none. Send the job with "
            "`stations` that have `lon` and `lat`, or ask for CSV.",
        )

    def feature(record: Record) -> dict[str, Any]:
        lon, lat = record.get("lon"), record.get("lat")
        point = (
            None
            if lon is None or lat is None
            else {"type": "Point", "coordinates": [lon - 360 * (lon > 180), lat]}
        )
        return {
            "type": "Feature",
            "geometry": point,
            "properties": {n: record.get(n) for n in sheet.columns},
        }

    def stream() -> Iterator[bytes]:
        yield b'{"type":"FeatureCollection","features":['
        for number, page in enumerate(filter(None, sheet.pages)):
            yield b"," * bool(number) + to_bytes([feature(record) for record in page])[1:-1]
        yield b"]}"

    return stream()
