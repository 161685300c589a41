"""Give rows the joined and lagged variables that a model asks for."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from stormtail.data.series.history import ROW_FIELDS
from stormtail.data.series.series import Rows
from stormtail.data.series.spacing import Spacing
from stormtail.data.series.timeline import Timeline, grain_of, split_lag, timeline_of
from stormtail.data.series.times import CALENDAR_VARIABLES, Times
from stormtail.data.series.water_years import lead_of, years_with_lead
from stormtail.numerics.arrays import Column, is_missing, is_text
from stormtail.schema.errors import StormtailError


def sources_of(variables: Collection[str]) -> set[str]:
    """The columns that must be read for these variables."""
    return {*variables, *(split_lag(variable)[0] for variable in variables)}


def with_variables(
    rows: Rows, variables: Collection[str], joined: Mapping[str, Timeline] | None = None
) -> Rows:
    """A yearly covariate stays a timeline, so that blocks can look it up by their label."""
    times = rows.times
    if times is None:
        if any(split_lag(name)[1] and name not in rows.covariates for name in variables):
            raise StormtailError("invalid_request", "lag() counts years. Give the series `times`.")
        return rows
    covariates = {
        name: x
        for name, x in rows.covariates.items()
        if name in ROW_FIELDS.values() or (name in variables and not _is_calendar(rows, name))
    }
    yearly = {}
    for variable in variables:
        name, lag = split_lag(variable)
        if joined and name in joined:
            line = joined[name].lagged(lag)
        elif lag and variable not in covariates:
            if (by_years := _by_own_years(name, times, rows.variable(name), lag)) is not None:
                covariates[variable] = by_years
                continue
            line = timeline_of(
                name, times, rows.variable(name), grain_of(times), strict=False
            ).lagged(lag)
        else:
            continue
        if line.grain == "year":
            yearly[variable] = line
        else:
            covariates[variable] = line.at(times, None)
    return replace(rows, covariates=covariates, yearly=yearly)


def _by_own_years(name: str, times: Times, values: Column, lag: int) -> Column | None:
    """A lagged column that the same date in an earlier year would not find.

    Such are the rows of water years, and events with a value that holds for their whole year.
    """
    lead, grain = lead_of(times), grain_of(times)
    if not lead and (grain == "year" or not Spacing(times.distinct()).like_events):
        return None
    years = years_with_lead(times.months, lead)
    line = timeline_of(name, Times.of_years(years), values, "year", strict=False)
    yearly = len(line.keys) == len(np.unique(years[~is_missing(values)]))
    return line.at_keys(years - lag) if lead or yearly else None


def _is_calendar(rows: Rows, name: str) -> bool:
    """A column that only repeats a calendar variable gives way to it, since blocks can follow that."""
    column = rows.covariates[name]
    return (
        name in CALENDAR_VARIABLES
        and not is_text(column)
        and np.array_equal(column, getattr(rows.times, name))
    )
