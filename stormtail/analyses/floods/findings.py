"""What Bulletin 17C found, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.findings import level_span, one_or_many, units_of
from stormtail.analyses.core.results import Json
from stormtail.schema.errors import count
from stormtail.schema.wording import describe_level, number


def _station(_: Any, entry: Json) -> str:
    level = describe_level(entry["return_levels"], entry["units"], entry["interval_level"])
    low = count(entry["low_floods"]["count"], "low flood")
    return f"{level} It rests on {entry['n']:,} years, with {low} and a skew of {number(entry['skew'], 2)}."


def _stations(_: Any, entries: list[Json]) -> str:
    return (
        f"{len(entries):,} stations were fitted by expected moments. "
        f"{level_span(entries, units_of(entries))}"
    )


bulletin17c = one_or_many(_station, _stations)
