"""Write the XML of Delft-FEWS's Published Interface: time series and diagnostics."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

NAMESPACE = "http://www.wldelft.nl/fews/PI"
_START = '<?xml version="1.0" encoding="UTF-8"?>\n<{} xmlns="' + NAMESPACE + '" version="1.2">\n'
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\ud800-\udfff]")


class Zone(NamedTuple):
    element: str = "timeZone"
    text: str = "0.0"


class PiSeries(NamedTuple):
    location: str
    parameter: str
    units: str | None
    times: Sequence[datetime]
    """On the clock of the file's zone."""
    values: Sequence[float | None]


class Severity(IntEnum):
    FATAL, ERROR, WARNING, INFORMATION = range(4)


def _legal(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def _element(name: str, text: str) -> str:
    return f"<{name}>{escape(_legal(text))}</{name}>"


def _series(series: PiSeries) -> str:
    moments = ['date="{}" time="{}"'.format(*t.isoformat()[:19].split("T")) for t in series.times]
    steps = {int((later - earlier).total_seconds()) for earlier, later in pairwise(series.times)}
    step = f'"second" multiplier="{min(steps)}"' if len(steps) == 1 else '"nonequidistant"'
    header = [
        _element("type", "instantaneous"),
        _element("locationId", series.location),
        _element("parameterId", series.parameter),
        f"<timeStep unit={step}/><startDate {moments[0]}/><endDate {moments[-1]}/>",
        _element("missVal", "NaN"),
        _element("units", series.units) if series.units else "",
    ]
    events = (
        f'<event {moment} value="{x if x is not None and math.isfinite(x) else "NaN"}"/>\n'
        for moment, x in zip(moments, series.values, strict=True)
    )
    return f"<series><header>{''.join(header)}</header>\n{''.join(events)}</series>\n"


def write_series(groups: Iterable[Iterable[PiSeries]], zone: Zone = Zone()) -> Iterator[bytes]:  # noqa: B008
    yield (_START.format("TimeSeries") + _element(*zone) + "\n").encode()
    for group in groups:
        yield "".join(map(_series, group)).encode()
    yield b"</TimeSeries>\n"


def write_diagnostics(lines: Iterable[tuple[Severity, str]]) -> bytes:
    body = (
        f'<line level="{level:d}" description={quoteattr(_legal(text))}/>\n'
        for level, text in lines
    )
    return (_START.format("Diag") + "".join(body) + "</Diag>\n").encode()
