"""Join the input files of a Delft-FEWS run, so that they are read as one file would be."""

import math
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, tostring
from xml.sax.saxutils import escape

from defusedxml import ElementTree

from service.exports.fews import Zone
from stormtail.data.files.xml_elements import bare
from stormtail.data.files.zones import FEWS_ZONES
from stormtail.schema.errors import StormtailError, listing

_IDENTITY = (
    "locationId",
    "parameterId",
    "qualifierId",
    "moduleInstanceId",
    "ensembleId",
    "ensembleMemberIndex",
    "ensembleMemberId",
)
Written = dict[Hashable, str]
"""For each series, the times that have a value, as one text to spare memory."""


def zone_of(path: Path) -> Zone:
    for _, element in ElementTree.iterparse(path):
        if (name := bare(element.tag)) in FEWS_ZONES:
            return Zone(name, (element.text or "0.0").strip())
        if name == "series":
            element.clear()
    return Zone()


def join_inputs(inputs: Sequence[Path], target: Path, parameter: str | None) -> None:
    """Where two files have a value for one series and time, the later file's is kept.

    Given a `parameter`, the others are left out, or their times would look like gaps in its members.
    """
    later: Written = {}
    others: dict[str, None] = {}
    with target.open("wb") as file:
        file.write(b"<TimeSeries>")
        for path in reversed(inputs):
            try:
                later |= _copy_series(path, _series_in(path, parameter, others), file, later)
            except (ElementTree.ParseError, ValueError, LookupError) as error:
                detail = f"{path.name} is not a sound PI file ({error}). Export it again."
                raise StormtailError("unreadable_file", detail) from None
        file.write(b"</TimeSeries>")
    if others and not later:
        raise unknown_parameter(list(others))


def unknown_parameter(known: Sequence[str]) -> StormtailError:
    detail = f"Set the property `parameter` to one of the input's: {listing(known)}."
    return StormtailError("invalid_request", detail)


def _series_in(path: Path, parameter: str | None, others: dict[str, None]) -> Iterator[Element]:
    """The names of any other parameters are added to `others`."""
    for _, series in ElementTree.iterparse(path):
        if bare(series.tag) == "series":
            name = ".".join(text or "" for text in _header(series, ("parameterId", "qualifierId")))
            if parameter in (None, name):
                yield series
            else:
                others[name] = None
            series.clear()


def _header(series: Element, names: Sequence[str]) -> list[str | None]:
    return [own.text for name in names for own in series.iterfind(f"{{*}}header/{{*}}{name}")]


def _copy_series(path: Path, every: Iterator[Element], file: BinaryIO, later: Written) -> Written:
    written: Written = {}
    zone = zone_of(path)
    file.write(f"<{zone.element}>{escape(zone.text)}</{zone.element}>".encode())
    for series in every:
        key = (zone, *_header(series, _IDENTITY))
        taken = set(later.get(key, "").split())
        code = float(series.findtext("{*}header/{*}missVal") or "nan")
        series[:] = [own for own in series if _time_of(own) not in taken]
        filled = (_time_of(own) for own in series if _has_value(own, code))
        written[key] = " ".join([written.get(key, ""), *taken, *filled])
        file.write(tostring(series))
    return written


def _has_value(event: Element, missing_code: float) -> bool:
    value = float(event.get("value") or "nan")
    return not (math.isnan(value) or value == missing_code or event.get("flag") == "9")


def _time_of(event: Element) -> str:
    return f"{event.get('date')}T{event.get('time')}"
