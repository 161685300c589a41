"""Numbers and levels in words, the same in a finding, a report and a notebook."""

import math
from collections.abc import Iterable, Mapping, Sequence
from string import ascii_uppercase
from typing import Any


def _known(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def _to_place(value: float, place: int) -> str:
    """Rounded to 10 to the power of minus `place`."""
    if place > 8 or abs(value) >= 1e12:
        return f"{value:.3g}".replace("-", "−")
    return f"{round(value, place) + 0:,.{max(place, 0)}f}".replace("-", "−")


def number(value: float | None, digits: int = 3) -> str:
    if value is None or not _known(value):
        return "—"
    if value == 0 or (isinstance(value, int) and abs(value) < 1e12):
        return _to_place(value, 0)
    text = _to_place(value, digits - 1 - math.floor(math.log10(abs(value))))
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def in_column(name: str, value: float, digits: int = 4) -> str:
    """As `number`, except that a year or a return period is written whole and with no comma."""
    whole = (
        name.endswith(("year", "period", "time", "first", "last", "start", "end"))
        and value % 1 == 0
    )
    return f"{value:.0f}" if whole else number(value, digits)


def describe_duration(iso: str) -> str:
    """A duration of one unit, such as "PT6H", in words."""
    units = {
        "PY": "year",
        "PM": "month",
        "PD": "day",
        "PTH": "hour",
        "PTM": "minute",
        "PTS": "second",
    }
    amount = iso.strip(ascii_uppercase)
    return f"{amount} {units[iso.replace(amount, '')]}{'' if amount == '1' else 's'}"


def rounded(value: float | None, error: float | None) -> str:
    """To the second digit of its standard error, since more would claim too much."""
    if value is None or not error or not (_known(value) and _known(error)):
        return number(value, 4)
    place = 1 - math.floor(math.log10(error))
    return _to_place(value, max(place, 1 - math.floor(math.log10(abs(value) or 1))))


def with_units(text: str, units: str | None) -> str:
    return f"{text}\N{NO-BREAK SPACE}{units}" if units else text


def percent(share: float | None) -> str:
    return "—" if share is None or not _known(share) else f"{number(100.0 * share)}%"


def p_text(p_value: float | None) -> str:
    if p_value is not None and p_value < 0.001:
        return "p\N{NO-BREAK SPACE}<\N{NO-BREAK SPACE}0.001"
    return f"p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{number(p_value, 2)}"


def describe_at(at: Mapping[str, Any]) -> str:
    shown = {name: "as observed" if value is None else value for name, value in at.items()}
    return ", ".join(
        f"{n} {v:.6g}" if isinstance(v, float) else f"{n} {v}" for n, v in shown.items()
    )


def span(values: Iterable[float | None], units: str | None = None) -> str:
    """Like "from 2 to 5 m"."""
    known = [value for value in values if value is not None and _known(value)]
    return (
        with_units(f"from {number(min(known))} to {number(max(known))}", units)
        if known
        else "nowhere"
    )


def main_level(levels: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    """The 100-year level if there is one, and else the rarest, under the first conditions."""
    return max(levels, key=lambda row: (row["period"] == 100, row["period"]))


def describe_level(
    levels: Sequence[Mapping[str, Any]], units: str | None, share: float | None
) -> str:
    """The main level and its interval in a sentence. `share` is the interval's level."""
    if not levels:
        return "No return level was asked for."
    row = main_level(levels)
    name = f"The {row['period']:,.10g}-year level" + (
        f" at {describe_at(at)}" if (at := row.get("at")) else ""
    )
    if not _known(row["level"]):
        return f"{name} is not defined."
    level, lower, upper = (
        rounded(row[key], row["standard_error"]) for key in ("level", "lower", "upper")
    )
    interval = f"{percent(share)} interval" if share else "interval"
    ends = {
        (True, True): f"runs from {lower} to {with_units(upper, units)}",
        (True, False): f"starts at {with_units(lower, units)} and has no upper bound",
        (False, True): f"ends at {with_units(upper, units)} and has no lower bound",
        (False, False): "could not be bounded",
    }
    return (
        f"{name} is {with_units(level, units)}, and its {interval} "
        f"{ends[_known(row['lower']), _known(row['upper'])]}."
    )
