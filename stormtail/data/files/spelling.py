"""How people write numbers, dates and nothing. Python and Arrow's RE2 both read these patterns."""

import re

_POWER = r"(?:[ed][+-]?[0-9]{1,3})?"
POINT_NUMBER = (
    rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[, '’][0-9]{{3}})+)(?:\.[0-9]*)?|\.[0-9]+){_POWER}"
)
COMMA_NUMBER = (
    rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[. '’][0-9]{{3}})+)(?:,[0-9]+)?|,[0-9]+){_POWER}"
)
ANY_NUMBER = re.compile(f"{POINT_NUMBER}|{COMMA_NUMBER}")
MARKED_NUMBER = (
    r"(?:(?P<before>[<>~≤≥]=?) ?)?(?P<number>[+-]?[0-9.,]*[0-9])"
    r"(?P<after>[*#$!?†]{1,3}|[A-Za-z)\]])?"
)
LOOSELY_MARKED_NUMBER = (
    r"(?:(?P<before>[eE*]) ?)?(?P<number>[+-]?[0-9.,]*[0-9])"
    r"(?: ?(?P<after>[*#$!?†]{1,3}|[A-Za-z)\]]|\([A-Za-z*]\)|[eE]st\.?))?"
)
"""Names and places are written so too, as E12 and 4.3 W are."""

_MISSING_WORDS = (
    "|na|n/a|n.a.|#n/a|#na|<na>|nan|-nan|nat|null|none|nil|missing|m|mm|nd|n.d.|n/d|s/d|nodata|no data"
    "|-|--|---|–|—|.|..|...|?|*|**|***|****|*****|******|#value!|#div/0!|#ref!|#num!|#nv"
)
MISSING = frozenset(_MISSING_WORDS.split("|"))
TOTALS = ("total", "sum", "mean", "average", "max", "maximum", "min", "minimum")
TRACE = frozenset(("ip", "t", "tr", "trace"))

_MONTH_NAMES = (
    "january januar janvier enero januari gennaio janeiro jänner",
    "february februar février fevrier febrero februari febbraio fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo mei maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}

_MONTH = "|".join(sorted(MONTHS, key=len, reverse=True))
_GAP = r"(?:st|nd|rd|th)?(?:[-/.,年月] ?| de | of | |\., )"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
CLOCK = (
    r"(?P<hour>[0-9]{1,2})(?:[:h.]?(?P<minute>[0-9]{2})(?:[:.]?(?P<second>[0-9]{2})(?:[.,][0-9]+)?)?)?"
    r" ?(?P<half>am|pm)? ?(?P<utc>z|utc|gmt)?(?:(?P<east>[+-][0-9]{2}):?(?P<east_minutes>[0-9]{2})?)?"
)
DATE = (
    rf"{_WEEKDAY}(?P<a>[0-9]{{1,4}}|{_MONTH}){_GAP}(?P<b>[0-9]{{1,4}}|{_MONTH})"
    rf"(?:月|{_GAP}(?P<c>[0-9]{{1,4}})[日.]?(?:(?:[t_:-]|,? +| at ){CLOCK})?)?"
)
COMPACT_DATE = rf"(?P<a>[0-9]{{4}})m?(?P<b>[0-9]{{2}})(?:(?P<c>[0-9]{{2}})(?:[t _:-]?{CLOCK})?)?"
YEAR_SPAN = r"(?P<a>[12][0-9]{3}) ?[-/–] ?(?P<b>[0-9]{4}|[0-9]{2})"
SAS_DATE = rf"(?P<a>[0-9]{{1,2}})(?P<b>{_MONTH})(?P<c>[0-9]{{2,4}})(?:[ :]{CLOCK})?"

_VALUE = re.compile(
    re.sub(
        r"\?P<\w+>",
        "?:",
        "|".join(
            (
                POINT_NUMBER,
                COMMA_NUMBER,
                DATE,
                COMPACT_DATE,
                SAS_DATE,
                r"[0-9]+:[0-9:]+|\([0-9.,]+\)|[0-9.,]+-|[+-]?[0-9.,]*[0-9][*#]",
            )
        ),
    )
)


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time of day."""
    return len(cell) < 60 and _VALUE.fullmatch(cell.strip().lower()) is not None


def is_word(cell: str) -> bool:
    return not is_value(cell) and cell.strip().lower() not in MISSING
