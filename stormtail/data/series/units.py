"""The units that Stormtail can tell apart and convert."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stormtail.numerics.arrays import Floats, to_digits
from stormtail.schema.errors import StormtailError, listing, quote

_FOOT = 0.3048
_IN_NAME = re.compile(r".*\S\s*[(\[]([^()\[\]]{1,20})[)\]]")


class Unit(NamedTuple):
    name: str
    kind: str
    size: float
    """In the kind's SI unit."""
    zero: float = 0.0
    """Where this unit's zero lies, in the SI unit."""


def _metric(prefix: str) -> str:
    return " ".join(prefix + word for word in ("metre", "metres", "meter", "meters"))


_SPELLINGS = {
    Unit("mm", "length", 0.001): _metric("milli"),
    Unit("cm", "length", 0.01): _metric("centi"),
    Unit("dm", "length", 0.1): _metric("deci"),
    Unit("m", "length", 1.0): _metric(""),
    Unit("in", "length", 0.0254): "inch inches",
    Unit("ft", "length", _FOOT): "foot feet",
    Unit("m3/s", "discharge", 1.0): "m3s-1 m3/sec cumec cumecs",
    Unit("l/s", "discharge", 0.001): "ls-1 l/sec",
    Unit("ft3/s", "discharge", _FOOT**3): "cfs ft3s-1 ft3/sec",
    Unit("m/s", "speed", 1.0): "ms-1 m/sec",
    Unit("km/h", "speed", 1 / 3.6): "kmh-1 km/hr kph",
    Unit("kt", "speed", 1852 / 3600): "kts kn knot knots",
    Unit("mph", "speed", 0.44704): "mi/h",
    Unit("°C", "temperature", 1.0, 273.15): "degc degreec degreesc celsius degreecelsius",
    Unit("°F", "temperature", 5 / 9, 459.67 * 5 / 9): "degf degreef degreesf fahrenheit",
    Unit("K", "temperature", 1.0): "kelvin degk",
    Unit("Pa", "pressure", 1.0): "pascal",
    Unit("hPa", "pressure", 100.0): "mb mbar millibar",
}
_UNITS = {
    spelling: unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.name.lower(), *others.split())
}


def find_unit(text: str | None) -> Unit | None:
    """Letter case, spaces and the ways to write a power play no part."""
    plain = (text or "").lower().replace("³", "3").replace("º", "°")
    return _UNITS.get(re.sub(r"[\s_^*]", "", plain))


def units_in_name(name: str) -> str | None:
    """As in "level (m)"."""
    return match[1] if (match := _IN_NAME.fullmatch(name)) else None


def differ(one: str | None, other: str | None) -> bool:
    """Whether both are known, and are not the same unit."""
    units = {find_unit(one), find_unit(other)}
    return len(units) == 2 and None not in units


def conversion(source: str | None, target: str) -> tuple[Unit, Unit]:
    if source is None:
        detail = "The values have no units to convert from. Give `units` too."
        raise StormtailError("invalid_request", detail).within("series.convert_to")
    old, new = _require_known(source), _require_known(target)
    if old.kind != new.kind:
        alike = [unit.name for unit in _SPELLINGS if unit.kind == old.kind]
        detail = (
            f"The values are a {old.kind} in {old.name}, and {new.name} is a {new.kind}. "
            f"Choose from: {listing(alike)}."
        )
        raise StormtailError("invalid_request", detail).within("series.convert_to")
    return old, new


def _require_known(text: str) -> Unit:
    if (unit := find_unit(text)) is None:
        names = listing([known.name for known in _SPELLINGS], 20)
        detail = f"{quote(text)} cannot be converted. The known units are {names}."
        raise StormtailError("invalid_request", detail).within("series.convert_to")
    return unit


@np.errstate(all="ignore")
def convert(values: Floats, old: Unit, new: Unit) -> Floats:
    """Rounded to 13 digits, so that 68 °F is 20 °C exactly and does not pass that threshold."""
    if old == new:
        return values
    scaled, shift = values * (old.size / new.size), (old.zero - new.zero) / new.size
    return to_digits(scaled + shift, np.abs(scaled) + abs(shift))


def commonest_units(stated: Iterable[str | None]) -> str | None:
    return next((name for name, _ in Counter(filter(None, stated)).most_common(1)), None)


def are_same(one: str | None, other: str | None) -> bool:
    """Values with no units are taken to be in the others'."""
    if not one or not other:
        return True
    known = find_unit(one)
    return (
        known == find_unit(other)
        if known
        else "".join(one.split()).lower() == "".join(other.split()).lower()
    )


def are_convertible(one: str | None, other: str | None) -> bool:
    first, second = find_unit(one), find_unit(other)
    return are_same(one, other) or bool(first and second and first.kind == second.kind)


def in_units(values: Floats, source: str | None, target: str | None) -> Floats:
    """Converted where the two differ, or refused if they cannot be."""
    if are_same(source, target):
        return values
    old, new = find_unit(source), find_unit(target)
    if not (old and new and are_convertible(source, target)):
        detail = f"Values in {quote(source)} cannot be converted to {quote(target)}."
        raise StormtailError("invalid_request", f"{detail} Send them in {quote(target)}.")
    return convert(values.astype(float), old, new)
