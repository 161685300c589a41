"""Find where a table starts among title lines, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from stormtail.data.files.separators import Line
from stormtail.data.files.spelling import ANY_NUMBER, MISSING, TOTALS, is_value, is_word
from stormtail.data.files.time_names import name_key, names_time
from stormtail.data.files.upload import ambiguous, unreadable
from stormtail.data.series.units import units_in_name

_LOOK = 40
"""Columns enough to tell names from data."""
_NO_NAMES = {word for word in MISSING if len(word) > 2 or word == "na"} | {"inf", "infinity"}
_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|°\w?|deg\w*|[cmk]?m|in|ft|cfs|kt|kn|k|c|h|s|yr|days|hours|[hk]?pa|mbar|volts?|utc|[a-z0-9³²^]{1,4}/\w{1,4}"
    r"|m\d? ?s-1|[ymdh]{2,4}([-/.: ][ymdhs]{2,4})+|yyyy",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*")
_KEYS = re.compile(
    "station(id|name)?|site|name|id|lat(itude)?|lon(gitude)?|elevation|altitude|units?|parameter"
    "|variable|source|timezone"
)
_TIME_NAME = re.compile(r"X?((?:1[5-9]|2[0-2])[0-9]{2}|[0-9]{4}-[0-9]{2}(?:-[0-9]{2})?)")


@dataclass(frozen=True)
class Header:
    names: list[str] | None
    units: list[str | None]
    width: int
    start: int
    """The line of the first row of data."""
    skipped: int = 0
    """Lines above that were neither names nor units."""
    former: list[str] | None = None
    """Another line, which earlier releases took for the names."""


class _Above(NamedTuple):
    """A line above the data."""

    number: int
    cells: list[str]
    comment: bool


def is_comment(cells: Sequence[str]) -> bool:
    first = cells[0].lstrip()
    return first.startswith(("#", "//", "%")) and not first.upper().startswith(
        ("#N", "#V", "#DIV", "#REF")
    )


def filled_width(cells: Sequence[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def find_header(lines: Sequence[Line], given: int | None, spaced: str | None) -> Header:
    """`lines` are the first few thousand that are not blank.

    Where spaces part the cells, `spaced` is the text from line 1, which shows how they line up.
    """
    start = (
        _first_data(lines)
        if given is None
        else next((k for k, line in enumerate(lines) if line[0] > given), len(lines))
    )
    if start == len(lines):
        raise unreadable(
            "No rows of numbers were found. Send a table with a row for each observation, or "
            "give `separator`."
        )
    body = [cells for _, cells in lines[start : start + 200] if not is_comment(cells)]
    body = body or [lines[start][1]]
    usual = Counter(map(filled_width, body)).most_common(1)[0][0]
    widest = max(
        (filled_width(cells) for cells in body if is_value(cells[0]) or len(cells) == len(body[0])),
        default=usual,
    )
    above = [_Above(number, _bare(cells), is_comment(cells)) for number, cells in lines[:start]]
    if spaced is None and (numbered := _with_row_numbers(lines, start, usual)):
        return numbered
    above = [line for line in above if any(re.search(r"\w", cell) for cell in line.cells)]
    if given is not None:
        fitting = candidates = [line for line in above if line.number == given]
    else:
        fitting = _as_wide(above[-6:], usual)
        candidates = _may_be_names(fitting, body)
    # Earlier releases took the last of these lines for the names, unless it held units.
    former = _last_names(fitting)[0].cells if fitting else None
    if not candidates:
        first = lines[start][0]
        if given is None and above and _is_measurements(above[-1].cells, body):
            first = above.pop().number
        return Header(None, [None] * widest, widest, first, len(above), former)

    chosen, below = _last_names(candidates)
    timed = [line for line in candidates if len(line.cells) >= usual and _names_time(line.cells)]
    if timed and not _names_time(chosen.cells):
        chosen = next((line for line in reversed(timed) if not _is_units(line.cells)), timed[0])
        after = candidates[candidates.index(chosen) + 1 :]
        below = next((line for line in after if _is_units(line.cells, 3)), None)
    names = _line_up(chosen.cells, body, usual, spaced is not None)
    units = below.cells if below else []
    if below and spaced is not None and len(units) < len(names) == len(chosen.cells):
        text = spaced.split("\n", below.number)
        units = _under_names(text[chosen.number - 1], text[below.number - 1], units, len(names))
    found = [unit.strip("()[] -") or None for unit in units] + [None] * len(names)
    merged = [unit or other for unit, other in zip(found, map(units_in_name, names), strict=False)]
    skipped = len(above) - 1 - bool(units)
    former = None if former is chosen.cells else former
    return Header(names, merged, len(names), lines[start][0], skipped, former)


def _with_row_numbers(lines: Sequence[Line], start: int, width: int) -> Header | None:
    """Loggers name their column of row numbers #, which else starts a comment."""
    names = [cell.strip() for cell in lines[start - 1][1][:width]] if start else []
    if len(names) < width or names[0] != "#" or not (all(names) and _names_time(names)):
        return None
    units = [*map(units_in_name, names)]
    return Header(names, units, width, lines[start][0], start - 1, [""] * width)


def _as_wide(above: Sequence[_Above], usual: int) -> list[_Above]:
    """The lines that are wide enough to hold names. Comments count only if no other is."""
    least = 1 if usual == 1 else max(2, usual // 2)
    fitting = [
        line for line in above if sum(map(bool, line.cells)) >= least or len(line.cells) == usual
    ]
    return [line for line in fitting if not line.comment] or [
        line for line in fitting if sum(cell[:1] not in "([" for cell in line.cells) == usual
    ]


def _last_names(lines: Sequence[_Above]) -> tuple[_Above, _Above | None]:
    """The last line, or the last but one and its units."""
    last = lines[-1]
    if len(lines) > 1 and _is_units(last.cells) and len(lines[-2].cells) >= len(last.cells):
        return lines[-2], last
    return last, None


def _names_time(cells: Sequence[str]) -> bool:
    return any(map(names_time, cells[:_LOOK]))


def _may_be_names(lines: Sequence[_Above], body: Sequence[Sequence[str]]) -> list[_Above]:
    """What stands above a key and its value is more of the same, unless it names the time."""
    keyed = [line.number for line in lines if _is_key_and_value(line.cells, body)]
    return [
        line
        for line in lines
        if line.number not in keyed and not _is_measurements(line.cells, body)
        if line.number > max(keyed, default=0) or _names_time(line.cells)
    ]


def _is_key_and_value(cells: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    if not 2 <= len(cells) <= 3:
        return False
    if cells[0].endswith((":", "=")) and not cells[-1].endswith(":"):
        return True
    last = cells[-1]
    if _DATE.fullmatch(last) and not any(_DATE.fullmatch(cell) for cell in cells[:-1]):
        return len(cells) == 3 or not is_word(body[0][0])
    # A column of dates is not named "station" or "latitude".
    return len(cells) == 2 and bool(_KEYS.fullmatch(name_key(cells[0])) and _DATE.match(body[0][0]))


def _is_measurements(cells: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    """Numbers like those below them, with no time. Numbered columns are names."""
    numbers = {k: x for k, cell in enumerate(cells[1:_LOOK], 1) if (x := _number(cell)) is not None}
    if not numbers or any(map(is_word, cells[1:_LOOK])) or names_are_times(cells):
        return False
    if cells[0] and cells[0].lower() not in TOTALS:
        return False
    if any(x % 1 or "." in cells[k] for k, x in numbers.items()):
        return True
    if all(b - a == 1 for a, b in pairwise(numbers.values())) and min(numbers.values()) <= 1:
        return False
    for k, number in numbers.items():
        below = [row[k].strip() for row in body if k < len(row) and _number(row[k]) is not None]
        values = [_number(cell) or 0.0 for cell in below]
        if (
            not all(x % 1 == 0 for x in values)
            or not values
            or not min(values) <= number <= max(values)
        ):
            return False
    return True


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell.strip()) else None


def _under_names(names: str, line: str, units: list[str], width: int) -> list[str]:
    """Each unit goes to the name that it stands under or, if they do not line up, to the last."""
    tops, own = ([m.span() for m in re.finditer(r"[^\s#]+", x.expandtabs())] for x in (names, line))
    places = [
        max(range(len(tops)), key=lambda k: min(stop, tops[k][1]) - max(start, tops[k][0]))
        for start, stop in own
    ]
    under_time = any(names_time(names.expandtabs()[slice(*tops[k])]) for k in places)
    if (
        len(tops) != width
        or len(set(places)) != len(units)
        or (under_time and not _names_time(units))
    ):
        return [""] * (width - len(units)) + units
    placed = dict(zip(places, units, strict=True))
    return [placed.get(k, "") for k in range(width)]


def _bare(cells: Sequence[str]) -> list[str]:
    bare = [cell.strip() for cell in cells[: filled_width(cells)]]
    if is_comment(cells):
        first = bare[0].lstrip("#/% ")
        bare = [first, *bare[1:]] if first else bare[1:]
    return bare


def _is_units(cells: Sequence[str], one_in: int = 2) -> bool:
    filled = [cell for cell in cells[:_LOOK] if cell]
    return one_in * sum(_UNIT.fullmatch(cell) is not None for cell in filled) >= len(filled)


def _is_dated_reading(cells: Sequence[str]) -> bool:
    """A date and numbers. The label before them may be a word where others are numbers, as ctrl is."""
    dates = [cell for cell in cells if not ANY_NUMBER.fullmatch(cell.strip())]
    return len(cells) > len(dates) == 1 and all(map(is_value, cells))


def _first_data(lines: Sequence[Line]) -> int:
    rows = [cells[:_LOOK] for _, cells in lines]
    late = [row for row in rows[len(rows) // 2 :][-100:] if not is_comment(row)]
    values = Counter(k for row in late for k, cell in enumerate(row) if is_value(cell))
    words = Counter(k for row in late for k, cell in enumerate(row) if is_word(cell))
    numeric = sorted(k for k in values if values[k] >= words[k])
    widest = max(map(filled_width, late), default=0)

    def is_data(k: int) -> bool:
        cells = [rows[k][j] for j in numeric if j < len(rows[k])]
        if (
            not cells
            or is_comment(rows[k])
            or (is_word(cells[0]) and not _is_dated_reading(cells[1:]))
            or (names_are_times(rows[k]) and k + 1 < len(rows) and not names_are_times(rows[k + 1]))
        ):
            return False
        if not cells[0].strip() and k == 0 and len(rows) > 1 and rows[1][0].strip():
            return False  # a header whose first name is blank
        return any(map(is_value, cells))

    def is_title(k: int) -> bool:
        """Such a line can start with a number, but names follow it."""
        untidy = (
            any(map(is_word, (rows[k][j] for j in numeric if j < len(rows[k]))))
            or filled_width(rows[k]) <= numeric[-1]
            or (filled_width(rows[k]) > widest and any(map(_names_time, rows[k + 1 : k + 4])))
        )
        return untidy and any(
            all(not is_value(cell) for cell in row) and filled_width(row) > max(numeric[-1], 1)
            for row in rows[k + 1 : k + 4]
            if not is_comment(row)
        )

    start = next((k for k in range(len(rows)) if is_data(k) and not is_title(k)), len(rows))
    while 0 < start < len(rows) and {cell.strip().lower() for cell in rows[start - 1]} <= _NO_NAMES:
        start -= 1
    return start


def time_in(name: str) -> str | None:
    """The year or date that names a column. R puts an X before it."""
    match = _TIME_NAME.fullmatch(name.strip())
    return match[1] if match else None


def names_are_times(cells: Sequence[str]) -> bool:
    """Whether a row is labels around a run of years or dates: a header of a table on its side."""
    filled = [cell for cell in cells[1:_LOOK] if cell.strip()]
    times = [time for cell in filled if (time := time_in(cell))]
    if len(times) < 5 or any(is_value(c) and not time_in(c) for c in filled) or is_value(cells[0]):
        return False
    if all(time.isdecimal() for time in times):
        return all(0 < int(b) - int(a) < 4 for a, b in pairwise(times)) and not time_in(cells[0])
    return not any(time.isdecimal() for time in times)


def _line_up(
    names: list[str], body: Sequence[Sequence[str]], usual: int, spaced: bool
) -> list[str]:
    if spaced and len(names) > usual:
        joined: list[str] = []
        for name in names:
            if joined and (name.startswith(("(", "[")) or len(joined) == usual == 2):
                joined[-1] += f" {name}"
            else:
                joined.append(name)
        names = joined
    if len(names) + 1 == usual:
        if [cells[0] for cells in body] == [str(k + 1) for k in range(len(body))]:
            return ["", *names]  # R writes row numbers, and no name for them
        clocks = [
            k for k, cell in enumerate(body[0]) if spaced and re.fullmatch(r"\d\d?:[\d:]+", cell)
        ]
        if clocks:
            return [*names[: clocks[0]], "clock", *names[clocks[0] :]]
    if len(names) < usual or (spaced and len(names) > max(map(len, body))):
        raise ambiguous(
            f"The header has {len(names)} names and the rows have {usual} cells, so they cannot "
            "be matched. "
            "Look for decimal commas in a comma-separated file, or give `separator` or "
            "`header_row` (0 for none).",
            "header_row",
        )
    return names


def unique_names(names: Sequence[str]) -> list[str]:
    """Blank names are numbered, and a repeated name takes _2, _3 and so on."""
    made: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for k, given in enumerate(names):
        name = base = (
            "".join(c if c.isprintable() else " " for c in given).strip()[:190] or f"column_{k + 1}"
        )
        while name in made:
            repeats[base] += 1
            name = f"{base}_{repeats[base] + 1}"
        made[name] = None
    return list(made)
