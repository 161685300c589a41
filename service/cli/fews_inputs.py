"""Join the input files of a Delft-FEWS run, so that they are read as one file would be."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, tostring
from xml.sax.saxutils import escape

from defusedxml import ElementTree

from service.exports.fews import Zone
from stormtail.schema.errors import StormtailError

_ZONES = ("timeZone", "daylightSavingObservingTimeZone")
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
        if (name := element.tag.rpartition("}")[2]) in _ZONES:
            return Zone(name, (element.text or "0.0").strip())
        if name == "header":
            break
    return Zone()


def join_inputs(inputs: Sequence[Path], target: Path) -> None:
    """Where two files have a value for one series and time, the later file's is kept."""
    later: Written = {}
    with target.open("wb") as file:
        file.write(b"<TimeSeries>")
        for path in reversed(inputs):
            try:
                later |= _copy_series(path, file, later)
            except (ElementTree.ParseError, ValueError, LookupError) as error:
                detail = f"{path.name} is not sound XML ({error}). Export it again."
                raise StormtailError("unreadable_file", detail) from None
        file.write(b"</TimeSeries>")


def _copy_series(path: Path, file: BinaryIO, later: Written) -> Written:
    written: Written = {}
    zone = zone_of(path)
    file.write(f"<{zone.element}>{escape(zone.text)}</{zone.element}>".encode())
    for _, series in ElementTree.iterparse(path):
        if series.tag.rpartition("}")[2] != "series":
            continue
        fields = (own for name in _IDENTITY for own in series.iterfind(f"{{*}}header/{{*}}{name}"))
        key = (zone, *(own.text for own in fields))
        taken = set(later.get(key, "").split())
        missing = {"", "NaN", series.findtext("{*}header/{*}missVal")}
        series[:] = [own for own in series if _time_of(own) not in taken]
        filled = (_time_of(own) for own in series if own.get("value", "") not in missing)
        written[key] = " ".join([written.get(key, ""), *taken, *filled])
        file.write(tostring(series))
        series.clear()
    return written


def _time_of(event: Element) -> str:
    return f"{event.get('date')}T{event.get('time')}"
