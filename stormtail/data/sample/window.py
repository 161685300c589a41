"""Rolling sums and means, as for 3-day rain and 7-day low flows."""

from dataclasses import replace

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.data.sample.steps import gaps_in_steps, in_steps
from stormtail.data.series.observed_time import (
    ObservedTime,
    describe_step,
    observed_time,
    with_values_lost,
)
from stormtail.data.series.series import Series
from stormtail.numerics.arrays import Floats, to_digits
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.results import WindowSummary
from stormtail.schema.sample import Window


def rolling_sums(values: Floats, length: int) -> Floats:
    """Of each `length` values in a row. They are built from sums of 1, 2, 4… values, since
    differences of a running total would leave dry spells slightly off zero."""
    count = len(values) - length + 1
    sums, parts, width, done = np.zeros(count), values, 1, 0
    while done < length:
        if length & width:
            sums += parts[done : done + count]
            done += width
        parts, width = parts[:-width] + parts[width:], 2 * width
    return sums


def _statistic(values: Floats, length: int, mean: bool) -> Floats:
    """Rounded, so that 0.1 + 0.2 is 0.3 exactly, and does not pass that threshold."""
    decimals = to_digits(values, np.abs(values), 7)
    with np.errstate(over="ignore"):  # a file may have held them in single precision
        values = decimals if (decimals.astype(np.float32) == values).all() else values
    sums, sizes = (
        rolling_sums(x, length) / (length if mean else 1) for x in (values, np.abs(values))
    )
    return to_digits(sums, sizes)


def _steps_of(window: Window, observed: ObservedTime) -> int:
    if observed.record != "regular":
        kind = "list events" if observed.record == "events" else "change their step"
        detail = (
            f"A window needs a regular step, and these rows {kind}. Bring them to one step, with "
            'the quiet steps too, or give the series "record": "regular" if they only have gaps.'
        )
        raise StormtailError("invalid_request", detail).within("sample.window")
    steps = in_steps(window.duration, observed)
    if abs(steps - round(steps)) > 2e-3 * min(steps, 10):
        detail = (
            f"{window.duration} is {steps:.3g} steps of {describe_step(observed.step)}. Give a "
            "duration of whole steps, or their number."
        )
        raise StormtailError("invalid_request", detail).within("sample.window.duration")
    return round(steps)


def windowed(series: Series, window: Window) -> tuple[Series, WindowSummary]:
    """Of a series in time order. A window that lacks a value or a row is missing."""
    observed, rows = observed_time(series), series.rows
    length, known = _steps_of(window, observed), observed.positions
    breaks = np.cumsum(np.abs(gaps_in_steps(observed, known, length) - 1) >= 0.25)
    whole = breaks[length - 1 :] == breaks[: max(len(known) - length + 1, 0)]
    if not whole.any():
        detail = f"The series never has {length:,} values in a row. Choose a shorter window."
        raise StormtailError("too_few_values", detail).within("sample.window")
    ends, values = known[length - 1 :][whole], np.full(rows.size, np.nan)
    values[ends] = _statistic(series.values[known], length, window.statistic == "mean")[whole]

    def holding(keys: np.ndarray) -> np.ndarray:
        marked = np.isin(rows.keys()[known], keys).astype(float)
        return rows.keys()[ends[rolling_sums(marked, length)[whole] > 0]]

    caveats = tuple(replace(caveat, keys=holding(caveat.keys)) for caveat in series.caveats)
    timed = rows.times is not None or rows.per_year is not None
    summary = WindowSummary(
        window.statistic, length, length * observed.step / 3600 if timed else None
    )
    return replace(with_values_lost(series, observed, values), caveats=caveats), summary


def with_window(sample: Sample, window: WindowSummary) -> Sample:
    """For a sample that was drawn from a windowed series."""
    summary, notices, steps = (
        replace(sample.summary, window=window),
        sample.notices,
        window.steps or 1,
    )
    several = sample.of_peaks or not sample.rows.heads.all()
    if several and steps > 1 and (summary.separation or 0) < steps - 1e-9:
        message = (
            f"Events that are under {steps:,} steps apart share part of their window, so one storm "
            "can count twice. Give a `separation` at least as long as the window."
        )
        others = (notice for notice in notices if notice.code != "clustered_peaks")
        notices = (*others, Notice("clustered_peaks", message))
    return replace(sample, summary=summary, notices=notices)
