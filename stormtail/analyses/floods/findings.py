"""What Bulletin 17C found, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.findings import level_span, one_or_many, units_of
from stormtail.analyses.core.results import Json
from stormtail.schema.errors import count
from stormtail.schema.wording import describe_level, number


def _station(_: Any, entry: Json) -> str:
    level = describe_level(entry["return_levels"], entry["units"], entry["interval_level"])
    low = count(entry["low_floods"]["count"], "low flood")
    years, unseen = f"{entry['n']:,} years", entry["n"] - len(entry["peaks"])
    years += f", {unseen:,} of them known only from a perception threshold" * bool(unseen)
    skew = f"a {entry['skew_option']} skew of {number(entry['skew'], 2)}"
    return f"{level} It rests on {years}, with {low} and {skew}."


def _stations(_: Any, entries: list[Json]) -> str:
    return (
        f"{len(entries):,} stations were fitted by expected moments. "
        f"{level_span(entries, units_of(entries))}"
    )


bulletin17c = one_or_many(_station, _stations)
