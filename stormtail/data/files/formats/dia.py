"""Rijkswaterstaat's DIA files, at a fixed step or with a time for each value."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from stormtail.data.files.flags import MISSING, middle
from stormtail.data.files.long_table import FileSeries, long_table
from stormtail.data.files.sections import Section, sections_of, skipped
from stormtail.data.files.upload import Upload, assumed, unreadable
from stormtail.data.series.iso import civil_clock
from stormtail.data.series.times import Times
from stormtail.data.tables.table import Table
from stormtail.numerics.arrays import Ints
from stormtail.schema.errors import Notice, StormtailError, listing, quote

_SECTIONS = ("idt", "w3h", "mux", "typ", "rks", "tps", "wrd", "sgk", "rgh")
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "uur": 3600, "d": 86_400, "dag": 86_400}
_GRADES = {str(code): middle("not a plain measurement") for code in range(1, 99)}
_GRADES |= {"25": middle("interpolated"), "99": MISSING}
_VALUE = re.compile(r" *([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?) *(?:/ *(\d+) *)?")
_NO_VALUE = -999_999_999

Keys = dict[str, list[list[str]]]
"""For each keyword of a block, the fields of its lines."""


def recognises(upload: Upload) -> bool:
    return upload.head.lstrip().upper().startswith("[IDT;")


def read(upload: Upload) -> Table:
    sections = sections_of(upload.text)
    every: list[FileSeries] = []
    blocks: list[Keys] = []
    keys: Keys = {}
    for section in sections:
        if section.key == "wrd":
            every += _block(keys, section) if section.lines else []
            blocks += [keys] if section.lines else []
        elif section.key in _SECTIONS:
            own: Keys = {}
            for _, line in section.lines:
                key, *fields = (field.strip() for field in line.split(";"))
                own.setdefault(key.upper(), []).append(fields)
            keys = own if section.key == "w3h" else keys | own
    table = long_table(every, _GRADES, upload.options)
    # Of high and low waters, the level follows its kind.
    levels = (table.get(_channels(own)[-1][0]) for own in blocks if "MXP" in own)
    if level := next(levels, None):
        table = table.declaring(measurement=level.name)
    return table.noting(*skipped(sections, _SECTIONS), *_changes_of_datum(blocks))


def _changes_of_datum(blocks: Sequence[Keys]) -> Iterator[Notice]:
    datums: dict[tuple[str, str], set[str]] = defaultdict(set)
    for keys in (keys for keys in blocks if "HDH" in keys):
        datums[keys["LOC"][0][0], _channels(keys)[-1][0]].update(keys["HDH"][0][:1])
    for (location, name), own in datums.items():
        if len(own) > 1:
            yield assumed(
                f"The blocks of {name} at {location} were joined as written, though their datums "
                f"differ ({listing(sorted(own))}). Use `where` to keep the times of one."
            )


def _block(keys: Keys, section: Section) -> Iterator[FileSeries]:
    records = [
        (n, item.split(";")) for n, line in section.lines for item in line.split(":") if item
    ]
    try:
        location, channels = keys["LOC"][0][0], _channels(keys)
        timed = keys["TYP"][0][0].upper() == "TN"
        clock: range | Ints | None = None if timed else _steps(keys["TYD"][0])
    except (LookupError, ValueError, ZeroDivisionError):
        raise unreadable(
            f"The block above line {records[0][0]} lacks a whole PAR, LOC, TYP or TYD line. "
            "Export it again."
        ) from None
    for number, fields in records:
        if len(fields) != len(channels) + 2 * timed:
            raise _damaged(number, ";".join(fields))
    if clock is None:
        clock = _clock(records)
    elif len(clock) != len(records):
        raise unreadable(
            f"The block from line {records[0][0]} has {len(records):,} values, where its TYD line "
            f"calls for {len(clock):,}. Check that the file is whole."
        )
    times = Times(np.array(clock)).zoned(1)
    flags: Sequence[str] = ["0"] * len(records)
    for k, (name, units) in enumerate(channels, 2 * timed):
        pairs = [_value(number, fields[k]) for number, fields in records]
        values = np.array([value for value, _ in pairs])
        # Of high and low waters, one quality stands for the kind and the level.
        flags = [flag or shared for (_, flag), shared in zip(pairs, flags, strict=True)]
        values[values == _NO_VALUE] = np.nan
        yield FileSeries({"location": location}, name, units, times, values, flags)


def _channels(keys: Keys) -> list[tuple[str, str | None]]:
    if "MXP" not in keys:
        return [(keys["PAR"][0][0], keys["EHD"][0][-1] if "EHD" in keys else None)]
    units = {fields[0]: fields[-1] for fields in keys.get("MXE", ())}
    return [(fields[1], units.get(fields[0])) for fields in keys["MXP"]]


def _steps(period: list[str]) -> range:
    first, last = _clock([(0, period[:2]), (0, period[2:4])]).tolist()
    return range(first, last + 1, int(period[4]) * _SECONDS[period[5].lower()])


def _clock(moments: Sequence[tuple[int, list[str]]]) -> Ints:
    """From line numbers with dates like 20131201 and times like 0343."""
    texts = [f"{fields[0]}{fields[1]:0>4}".ljust(14, "0") for _, fields in moments]
    digits = np.array([int(text) if text.isdecimal() and len(text) == 14 else 0 for text in texts])
    parts = (digits // 10**power % 100 for power in (8, 6, 4, 2, 0))
    clock, valid = civil_clock("standard", digits // 10**10, *parts)
    if not valid.all():
        number, fields = moments[int(valid.argmin())]
        raise _damaged(number, ";".join(fields))
    return clock


def _value(number: int, text: str) -> tuple[float, str]:
    if not (found := _VALUE.fullmatch(text)):
        raise _damaged(number, text)
    return float(found[1].replace(",", ".")), found[2] and (found[2].lstrip("0") or "0")


def _damaged(number: int, text: str) -> StormtailError:
    return unreadable(f"Line {number} has {quote(text)}, which DIA does not allow there. Mend it.")
