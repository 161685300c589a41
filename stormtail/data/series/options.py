"""Apply the options that any series has, inline or stored: its units and its observed periods."""

from dataclasses import replace

import numpy as np

from stormtail.data.series import units
from stormtail.data.series.history import ROW_FIELDS
from stormtail.data.series.series import Series
from stormtail.data.series.stated import middles, period_bounds, within, zone_of
from stormtail.schema.errors import Notice, StormtailError, count
from stormtail.schema.series import SeriesOptions


def units_of(own: str | None, spec: SeriesOptions) -> str | None:
    """What the values are in before any conversion. `own` are the units that their file gives."""
    return own if units.differ(own, spec.units) else spec.units or own


def with_options(series: Series, spec: SeriesOptions) -> Series:
    if spec.units and spec.units != series.units:
        series = _with_units(series, spec)
    if spec.convert_to is not None:
        series = _converted(series, spec.convert_to)
    return series if spec.observed is None else _within_periods(series)


def _converted(series: Series, target: str) -> Series:
    old, new = units.conversion(series.units, target)
    lowest = series.complete_above
    if lowest is not None:
        lowest = float(units.convert(np.array([lowest]), old, new)[0])
    values = units.convert(series.values, old, new)
    rows, own = series.rows, series.rows.covariates
    if bounds := [name for end in ("lower", "upper") if (name := ROW_FIELDS[end]) in own]:
        converted = {name: units.convert(own[name], old, new) for name in bounds}
        rows = replace(rows, covariates={**own, **converted})
    return replace(series, values=values, rows=rows, units=target, complete_above=lowest)


def _with_units(series: Series, spec: SeriesOptions) -> Series:
    if (kept := units_of(series.units, spec)) == spec.units:
        return replace(series, units=kept)
    message = (
        f"The request says that the values are in {spec.units}, but the file says {kept}, which "
        f'was kept. `units` converts nothing: to convert, send "convert_to": "{spec.units}".'
    )
    return series.noting(Notice("units_conflict", message))


def _within_periods(series: Series) -> Series:
    rows, times = series.rows, series.rows.times
    assert times is not None and rows.stated.periods  # noqa: PT018
    bounds = period_bounds(rows.stated.periods, times.calendar, zone_of(times))
    kept = within(bounds, middles(times))
    if kept.all():
        return series
    if not kept.any():
        detail = "No row lies in the `observed` periods. Check them against the series' times."
        raise StormtailError("too_few_values", detail)
    message = f"Left out {count(int((~kept).sum()), 'row')} outside the `observed` periods."
    inside = replace(series, values=series.values[kept], rows=rows.keep(kept))
    return inside.noting(Notice("rows_dropped", message))
