"""What the analysis of the tide found, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.findings import one_or_many, units_of
from stormtail.analyses.core.results import Json
from stormtail.schema.wording import (
    number,
    span,
    with_units,
)


def _tide(_: Any, entry: Json) -> str:
    units, regime = (
        entry["units"],
        (entry["regime"] or "too small to classify").replace("_", ", mainly "),
    )
    text = (
        f"The tide is {regime}, with a mean range of "
        f"{with_units(number(entry['tidal_range']['mean']), units)}."
    )
    if not entry["events"]:
        return text
    highest = max(entry["events"], key=lambda event: event["residual"])
    return (
        f"{text} The largest surge among the events is "
        f"{with_units(number(highest['residual']), units)}, at {highest['time']}."
    )


def _tides(_: Any, entries: list[Json]) -> str:
    ranges = span((entry["tidal_range"]["mean"] for entry in entries), units_of(entries))
    return f"The mean tidal range at the {len(entries):,} gauges runs {ranges}."


tide = one_or_many(_tide, _tides)
