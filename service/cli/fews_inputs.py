"""Join the input files of a Delft-FEWS run, so that they are read as one file would be."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import tostring

from defusedxml import ElementTree

from service.exports.fews import Zone
from stormtail.schema.errors import StormtailError

_ZONES = ("timeZone", "daylightSavingObservingTimeZone")


def zone_of(path: Path) -> Zone:
    for _, element in ElementTree.iterparse(path):
        if (name := element.tag.rpartition("}")[2]) in _ZONES:
            return Zone(name, (element.text or "0.0").strip())
        if name == "header":
            break
    return Zone()


def join_inputs(inputs: Sequence[Path], target: Path) -> None:
    with target.open("wb") as file:
        file.write(b"<TimeSeries>")
        for path in inputs:
            try:
                _copy_series(path, file)
            except (ElementTree.ParseError, ValueError, LookupError) as error:
                detail = f"{path.name} is not sound XML ({error}). Export it again."
                raise StormtailError("unreadable_file", detail) from None
        file.write(b"</TimeSeries>")


def _copy_series(path: Path, file: BinaryIO) -> None:
    file.write(b"<timeZone>0</timeZone>")  # for a file that names none
    for _, element in ElementTree.iterparse(path):
        if element.tag.rpartition("}")[2] in (*_ZONES, "series"):
            file.write(tostring(element))
            element.clear()
