"""What the sentences that state findings share."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from stormtail.analyses.core.results import Json, succeeded
from stormtail.schema.errors import listing
from stormtail.schema.wording import main_level, span

Describe = Callable[[Any, Json], str]
"""Of the options and the whole result."""


def one_or_many(
    one: Callable[[Any, Json], str], many: Callable[[Any, list[Json]], str]
) -> Describe:
    """From the only series that succeeded, or from all that did."""

    def describe(options: Any, result: Json) -> str:
        entries = succeeded(result["series"])
        return one(options, entries[0]) if len(entries) == 1 else many(options, entries)

    return describe


def units_of(entries: Iterable[Json]) -> str | None:
    """Those that all share."""
    units = {entry.get("units") for entry in entries}
    return units.pop() if len(units) == 1 else None


def shared_units(result: Json) -> str | None:
    """Those of a whole result's values, unless its series differ in them."""
    return result.get("units") or units_of(succeeded(result["series"]))


def tally(names: Iterable[object]) -> str:
    """Like "gev at 12, gumbel at 3"."""
    return listing([f"{name} at {times:,}" for name, times in Counter(names).most_common()], 4)


def level_span(entries: Sequence[Json], units: str | None, table: str = "return_levels") -> str:
    rows = [main_level(entry[table]) for entry in entries if entry.get(table)]
    if not rows:
        return ""
    return f"The {rows[0]['period']:,.10g}-year level ranges {span((row['level'] for row in rows), units)}."
