"""Give rows the joined and lagged variables that a model asks for."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from stormtail.data.series.history import ROW_FIELDS
from stormtail.data.series.series import Rows
from stormtail.data.series.timeline import Timeline, grain_of, split_lag, timeline_of
from stormtail.data.series.times import CALENDAR_VARIABLES
from stormtail.numerics.arrays import is_text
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


def _is_calendar(rows: Rows, name: str) -> bool:
    """A column that only repeats a calendar variable gives way to it, since blocks can follow that."""
    column = rows.covariates[name]
    return (
        name in CALENDAR_VARIABLES
        and not is_text(column)
        and np.array_equal(column, getattr(rows.times, name))
    )
