"""The names that people give to columns of time."""

import re
import unicodedata

_WATER_YEAR = "wateryear wy hydrologicalyear"
ROLES = {
    role: frozenset(names.split())
    for role, names in {
        "year": f"year years yr yy yyyy ano anio anyo jahr annee jaar anno 年 {_WATER_YEAR}",
        "water_year": _WATER_YEAR,
        "month": "month mnth mon mo mm mes monat mois maand mese 月",
        "day": "day dy dd da dia tag jour dag giorno 日",
        "hour": "hour hr hh hora stunde heure uur ora 時 时",
        "minute": "minute min mn mi mm minuto",
        "second": "second sec ss",
        "day_of_year": "doy dayofyear yday julianday jday",
        "date": "date dates datetime time timestamp fecha datum data zeit tijd messdatum yyyymmdd "
        "yyyymm yearmonth 年月 年月日 年月日時 日付 日時 日期",
        "clock": "time clock hour hora zeit uhrzeit heure tijd hhmm hrmn",
    }.items()
}


def name_key(name: str) -> str:
    """Without case, accents, punctuation, units or zone."""
    bare = re.sub(r"[(\[].*", "", unicodedata.normalize("NFKD", name.lower()))
    latin = re.sub(r"[^a-z0-9]", "", bare).removesuffix("utc")
    return latin or re.sub(r"\W", "", bare)


def names_time(name: str) -> bool:
    return (key := name_key(name)) in ROLES["date"] or key in ROLES["year"]
