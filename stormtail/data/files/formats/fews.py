"""Delft-FEWS Published Interface time series, in XML or JSON."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stormtail.data.files.flags import MISSING, WORST, middle
from stormtail.data.files.formats import json_table
from stormtail.data.files.long_table import FileSeries, long_table
from stormtail.data.files.missing import as_numbers
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.files.xml_elements import bare, elements
from stormtail.data.files.zones import FEWS_ZONES, in_zone
from stormtail.data.series.iso import parse_times
from stormtail.data.tables.table import Table
from stormtail.schema.errors import Notice, StormtailError, listing, quote

_GRADES = dict.fromkeys("345", middle("doubtful")) | dict.fromkeys("678", WORST) | {"9": MISSING}


@dataclass(frozen=True)
class _Series:
    header: dict[str, Any]
    events: list[tuple[str, float, str]]
    """Time, value and flag."""
    zone: str | None

    @property
    def parameter(self) -> str:
        return ".".join([self.header["parameterId"], *(self.header.get("qualifierId") or ())])


def recognises(upload: Upload) -> bool:
    """In JSON with sorted keys, a series' header comes after all its events."""
    head = upload.head.lstrip()
    return (head.startswith("<") and "TimeSeries" in head) or (
        head.startswith("{")
        and '"timeSeries"' in head
        and '"header"' in (upload.text if '"events"' in head else head)
    )


def read(upload: Upload) -> Table:
    try:
        every = (_from_xml if upload.head.lstrip().startswith("<") else _from_json)(upload)
        series = list(_file_series([series for series in every if series.events]))
    except StormtailError as error:
        raise (error if error.code != "invalid_request" else unreadable(error.detail)) from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise unreadable(
            f"The PI file is damaged or cut short ({quote(str(error))}). Export it again."
        ) from None
    return long_table(series, _GRADES, upload.options).noting(*_without_events(every))


def _without_events(every: list[_Series]) -> list[Notice]:
    def name(series: _Series) -> str:
        return f"{series.header.get('parameterId')} at {series.header.get('locationId')}"

    filled = {name(series) for series in every if series.events}
    empty = [own for own in dict.fromkeys(map(name, every)) if own not in filled]
    message = f"The file has a header but no values for {listing(empty)}, so the table has none."
    return [Notice("empty_series", message)] * bool(empty)


def _event(event: Any) -> tuple[str, float, str]:
    value = event.get("value")
    time = f"{event['date']}T{event.get('time', '00:00:00')}"
    return time, float("nan" if value in (None, "") else value), str(event.get("flag"))


def _from_xml(upload: Upload) -> list[_Series]:
    """A zone holds for the series after it, so that several files can be joined."""
    zone, every = None, []
    for tag, element in elements(upload):
        if tag in FEWS_ZONES:
            zone = element.text
        elif tag == "header":
            header: dict[str, Any] = {"qualifierId": []}
            for child in element:
                name = bare(child.tag)
                header[name] = [*header[name], child.text] if name == "qualifierId" else child.text
            every.append(_Series(header, [], zone))
        elif tag == "event":
            every[-1].events.append(_event(element.attrib))
        if tag in ("event", "series"):
            element.clear()
    return [own if own.zone else replace(own, zone=zone) for own in every]


def _from_json(upload: Upload) -> list[_Series]:
    document = json_table.load(upload)
    zone = next((str(document[key]) for key in FEWS_ZONES if document.get(key)), None)
    return [
        _Series(series["header"], [_event(event) for event in series.get("events", ())], zone)
        for series in document["timeSeries"]
    ]


def _differ_in(name: str, every: list[_Series]) -> bool:
    """Whether some location has one parameter under several values of this field."""
    seen = defaultdict(set)
    for series in every:
        seen[series.header["locationId"], series.parameter].add(series.header.get(name))
    return any(len(own) > 1 for own in seen.values())


def _file_series(every: list[_Series]) -> Iterator[FileSeries]:
    by_module = _differ_in("moduleInstanceId", every)
    by_ensemble = _differ_in("ensembleId", [own for own in every if own.header.get("ensembleId")])
    for series in every:
        header, (texts, numbers, flags) = series.header, zip(*series.events, strict=True)
        member = header.get("ensembleMemberIndex") or header.get("ensembleMemberId")
        if by_ensemble and header.get("ensembleId"):
            member = f"{header['ensembleId']} {member or 0}"
        keys = {
            "location": str(header["locationId"]),
            "member": member and str(member),
            "module": header.get("moduleInstanceId") if by_module else None,
        }
        values = np.array(numbers)
        values[values == float(header.get("missVal") or "nan")] = np.nan
        place = {
            axis: number
            for axis in ("lon", "lat", "x", "y")
            for number in as_numbers([str(header.get(axis))])
        }
        units = header.get("units") and str(header["units"])
        times = in_zone(replace(parse_times(texts), offset=None), series.zone or "0")
        yield FileSeries(keys, series.parameter, units, times, values, flags, place)
