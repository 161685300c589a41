"""The columns of an analysis' tables, and their units, as the result's type declares them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from typing_extensions import is_typeddict

Held = TypeVar("Held")
_OF_VALUES = "{}"


@dataclass(frozen=True)
class _Units:
    pattern: str
    """`{}` stands for the units that an enclosing field gives, or else for those of the series."""


Measured = Annotated[Held, _Units(_OF_VALUES)]
"""In the units of the series."""
PerYear = Annotated[Held, _Units("{} year-1")]
PerHour = Annotated[Held, _Units("{} hour-1")]
Years = Annotated[Held, _Units("year")]
Hours = Annotated[Held, _Units("hour")]
Ratio = Annotated[Held, _Units("1")]


class Declared(NamedTuple):
    types: frozenset[type]
    pattern: str | None

    def units(self, of_series: str | None) -> str | None:
        if self.pattern is None or (_OF_VALUES in self.pattern and not of_series):
            return None
        return self.pattern.format(of_series)


def _unwrapped(hint: Any, outer: str | None) -> tuple[list[Any], str | None]:
    """The types that a field may hold besides null, and the pattern of its units."""
    if get_origin(hint) is Annotated:
        hint, *notes = get_args(hint)
        own = next((note.pattern for note in notes if isinstance(note, _Units)), None)
        return _unwrapped(hint, own.format(outer or _OF_VALUES) if own else outer)
    choices = get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint]
    return [choice for choice in choices if choice is not NoneType], outer


def _columns(row: Any, prefix: str, outer: str | None) -> Iterator[tuple[str, Declared]]:
    for name, hint in get_type_hints(row, include_extras=True).items():
        choices, pattern = _unwrapped(hint, outer)
        first, origin = choices[0], get_origin(choices[0])
        if name in ("error", "warnings") or origin is Literal:
            yield prefix + name, Declared(frozenset([str]), None)
        elif is_typeddict(first):
            yield from _columns(first, f"{prefix}{name}_", pattern)
        elif origin is list and not is_typeddict(get_args(first)[0]):
            yield prefix + name, Declared(frozenset([str]), None)
        elif first in (bool, int, float, str):
            yield prefix + name, Declared(frozenset(choices), pattern if first is float else None)


@cache
def declared_columns(result: Any, path: tuple[str, ...]) -> dict[str, Declared]:
    """Named as `flat` names them. Those that depend on the request, such as `at_year`, are absent."""
    row, pattern = result, None
    for name in path:
        (rows,), pattern = _unwrapped(get_type_hints(row, include_extras=True)[name], pattern)
        (row,) = get_args(rows)
    return dict(_columns(row, "", pattern))
