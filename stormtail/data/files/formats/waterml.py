"""OGC WaterML 2.0: a collection of observations, or one bare series of time-value pairs."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stormtail.data.files.flags import MISSING, WORST, middle
from stormtail.data.files.long_table import FileSeries, long_table
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.files.xml_elements import bare, elements
from stormtail.data.series.calendar import DAY, month_start
from stormtail.data.series.iso import parse_times
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Table
from stormtail.schema.errors import StormtailError, quote

_GRADES = {
    "suspect": middle("doubtful"),
    "estimate": middle("not measured"),
    "censored": middle("beyond what could be measured"),
    "poor": WORST,
    "missing": MISSING,
}
_LINKED = ("observedProperty", "featureOfInterest")
_DURATION = re.compile(
    r"P(?:(\d{1,3})Y)?(?:(\d{1,3})M)?(?:(\d{1,3})W)?(?:(\d{1,4})D)?"
    r"(?:T(?:(\d{1,5})H)?(?:(\d{1,6})M)?(?:(\d{1,8})(?:\.0*)?S)?)?"
)


class _Point(NamedTuple):
    time: str | None
    value: float
    quality: str | None
    units: str | None


class _Linked(NamedTuple):
    """A series with the links of its property and its place."""

    series: FileSeries
    property: str
    place: str


def recognises(upload: Upload) -> bool:
    return upload.head.lstrip().startswith("<") and "opengis.net/waterml/2" in upload.head


def read(upload: Upload) -> Table:
    try:
        return long_table([*_named([*_series(upload)])], _GRADES, upload.options)
    except StormtailError as error:
        raise (error if error.code != "invalid_request" else unreadable(error.detail)) from None


def _named(linked: list[_Linked]) -> Iterator[FileSeries]:
    """Properties that have no title, and places that share one, are told apart by their links."""
    untitled = {own.property for own in linked if own.series.parameter == "value"}
    places = Counter(
        title
        for title, _ in {(own.series.keys["location"], own.place) for own in linked if own.place}
    )
    for series, property_link, place_link in linked:
        parameter, title = series.parameter, series.keys["location"]
        if len(untitled) > 1 and parameter == "value":
            parameter = _last_part(property_link) or parameter
        if places[title] > 1:
            title = f"{title} ({_last_part(place_link)})"
        yield replace(series, parameter=parameter, keys={"location": title})


def _last_part(link: str) -> str:
    return re.split("[/#:]", link.rstrip("/"))[-1]


def _series(upload: Upload) -> Iterator[_Linked]:
    about: dict[str, str | None] = {}
    default, points = _Point(None, np.nan, None, None), []
    for tag, element in elements(upload):
        if tag in _LINKED:
            about[tag], about[f"{tag} link"] = _title(element), _attributes(element).get("href")
        elif tag in ("baseTime", "spacing"):
            about[tag] = (element.text or "").strip()
        elif tag == "DefaultTVPMeasurementMetadata":
            default = _point(element)
        elif tag == "MeasurementTVP":
            points.append(_point(element))
            element.clear()
        elif tag == "MeasurementTimeseries":
            if points:
                links = (about.get(f"{tag} link") or "" for tag in _LINKED)
                yield _Linked(_one_series(about, default, points), *links)
            about, default, points = {}, _Point(None, np.nan, None, None), []
            element.clear()


def _attributes(element: Any) -> dict[str, str]:
    return {bare(name): value for name, value in element.attrib.items()}


def _title(element: Any) -> str | None:
    own = _attributes(element)
    names = (
        e.text.strip() for e in element.iter() if e.text and bare(e.tag) in ("name", "identifier")
    )
    linked = bare(element.tag) == "featureOfInterest" and own.get("href")
    return own.get("title") or next(names, None) or linked or None


def _point(element: Any) -> _Point:
    parts = {bare(part.tag): part for part in element.iter()}
    own = {bare(part.tag): part for part in element}  # a qualifier has a `value` too
    time, text = (own[n].text if n in own else None for n in ("time", "value"))
    nil = "value" in own and _attributes(own["value"]).get("nil") in ("true", "1")
    try:
        value = np.nan if nil or not (text or "").strip() else float(text or "")
    except ValueError:
        raise unreadable(f"The value {quote(text)} at {time} is not a number. Mend it.") from None
    quality = "censored" if "censoredReason" in parts else None
    if "quality" in parts and not quality:
        link = _attributes(parts["quality"])
        quality = _last_part(link.get("href") or link.get("title") or "").lower()
    qualifiers = (_attributes(part) for part in element.iter() if bare(part.tag) == "qualifier")
    if quality not in _GRADES and any("estimat" in q.get("title", "").lower() for q in qualifiers):
        quality = "estimate"
    units = _attributes(parts["uom"]) if "uom" in parts else {}
    return _Point(time and time.strip(), value, quality, units.get("code") or units.get("title"))


def _one_series(about: dict[str, str | None], default: _Point, points: list[_Point]) -> FileSeries:
    name = about.get("observedProperty") or "value"
    units = sorted({unit for point in points if (unit := point.units or default.units)})
    if len(units) > 1:
        raise unreadable(f"{quote(name)} is in both {units[0]} and {units[1]}. Export it in one.")
    return FileSeries(
        {"location": about.get("featureOfInterest")},
        name,
        units[0] if units else None,
        _times(about, [point.time for point in points]),
        np.array([point.value for point in points]),
        [point.quality or default.quality or "" for point in points],
    )


def _times(about: dict[str, str | None], written: list[str | None]) -> Times:
    if all(written):
        return parse_times(written)
    spacing = _DURATION.fullmatch(about.get("spacing") or "")
    if not (spacing and about.get("baseTime")):
        raise unreadable(
            f"Point {[*map(bool, written)].index(False) + 1} has no time, and its series has no "
            "`baseTime` with a `spacing` such as PT15M. Export it with times."
        )
    years, months, *parts = (int(part or 0) for part in spacing.groups())
    base, steps = parse_times([about["baseTime"]] * len(written)), np.arange(len(written))
    starts = month_start("standard", base.months + steps * (12 * years + months)) * DAY
    seconds = int(np.dot(parts, (7 * DAY, DAY, 3600, 60, 1)))
    precision = "second" if seconds % DAY else base.precision
    times = replace(base, clock=starts + base.into_month + steps * seconds, precision=precision)
    if times.year[-1] > 9999:
        raise unreadable("The `spacing` takes the series past the year 9999. Check it.")
    return times
