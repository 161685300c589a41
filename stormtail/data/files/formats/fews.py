"""Delft-FEWS Published Interface time series, in XML or JSON."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from stormtail.data.files.cells import require_cells
from stormtail.data.files.formats import json_table
from stormtail.data.files.header import unique_names
from stormtail.data.files.missing import as_numbers, without_flagged
from stormtail.data.files.reshape import pivot
from stormtail.data.files.upload import Upload, assumed, unreadable
from stormtail.data.series.iso import parse_times
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.limits import require_within

_DOUBTFUL = 3


@dataclass(frozen=True)
class _Series:
    header: dict[str, Any]
    events: list[tuple[str, float, float]]
    """Time, value and flag."""


def recognises(upload: Upload) -> bool:
    head = upload.head.lstrip()
    return (head.startswith("<") and "TimeSeries" in head) or (
        head.startswith("{") and '"timeSeries"' in head and '"header"' in head
    )


def read(upload: Upload) -> Table:
    try:
        zone, every = (
            _from_xml(upload) if upload.head.lstrip().startswith("<") else _from_json(upload)
        )
        return _table([series for series in every if series.events], float(zone or 0), upload)
    except DefusedXmlException:
        raise unreadable(
            "The XML declares entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except StormtailError as error:
        raise (error if error.code != "invalid_request" else unreadable(error.detail)) from None
    except (
        ElementTree.ParseError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
    ) as error:
        raise unreadable(
            f"The PI file is damaged or cut short ({quote(str(error))}). Export it again."
        ) from None


def _event(event: Any) -> tuple[str, float, float]:
    return (
        f"{event['date']}T{event.get('time', '00:00:00')}",
        float(event.get("value") or "nan") if event.get("value") != 0 else 0.0,
        float(event.get("flag") or 0),
    )


def _from_xml(upload: Upload) -> tuple[str | None, list[_Series]]:
    require_within(
        "text_bytes", upload.path.stat().st_size, "The text, in bytes,", "Export fewer series."
    )
    zone, every = None, []
    for _, element in ElementTree.iterparse(upload.path):
        tag = element.tag.rpartition("}")[2]
        if tag == "timeZone":
            zone = element.text
        elif tag == "header":
            header: dict[str, Any] = {"qualifierId": []}
            for child in element:
                name = child.tag.rpartition("}")[2]
                header[name] = [*header[name], child.text] if name == "qualifierId" else child.text
            every.append(_Series(header, []))
        elif tag == "event":
            every[-1].events.append(_event(element.attrib))
        if tag in ("event", "series"):
            element.clear()
    return zone, every


def _from_json(upload: Upload) -> tuple[str | None, list[_Series]]:
    document = json_table.load(upload)
    every = [
        _Series(s["header"], [_event(e) for e in s.get("events", ())])
        for s in document["timeSeries"]
    ]
    return document.get("timeZone"), every


def _table(every: list[_Series], zone: float, upload: Upload) -> Table:
    if not every or not abs(zone) <= 24:
        raise unreadable("The PI file has no events, or no valid timeZone. Export it again.")
    owner = np.repeat(np.arange(len(every)), [len(series.events) for series in every])
    require_cells(len(owner))
    texts, values, flags = zip(*(event for series in every for event in series.events), strict=True)
    absent = np.array([float(series.header.get("missVal") or "nan") for series in every])
    numbers = np.where((np.array(values) == absent[owner]) | np.isinf(values), np.nan, values)
    times = replace(parse_times(texts), offset=np.full(len(owner), round(zone * 3600)))

    headers = [series.header for series in every]
    sites = Coded.of(
        f"{h['locationId']}\n{h.get('ensembleMemberIndex') or h.get('ensembleMemberId') or ''}"
        for h in headers
    )
    parameters = Coded.of(
        ".".join([h["parameterId"], *(h.get("qualifierId") or ())]) for h in headers
    )
    where = sites.codes[owner], times, parameters[owner]
    site, times, fields = pivot(*where, numbers)
    doubted = pivot(*where, np.array(flags))[2]
    units = {
        int(code): header.get("units")
        for code, header in zip(parameters.codes, headers, strict=True)
    }
    keys = list(_site_fields(headers, sites, site))
    names = unique_names([field.name for field in (*keys, *fields)])[len(keys) :]
    fields = [
        Field(name, f.values, units[k] and str(units[k]))
        for k, (name, f) in enumerate(zip(names, fields, strict=True))
    ]
    flagged = {name: f.column() >= _DOUBTFUL for name, f in zip(names, doubted, strict=True)}
    table = without_flagged(
        Table([*keys, *fields], times, ("time",)), lambda f, _: flagged.get(f.name), upload.options
    )
    mixed = len(
        {(int(code), h.get("units")) for code, h in zip(parameters.codes, headers, strict=True)}
    ) > len(units)
    return (
        table.noting(
            assumed("A parameter's units differ between locations. Values are as written.")
        )
        if mixed
        else table
    )


def _site_fields(headers: list[dict[str, Any]], sites: Coded, site: np.ndarray) -> Iterator[Field]:
    locations, members = zip(*(label.rsplit("\n", 1) for label in sites.labels), strict=True)
    yield Field("location", Coded.of(locations)[site])
    if any(members):
        yield Field("member", Coded.of(members)[site])
    first = [headers[k] for k in np.unique(sites.codes, return_index=True)[1]]
    for axis in ("lon", "lat", "x", "y"):
        values = np.array([[*as_numbers([str(header.get(axis))]), np.nan][0] for header in first])
        if np.isfinite(values).any():
            yield Field(axis, np.where(np.isfinite(values), values, np.nan)[site])
