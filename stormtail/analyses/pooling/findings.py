"""What each pooled analysis found, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.findings import level_span, one_or_many, units_of
from stormtail.analyses.core.results import Json, succeeded
from stormtail.schema.wording import (
    main_level,
    number,
    span,
    with_units,
)


def pooling(_: Any, result: Json) -> str:
    entries = succeeded(result["series"])
    levels = level_span(entries, units_of(entries))
    if not (region := result["region"]):
        return f"Each of the {len(entries):,} sites has a region of its own. {levels}"
    h1 = region["heterogeneity"]["h1"]
    verdict = (
        "acceptably homogeneous"
        if h1 < 1
        else "possibly heterogeneous"
        if h1 < 2
        else "heterogeneous"
    )
    return (
        f"The region of {region['sites']:,} sites and {region['station_years']:,} station-years is {verdict} "
        f"(H = {number(h1, 2)}), and its growth curve is {region['distribution']}. {levels}"
    )


def _curves(_: Any, entry: Json) -> str:
    if not entry["curves"]:
        return "The curves were fitted, and no return level was asked for."
    period = main_level(entry["curves"])["period"]
    rows = sorted(
        (row for row in entry["curves"] if row["period"] == period), key=lambda row: row["hours"]
    )
    ends = [
        f"{with_units(number(row['level']), entry['units'])} in {row['duration']}"
        for row in (rows[0], rows[-1])
    ]
    return f"The {period:,.10g}-year depth is {' and '.join(dict.fromkeys(ends))}."


def _curves_of_many(_: Any, entries: list[Json]) -> str:
    exponents = span(entry["parameters"]["exponent"] for entry in entries)
    return f"Curves were fitted at {len(entries):,} sites, whose exponent of duration ranges {exponents}."


def surface(_: Any, result: Json) -> str:
    entries = succeeded(result["series"])
    text = (
        f"One surface was fitted to {result['n']:,} annual values from {len(entries):,} stations."
    )
    return f"{text} {level_span(entries, result['units'])}"


idf = one_or_many(_curves, _curves_of_many)
