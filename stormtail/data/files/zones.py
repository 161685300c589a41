"""Give clock times the offsets of a time zone."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from stormtail.data.files.upload import unreadable
from stormtail.data.series.times import Times
from stormtail.schema.errors import quote

FEWS_ZONES = ("timeZone", "daylightSavingObservingTimeZone")
"""The elements in which a Delft-FEWS file names its zone."""
_HOURS = re.compile(r"(?:GMT|UTC)?([+-]?\d+(?:\.\d*)?)(?::(\d\d))?")
_JAVA_NAMES = {
    "ACT": "Australia/Darwin",
    "AET": "Australia/Sydney",
    "AGT": "America/Argentina/Buenos_Aires",
    "ART": "Africa/Cairo",
    "AST": "America/Anchorage",
    "AWT": "Australia/Perth",
    "BET": "America/Sao_Paulo",
    "BST": "Asia/Dhaka",
    "CAT": "Africa/Harare",
    "CNT": "America/St_Johns",
    "CST": "America/Chicago",
    "CTT": "Asia/Shanghai",
    "EAT": "Africa/Addis_Ababa",
    "ECT": "Europe/Paris",
    "IET": "America/Indiana/Indianapolis",
    "IST": "Asia/Kolkata",
    "JST": "Asia/Tokyo",
    "MIT": "Pacific/Apia",
    "NET": "Asia/Yerevan",
    "NST": "Pacific/Auckland",
    "PLT": "Asia/Karachi",
    "PNT": "America/Phoenix",
    "PRT": "America/Puerto_Rico",
    "PST": "America/Los_Angeles",
    "SST": "Pacific/Guadalcanal",
    "VST": "Asia/Ho_Chi_Minh",
}
_known_zones = cache(available_timezones)


def in_zone(times: Times, zone: str) -> Times:
    """`zone` is hours east of Greenwich, or a name as Java has it. Times are in file order."""
    zone = zone.strip()
    if (hours := _HOURS.fullmatch(zone)) and abs(float(hours[1])) <= 24:
        minutes = int(hours[2] or 0) * (-1 if "-" in zone else 1)
        return times.zoned(float(hours[1]) + minutes / 60)
    if (name := _JAVA_NAMES.get(zone, zone)) not in _known_zones():
        raise unreadable(
            f"{quote(zone)} is no time zone. Give hours east of Greenwich, or a name such as CET "
            "or Europe/Amsterdam."
        )
    rules, offsets, latest = ZoneInfo(name), [], -np.inf
    for clock in times.clock.tolist():
        moment = datetime(1970, 1, 1, tzinfo=rules) + timedelta(seconds=clock)
        first, second = (_seconds_east(moment.replace(fold=fold)) for fold in (0, 1))
        # An hour that comes twice is summer time first.
        offsets.append(second if first > second and clock - first <= latest else first)
        latest = clock - offsets[-1]
    return replace(times, offset=np.array(offsets))


def _seconds_east(moment: datetime) -> int:
    return round((moment.utcoffset() or timedelta()).total_seconds())
