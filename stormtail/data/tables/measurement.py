"""Guess which column of a table was measured, as against those that name, place or grade it."""

import re
from collections.abc import Collection, Sequence

from stormtail.data.places import geographic_axis
from stormtail.data.tables.manifest import ColumnInfo

_IDENTIFIER = re.compile(
    r"(.*[\W_])?(id|ids|no|nr|num|number|nummer|code|codigo|key)|num[\W_].*"
    r"|(station|stations|stn|site|gauge|gage|estacion|poste|location|cell|source|sou|sta)(id|no)?"
    r"|indicativo|wban|usaf|wmo|member|ensemble|realization|record|cycle|row|#"
)
_FLAG = re.compile(
    r"(.*[\W_])?(flag|flags|qc|qa|qual|quality|kvalitet|status|statut|cd|attributes|grade)([\W_].*)?"
    r"|qn([\W_].*)?|.*flag|missing_days"
)
_PLACE_OR_TIME = re.compile(
    r"(nav_|r)?(lon|lat)(gitude?|itude?)?|long|lng|x|y|easting|northing|alt|alti|altitude?"
    r"|elev|elevation|year|water.?year|wy|month|day|hour|hr|minute|time|date|doy|day_of_year|dayl\(s\)"
)
_SECONDARY = re.compile(
    r"(.*[\W_])?(code|dir|wdir|mwd|dd|ddvec|wd|dau|duration|stdev|err|error|uncertainty)([\W_].*)?"
    r"|.+_(sd|std)|.*(direction|direcci[oó]n|richt[iu]ng|riktning|retning|predict|battery|battv).*"
)
"""Codes, directions, durations, errors, predictions and batteries are seldom what is wanted."""
_DATE = re.compile(r"(1[6-9]|2[0-2])\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,2}")


def is_identifier(name: str) -> bool:
    return _IDENTIFIER.fullmatch(name.lower()) is not None


def is_flag(name: str) -> bool:
    return _FLAG.fullmatch(name.lower()) is not None


def may_be_measured(name: str) -> bool:
    """By its name, it neither identifies, grades, places nor dates a row."""
    bare = name.lower().partition(" (")[0]
    # With its units, an elevation is likelier to be a lake's than a station's.
    return not (is_identifier(bare) or is_flag(bare) or _PLACE_OR_TIME.fullmatch(name.lower()))


def _describes_rows(column: ColumnInfo, names: Collection[str]) -> bool:
    name = column.name.lower()
    grades_another = name.startswith("q") and name[1:].lstrip("_") in names
    placed = geographic_axis(column.units, None) is not None
    dates = " since " in (column.units or "")
    return grades_another or placed or dates or not may_be_measured(name)


def _holds_dates(column: ColumnInfo) -> bool:
    """Its least and its greatest number are both like 19800712, perhaps with a time of day."""
    return all(x is not None and _DATE.fullmatch(f"{x:.15g}") for x in (column.min, column.max))


def measured_columns(columns: Sequence[ColumnInfo]) -> list[ColumnInfo]:
    """Those that could be the measurement."""
    names = {column.name.lower() for column in columns}
    numeric = [c for c in columns if c.type == "number" and c.count]
    measured = [c for c in numeric if not _describes_rows(c, names)]
    # A lone x or y is no coordinate.
    return measured or [c for c in numeric if c.name in "xyXY" and not {"x", "y"} <= names]


def likely_measurement(columns: Sequence[ColumnInfo], labels: Collection[str] = ()) -> str | None:
    """`labels` are columns whose values behave like station or row numbers."""
    measured = measured_columns(columns)
    fullest = max((column.count for column in measured), default=0)

    def rank(column: ColumnInfo) -> tuple[bool, ...]:
        """Of equals, the first in the file is taken."""
        return (
            column.min != column.max and column.name not in labels,
            not _holds_dates(column),
            column.name.lower() == "value",
            not _SECONDARY.fullmatch(column.name.lower()) and column.units != "degrees",
            column.count >= fullest / 2,
            column.units is not None,
        )

    return max(measured, key=rank).name if measured else None
