"""The conditions under which a record was observed."""

from dataclasses import dataclass

import numpy as np

from stormtail.data.sample.sample import Sample, complete_rows
from stormtail.data.series.series import Rows
from stormtail.models.design.matrix import Data
from stormtail.numerics.arrays import Column, Floats, Ints, is_text


@dataclass(frozen=True, eq=False)
class Exposure:
    """The time in which peaks could have come, by distinct conditions."""

    data: Data
    years: Floats
    labels: Ints | None = None
    """The year of each, where years must be told apart."""


@dataclass(frozen=True, eq=False)
class Record:
    """What covariates are averaged over."""

    data: Data
    """At each extreme."""
    size: int
    exposure: Exposure | None


def data_of(rows: Rows, variables: tuple[str, ...]) -> dict[str, Column]:
    return {name: rows.variable(name) for name in variables}


def exposure_of(
    sample: Sample, variables: tuple[str, ...], labels: Ints | None, needed: tuple[str, ...] = ()
) -> Exposure:
    """`labels` has an item for each span of the observed time. Those that lack any of the
    `variables`, or of the others that are `needed`, do not count."""
    spans = sample.observed.spans.rows
    complete = complete_rows(spans, needed or variables)
    rows, labels = spans.keep(complete), None if labels is None else labels[complete]
    data = data_of(rows, variables)
    first, of_spans = _distinct([*([] if labels is None else [labels]), *data.values()], rows.size)
    return Exposure(
        {name: column[first] for name, column in data.items()},
        np.bincount(of_spans, sample.observed.span_years[complete]).astype(float),
        None if labels is None else labels[first],
    )


def _distinct(columns: list[Column], size: int) -> tuple[Ints, Ints]:
    """The first row of each distinct set of values, in their order, and the set of each row."""
    changes = np.arange(size) == 0
    for column in columns:
        changes[1:] |= column[1:] != column[:-1]
    starts = np.flatnonzero(changes)  # only these are sorted, as most rows repeat the one before
    key = np.zeros(len(starts), np.int64)
    for column in columns:
        codes = np.unique(column[starts], return_inverse=True)[1]
        key = np.unique(key * len(starts) + codes, return_inverse=True)[1]
    _, first, of_runs = np.unique(key, return_index=True, return_inverse=True)
    return starts[first], np.repeat(of_runs, np.diff(starts, append=size))


def sub_annual_variables(sample: Sample, variables: tuple[str, ...]) -> tuple[str, ...]:
    """The covariates, other than the calendar, that change mostly within a year."""
    own = tuple(name for name in variables if not sample.rows.is_calendar(name))
    if not own or sample.one_a_year:
        return ()
    rows = sample.observed.spans.rows if sample.of_peaks else sample.rows
    complete = complete_rows(rows, own)
    labels = (sample.span_years() if sample.of_peaks else sample.years())[complete]
    years = np.unique(labels, return_inverse=True)[1]
    return tuple(name for name in own if _changes_within(rows.variable(name)[complete], years))


def _changes_within(column: Column, years: Ints) -> bool:
    if is_text(column):
        changes = (column[1:] != column[:-1]) & (years[1:] == years[:-1])
        return bool(len(np.unique(years[1:][changes])) > (years.max() + 1) / 2)
    means = np.bincount(years, column) / np.bincount(years)
    return bool((column - means[years]).var() > column.var() / 2)
