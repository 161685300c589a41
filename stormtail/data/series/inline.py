"""Build a series from the lists of a request."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stormtail.data.series.covariates import sources_of, with_variables
from stormtail.data.series.history import ROW_FIELDS, history_of, row_column
from stormtail.data.series.iso import parse_times
from stormtail.data.series.options import with_options
from stormtail.data.series.series import AvailableVariables, Rows, Series
from stormtail.data.series.stated import stated_by
from stormtail.data.series.timeline import split_lag
from stormtail.data.series.times import CALENDAR_VARIABLES
from stormtail.numerics.arrays import Column
from stormtail.schema.errors import Notice, StormtailError, count, quote, suggest
from stormtail.schema.series import InlineSeries


def available_inline(spec: InlineSeries) -> AvailableVariables:
    history = history_of(vars(spec), spec.times is not None)
    if spec.times is None:
        return AvailableVariables(tuple(spec.covariates), None, spec.per_year, history)
    variables = (*CALENDAR_VARIABLES, *spec.covariates)
    return AvailableVariables(variables, "standard", spec.per_year, history)


def read_inline(spec: InlineSeries, wanted: Collection[str]) -> Series:
    """The series with only the wanted covariates, and without rows that have no time."""
    return with_options(as_sent(spec, wanted), spec)


def as_sent(spec: InlineSeries, wanted: Collection[str]) -> Series:
    """Before its units and observed periods are applied."""
    _require_whole(spec, wanted)
    values, sources = np.array(spec.values, dtype=float), sources_of(wanted)
    covariates = {name: items for name, items in spec.covariates.items() if name in sources}
    stated = stated_by(spec, None if spec.times is None else "standard")
    rows = Rows(len(values), None, columns_of(covariates) | _row_columns(spec), stated)
    notices: tuple[Notice, ...] = ()
    if (times := spec.times) is not None:
        if None in times:
            dated = np.flatnonzero([time is not None for time in times])
            message = f"Left out {count(len(times) - len(dated), 'row')} with no time."
            notices = (Notice("rows_dropped", message),)
            values, rows, times = values[dated], rows.take(dated), [times[i] for i in dated]
        try:
            rows = replace(rows, times=parse_times(times))
        except StormtailError as error:
            raise error.within("series.times") from None
    history = history_of(vars(spec), spec.times is not None)
    rows = with_variables(rows, wanted)
    return Series(values, rows, spec.name, spec.units, notices, history=history)


def _row_columns(spec: InlineSeries) -> dict[str, Column]:
    columns = {}
    for field, name in ROW_FIELDS.items():
        items = getattr(spec, field)
        if isinstance(items, str) and items not in spec.covariates:
            detail = f"There is no covariate {quote(items)}. {suggest(items, spec.covariates)}"
            raise StormtailError("unknown_variable", detail).within(f"series.{field}")
        if items is not None:
            items = spec.covariates[items] if isinstance(items, str) else items
            text = field == "qualifiers" or any(isinstance(item, str) for item in items)
            columns[name] = row_column(field, np.array(items, dtype=object if text else float))
    return columns


def _require_whole(spec: InlineSeries, wanted: Collection[str]) -> None:
    """This is not left to the request's model, since in a batch one series must fail alone."""
    lists = {"times": spec.times} | {f"covariates.{name}": x for name, x in spec.covariates.items()}
    lists |= {name: getattr(spec, name) for name in ROW_FIELDS}
    for name, items in lists.items():
        if isinstance(items, list) and len(items) != len(spec.values):
            detail = (
                f"There are {len(items):,} items for {len(spec.values):,} values. Send one for "
                "each, with null for missing."
            )
            raise StormtailError("invalid_request", detail).within(f"series.{name}")
    known = available_inline(spec).variables
    if lacking := [
        name for name in wanted if name not in known and split_lag(name)[0] not in known
    ]:
        detail = (
            f"The series has no variable {quote(lacking[0])}. Give it `times` or that covariate."
        )
        raise StormtailError("unknown_variable", detail)


def columns_of(lists: Mapping[str, Sequence[Any]]) -> dict[str, Column]:
    columns = {}
    for name, items in lists.items():
        text = isinstance(next((item for item in items if item is not None), None), str)
        columns[name] = column = np.array(items, dtype=object if text else float)
        if not text and np.isinf(column).any():
            detail = f"The covariate {quote(name)} has an infinite value. Mark it as missing."
            raise StormtailError("invalid_request", detail)
    return columns
