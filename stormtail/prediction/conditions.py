"""From the rows of `at` to the values of a model's variables."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from stormtail.data.sample.cycle import Cycle
from stormtail.data.series.calendar import DAY, Calendar, month_index, month_length, month_start
from stormtail.data.series.iso import parse_times
from stormtail.data.series.series import Rows
from stormtail.data.series.times import CALENDAR_VARIABLES, WITHIN_YEAR, Times
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Column
from stormtail.schema.errors import Notice, StormtailError, listing, quote, suggest
from stormtail.schema.results import At

_COMMON_YEAR = 2001
_MOST_NAMED = 5
Asked = Mapping[str, bool | int | float | str | None]
OBSERVED = "observed"
"""In place of a value, it asks for the average over the record."""


def _complete(row: At, calendar: Calendar, cycle: Cycle | None) -> At:
    """Add the calendar variables that follow from those given."""
    if averaged := [n for n in ("time", *CALENDAR_VARIABLES) if row.get(n, 0) in (None, OBSERVED)]:
        rest = _complete({n: x for n, x in row.items() if n not in averaged}, calendar, cycle)
        averaged += ["year", "decimal_year"] * bool({"time", "year", "decimal_year"} & {*averaged})
        return rest | dict.fromkeys(CALENDAR_VARIABLES if "time" in averaged else averaged)
    given: dict[str, Any] = {name: row[name] for name in CALENDAR_VARIABLES if name in row}
    if "time" in row:
        times = parse_times([row["time"]], calendar)
        names: tuple[str, ...] = ("year",) if times.precision == "year" else CALENDAR_VARIABLES
        dated = {name: getattr(times, name).item() for name in names}
        if cycle and "month" in dated:
            dated["year"] += (dated["month"] - 1 + cycle.lead) // 12
        given = dated | given
    _require_calendar(given)
    if "decimal_year" in given:
        given = {
            "year": int(given["decimal_year"]),
            "year_share": given["decimal_year"] % 1,
        } | given
    if (moment := _moment(given, calendar)) is not None:
        names = WITHIN_YEAR if "year" in given else ("month", "day_of_year", "year_share")
        given = {name: getattr(moment, name).item() for name in names} | given
    elif "year" in given and cycle and not cycle.seasonal:  # else it stands for all of its days
        given["decimal_year"] = given["year"] + cycle.phase
    return row | given


def _require_calendar(given: Mapping[str, Any]) -> None:
    spans = {"month": (1, 12), "day_of_year": (1, 366), "year_share": (0, 1)}
    for name, value in given.items():
        low, high = spans.get(name, (1, 9999))
        if isinstance(value, str) or not low <= value <= high:
            detail = f"`{name}` must be a number from {low} to {high}, not {quote(value)}."
            raise StormtailError("invalid_request", detail)


def _moment(given: Mapping[str, Any], calendar: Calendar) -> Times | None:
    """The time within the year, where the row gives one. A month stands for its middle."""
    if not given.keys() & {"year_share", "day_of_year", "month"}:
        return None
    january = month_index(np.array([int(given.get("year", _COMMON_YEAR))]), 1)
    start = month_start(calendar, january)
    length = month_start(calendar, january + 12) - start
    if "year_share" in given:
        days = np.minimum(given["year_share"] * length, length - 1 / DAY)
    elif "day_of_year" in given:
        days = np.minimum(given["day_of_year"], length) - 1
    else:
        month = january + int(given["month"]) - 1
        days = month_start(calendar, month) - start + month_length(calendar, month) / 2
    return Times(np.rint((start + days) * DAY).astype(np.int64), "second", calendar)


def require_known(rows: Sequence[Asked], known: Collection[str]) -> None:
    for name in dict.fromkeys(name for row in rows for name in row):
        if name not in known and name not in ("time", *CALENDAR_VARIABLES):
            detail = f"There is no variable {quote(name)}. {suggest(name, [*known, 'time'])}"
            raise StormtailError("unknown_variable", detail).within("at")


def require_given(rows: Sequence[At], needed: Collection[str]) -> None:
    for number, row in enumerate(rows):
        if lacking := [name for name in needed if name not in row]:
            hint = "Give every variable of the model."
            if lacking[0] in WITHIN_YEAR:
                hint = (
                    'The model changes through the year: give a date, like {"time": "2030-04-15"}.'
                )
            detail = f"The row lacks {listing([quote(name) for name in lacking])}. {hint}"
            raise StormtailError("invalid_request", detail).within(f"at[{number}]")


def complete_all(
    rows: Sequence[Asked], calendar: Calendar, dated: Collection[str], cycle: Cycle | None = None
) -> list[At]:
    try:
        return [_complete({**row}, calendar, cycle) if dated else {**row} for row in rows]
    except StormtailError as error:
        raise error.within("at") from None


def resolve(layout: Layout, rows: Sequence[At]) -> list[At]:
    return complete_all(rows, layout.cadence.calendar, layout.dated, layout.cycle)


def as_asked(layout: Layout, rows: Sequence[Asked]) -> list[At]:
    """The rows of a request, with None for each covariate that is to be averaged."""
    return [
        {n: None if x == OBSERVED and not _has_level(layout, n) else x for n, x in row.items()}
        for row in rows
    ]


def _has_level(layout: Layout, name: str) -> bool:
    """Whether a text covariate has a level that is itself called "observed"."""
    if name in layout.ranges or name not in layout.model.variables:
        return False
    assert layout.record is not None
    return OBSERVED in layout.record.data[name].tolist()


def may_average(layout: Layout, rows: Sequence[Asked] | None) -> bool:
    """Whether a prediction for these rows needs the layout's `record`."""
    if not rows:
        return bool(layout.sub_annual)
    left_out = any(name not in row for row in rows for name in layout.sub_annual)
    return left_out or any(OBSERVED in row.values() for row in rows)


def averaged_in(row: At) -> list[str]:
    return [name for name, value in row.items() if value is None]


def default_row(layout: Layout) -> At:
    """The last row observed, less the date and with sub-annual covariates averaged."""
    dated = layout.dated if layout.cycle.seasonal else ()
    row = {n: v for n, v in layout.last_row.items() if not (n in dated and n in WITHIN_YEAR)}
    return row | dict.fromkeys(layout.sub_annual)


def yearly_rows(layout: Layout, rows: Rows) -> list[At]:
    """For each row, the conditions of a whole year with its covariates."""
    names = layout.model.variables
    if layout.cycle.seasonal:
        names = ("year", *(n for n in names if n not in layout.dated or n not in WITHIN_YEAR))
    data = {name: rows.variable(name).tolist() for name in names}
    averaged: At = dict.fromkeys(layout.sub_annual)
    return [{name: x[k] for name, x in data.items()} | averaged for k in range(rows.size)]


def moved(row: At, changes: At) -> At:
    """A change to any part of the calendar replaces all of it, lest two parts disagree."""
    calendar = {"time", *CALENDAR_VARIABLES}
    dropped = calendar if calendar & set(changes) else set()
    return {name: value for name, value in row.items() if name not in dropped} | changes


def as_data(layout: Layout, rows: Sequence[At], names: Collection[str]) -> dict[str, Column]:
    require_given(rows, names)
    data = {}
    for name in names:
        values, numeric = [row[name] for row in rows], name in layout.ranges
        if any(isinstance(value, str) == numeric for value in values):
            detail = f"{quote(name)} must be {'a number' if numeric else 'text'}, as in the data."
            raise StormtailError("invalid_request", detail).within("at")
        data[name] = np.array(values, dtype=float if numeric else object)
    return data


def _beyond_range(layout: Layout, row: At) -> Iterator[tuple[str, float, float, float]]:
    """Each such variable with its value and range. The seasons come round, so they never are."""
    for name, span in layout.ranges.items():
        value, (low, high) = row.get(name), span
        if name in layout.dated and name == "decimal_year":
            value = row.get("year") if value is None else int(value)
            low, high = int(low), int(high)
        elif name in layout.dated and name in WITHIN_YEAR and layout.cadence.months is None:
            continue
        if isinstance(value, int | float) and not low <= value <= high:
            yield name, value, low, high


def outside_range(layout: Layout, rows: Sequence[At]) -> list[str]:
    """What lies beyond the fitted rows. An unbroken run of years is named by its ends."""
    outside = []
    if layout.outline and any(map(layout.outline.excludes, rows)):
        outside.append("a place beyond the outline of the stations")
    beyond = list(dict.fromkeys(found for row in rows for found in _beyond_range(layout, row)))
    if layout.outline and layout.outline.corners:  # which also knows that longitude turns at 180°
        beyond = [found for found in beyond if found[0] != "lon"]
    years = {value for name, value, *_ in beyond if name in ("year", "decimal_year")}
    unbroken = len(years) > _MOST_NAMED and max(years) - min(years) == len(years) - 1
    run = f"{min(years):g} to {max(years):g}" if unbroken else None
    for name, value, low, high in beyond:
        shown = run if run and name in ("year", "decimal_year") else f"{value:g}"
        outside.append(f"{name} = {shown} (fitted from {low:g} to {high:g})")
    return list(dict.fromkeys(outside))


def extrapolation(layout: Layout, rows: Sequence[At]) -> list[Notice]:
    outside = outside_range(layout, rows)
    message = (
        f"Outside the fitted range: {listing(outside, _MOST_NAMED)}. The answer rests on the formulas "
        "holding there, and its interval does not cover the risk that they do not."
    )
    return [Notice("extrapolation", message)] if outside else []


def covariate_notices(layout: Layout, asked: Sequence[At] | None) -> list[Notice]:
    """What yearly figures assume of the covariates, at the rows asked for or by default."""
    if layout.outline:
        message = (
            "No `at` was given, so the levels are for one station's place. Give a place there."
        )
        return [Notice("default_place", message)] * bool(layout.model.variables and not asked)
    notices = []
    if asked:
        still = [n for n in layout.sub_annual if any(row.get(n) is not None for row in asked)]
        held = f"{listing(still)}, which changes within a year, stays at its value in `at` all year"
    else:
        own = (n for n in layout.model.variables if n not in CALENDAR_VARIABLES)
        still = [name for name in own if name not in layout.sub_annual]
        values = (f"{name} stays at {quote(layout.last_row[name])}" for name in still)
        held = f"{listing(list(values))}, as in the last row"
    if layout.sub_annual and not asked:
        message = (
            f"The levels are averaged over the observed values of {listing(layout.sub_annual)}, "
            "which change within a year. To hold a value still all year, give it in `at`."
        )
        notices.append(Notice("covariates_averaged", message))
    if still and layout.format > 1:
        message = (
            f"The levels hold only while {held}. For the level of an average year, give "
            f'"{still[0]}": "{OBSERVED}" in `at`.'
        )
        notices.append(Notice("conditional_level", message))
    return notices
