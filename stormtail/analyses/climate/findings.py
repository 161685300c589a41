"""What each analysis of changing climates found, in a sentence or two."""

from typing import Any

from stormtail.analyses.climate.projection_schema import DesignLife, ProjectionOptions
from stormtail.analyses.core.findings import one_or_many, units_of
from stormtail.analyses.core.results import Json
from stormtail.schema.wording import number, percent, span, with_units


def _quantity(row: Json) -> str:
    return (
        f"{row['period']:g}-year level"
        if row.get("period")
        else f"{percent(row['probability'])} quantile"
    )


def _design_life(options: ProjectionOptions, life: DesignLife, entry: Json) -> str:
    """One scenario has an interval, and several have a range."""
    units, scenarios = entry["units"], entry.get("scenarios") or []
    asked = f"the level with a {percent(life.risk or 0.1)} risk of being passed"
    name = "level" if life.level is None else "risk"
    if life.level is not None:
        asked = f"the risk that {with_units(number(life.level, 6), units)} is passed"

    def show(value: float | None) -> str:
        return with_units(number(value), units) if name == "level" else percent(value)

    spread = entry["design_life"][name]
    if len(scenarios) == 1:
        ends = [scenarios[0]["design_life"][f"{name}_{end}"] for end in ("lower", "upper")]
        doubt = f", and its {percent(options.level)} {entry['interval_method']} interval runs"
    else:
        ends, doubt = [spread["min"], spread["max"]], ", as a median over scenarios that range"
    return (
        f"From {life.first} to {life.last}, {asked} is {show(spread['median'])}{doubt} "
        f"from {show(ends[0])} to {show(ends[1])}."
    )


def _projection(options: ProjectionOptions, entry: Json) -> str:
    units, parts = entry["units"], []
    several = max((row["scenarios"] for row in entry.get("ensemble", ())), default=1)
    across = f", as a median over {several:,} scenarios" if several > 1 else ""
    if options.design_life:
        parts.append(_design_life(options, options.design_life, entry))
    if changes := [row for row in entry.get("change", ()) if row["first"] != row["last"]]:
        row = changes[-1]
        change = with_units(number(row["absolute"]["median"]), units)
        parts.append(
            f"From {row['first']} to {row['last']}, the {_quantity(row)} changes by {change}{across}."
        )
    elif entry.get("ensemble"):
        row = entry["ensemble"][-1]
        parts.append(
            f"In {row['year']} the {_quantity(row)} is {with_units(number(row['median']), units)}{across}."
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
