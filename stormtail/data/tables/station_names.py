"""Match the name of a station in one table to its name in another."""

from collections import Counter
from collections.abc import Callable, Collection


def name_finder(names: Collection[str]) -> Callable[[str], str]:
    """A text table reads the station 007 as the number 7, so leading zeros count only if they must."""
    counts = Counter(map(_without_zeros, names))
    bare = {short: name for name in names if counts[short := _without_zeros(name)] == 1}
    return lambda name: name if name in names else bare.get(_without_zeros(name), name)


def _without_zeros(name: str) -> str:
    return name.lstrip("0") if name.isdecimal() else name
