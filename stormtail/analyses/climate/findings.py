"""What each analysis of changing climates found, in a sentence or two."""

from typing import Any

from stormtail.analyses.core.findings import one_or_many, units_of
from stormtail.analyses.core.results import Json
from stormtail.schema.errors import count
from stormtail.schema.wording import number, percent, span, with_units


def _quantity(row: Json) -> str:
    return (
        f"{row['period']:g}-year level"
        if row.get("period")
        else f"{percent(row['probability'])} quantile"
    )


def _projection(_: Any, entry: Json) -> str:
    scenarios, units, parts = (
        count(len(entry.get("scenarios") or ()), "scenario"),
        entry["units"],
        [],
    )
    across = (
        f", as a median over {scenarios}"
        if entry.get("scenarios")
        else ", as a median over the scenarios"
    )
    for row in entry.get("change", [])[-1:]:
        change = with_units(number(row["absolute"]["median"]), units)
        parts.append(
            f"From {row['first']} to {row['last']}, the {_quantity(row)} changes by {change}{across}."
        )
    if not parts and entry.get("ensemble"):
        row = entry["ensemble"][-1]
        parts.append(
            f"In {row['year']} the {_quantity(row)} is {with_units(number(row['median']), units)}{across}."
        )
    if life := entry.get("design_life"):
        if life.get("level"):
            parts.append(
                f"The level for the design life is {with_units(number(life['level']['median']), units)}."
            )
        if life.get("risk"):
            parts.append(
                f"The risk that it is passed in that life is {percent(life['risk']['median'])}."
            )
    return " ".join(parts) or "The fit was projected under each scenario."


def _projections(_: Any, entries: list[Json]) -> str:
    rows = [entry["change"][-1] for entry in entries if entry.get("change")]
    start = f"{len(entries):,} series were projected."
    changes = span((row["absolute"]["median"] for row in rows), units_of(entries))
    return (
        f"{start} The median change in the {_quantity(rows[0])} ranges {changes}."
        if rows
        else start
    )


def _bounded(own: Json, units: str | None = None) -> str:
    lower, upper = (number(own[end]).replace("—", "no bound") for end in ("lower", "upper"))
    return f"{with_units(number(own['estimate']), units)} (interval {lower} to {upper})"


def _attribution(_: Any, entry: Json) -> str:
    value, units = with_units(number(entry["value"], 4), entry["units"]), entry["units"]
    impossible = [name for name in ("factual", "counterfactual") if entry[name]["impossible"]]
    odds = f"is {_bounded(entry['probability_ratio'])} times as likely in the factual climate as in the other"
    if impossible:
        odds = f"lies beyond the model's end in the {' and the '.join(impossible)} climate"
    return (
        f"A value of {value} {odds}. The size of so rare an event changes by "
        f"{_bounded(entry['intensity_change'], units)}."
    )


def _attributions(_: Any, entries: list[Json]) -> str:
    ratios = span(entry["probability_ratio"]["estimate"] for entry in entries)
    return f"Over {len(entries):,} series, the probability ratio ranges {ratios}."


projection = one_or_many(_projection, _projections)
attribution = one_or_many(_attribution, _attributions)
