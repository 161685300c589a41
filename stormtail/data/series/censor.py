"""Apply a series' history, so that each row has its bounds and its perception thresholds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stormtail.data.series import peak_codes
from stormtail.data.series.censoring import Censoring
from stormtail.data.series.history import ROW_FIELDS, History
from stormtail.data.series.series import CaveatRows, Rows, Series
from stormtail.data.series.stated import middles, period_bounds, within, zone_of
from stormtail.data.series.years import by_years
from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.schema.errors import Notice, StormtailError, count, listing


def censored(series: Series, lower_tail: bool = False) -> Series:
    """Of a series in time order. Each value then only stands for its row, and unknown years are gone."""
    history, added = series.history, np.zeros(series.rows.size, bool)
    if history is None:
        return series
    if history.yearly and series.rows.times is not None:
        series, added = by_years(series, history)
    rows = series.rows
    bounds, historic, unusable = _of_rows(series, history)
    given = ~np.isnan(bounds[0])
    stated = _with_intervals(bounds, rows, history)
    historic = (historic & ~stated) | np.isin(_labels(rows), history.years.historic or ())
    if history.positive:
        bounds[0, (bounds[0] == 0) & (bounds[1] > 0)] = -np.inf
    thresholds, covered = _thresholds(bounds, rows, history, lower_tail)
    unusable &= ~stated
    unseen = thresholds[1] if lower_tail else thresholds[0]
    implied = ~(given | stated | unusable) & covered & np.isfinite(unseen)
    bounds[int(not lower_tail), implied] = unseen[implied]
    bounds[int(lower_tail), implied] = np.inf if lower_tail else -np.inf
    known = ~np.isnan(bounds[0])
    outside = (_labels(rows) < history.span[0]) | (_labels(rows) > history.span[1])
    unobserved = known & ~(outside | _observed(rows))
    outside |= unobserved
    unused = known & historic & ~(covered | unusable | outside)
    used = known & ~(unusable | outside | unused)
    floor = -np.inf if history.censor_below is None else history.censor_below
    found = Censoring(bounds[0], bounds[1], thresholds[0], thresholds[1], historic, implied, floor)
    notices = (
        *_left_out(
            rows,
            given & unusable & ~outside,
            (given | (stated & known)) & outside & ~unobserved,
            unused,
        ),
        *_without_size(rows, historic & implied & used),
        *_unobserved(rows, unobserved),
        *_outside_thresholds(found, used, rows, history.lenient),
    )
    own = {name: x for name, x in rows.covariates.items() if name not in ROW_FIELDS.values()}
    # Rows that were sent empty stay, so that they are reported as in any other series.
    kept = np.flatnonzero(used | ~(known | added | stated | outside))
    return replace(
        series,
        values=np.where(used, found.nominal(), np.nan)[kept],
        rows=replace(rows, covariates=own, censoring=found).take(kept),
        notices=(*series.notices, *notices),
        caveats=tuple(_remaining_caveats(series, found, covered)),
        history=None,
    )


def _labels(rows: Rows) -> Ints:
    return np.zeros(rows.size, int) if rows.years is None else rows.years


def _observed(rows: Rows) -> Mask:
    """Floods outside the `observed` periods are gone, so their years must not pass for quiet ones."""
    if rows.times is None or not (periods := rows.stated.periods):
        return np.ones(rows.size, bool)
    bounds = period_bounds(periods, rows.times.calendar, zone_of(rows.times))
    return within(bounds, middles(rows.times))


def _unobserved(rows: Rows, some: Mask) -> Iterator[Notice]:
    if names := _names(rows, some):
        yield Notice(
            "history_unused",
            f"Left out {count(len(names), 'year')} of the history that lie outside the `observed` "
            f"periods: {listing(names, 5)}. To use them, leave `observed` out.",
        )


def _without_size(rows: Rows, some: Mask) -> Iterator[Notice]:
    """As where only the stage of an old flood is known."""
    if names := _names(rows, some):
        yield Notice(
            "historic_peak_unused",
            f"The historic peak of {listing(names)} has no value, so its year counts as one that did "
            "not pass the perception threshold. If it did, give it bounds in `intervals`.",
        )


def _names(rows: Rows, some: Mask) -> list[str]:
    places = np.flatnonzero(some).tolist()
    return [rows.describe(k) if rows.years is None else str(rows.years[k]) for k in places]


def _of_rows(series: Series, history: History) -> tuple[Floats, Mask, Mask]:
    """The two bounds of each row, or NaN; those that codes call historic; and those they rule out."""
    rows, values = series.rows, series.values
    lower, upper = (
        rows.covariates.get(ROW_FIELDS[end], np.nan * values) for end in ("lower", "upper")
    )
    for k in np.flatnonzero(lower > upper)[:1].tolist():
        detail = (
            f"At {rows.describe(k)}, {lower[k]:g} is above the upper bound {upper[k]:g}. Swap them."
        )
        raise StormtailError("invalid_request", detail).within("series.lower")
    for k in np.flatnonzero((values < lower) | (values > upper))[:1].tolist():
        raise StormtailError(
            "conflicting_observations",
            f"The value {values[k]:g} at {rows.describe(k)} lies outside its own bounds. Mend it, or "
            "send null in its place.",
        )

    def coded(wanted: tuple[str, ...]) -> Mask:
        return peak_codes.having(rows.covariates.get(ROW_FIELDS["qualifiers"]), wanted, rows.size)

    bounds, bounded = np.array([values, values]), ~(np.isnan(lower) & np.isnan(upper))
    less, greater = (
        coded(c) & ~np.isnan(values) for c in (peak_codes.LESS_THAN, peak_codes.GREATER_THAN)
    )
    bounds[0, less & ~greater], bounds[1, greater & ~less] = -np.inf, np.inf
    bounds[:, bounded] = np.fmax(lower, -np.inf)[bounded], np.fmin(upper, np.inf)[bounded]
    regulated = () if history.years.include_regulated else peak_codes.REGULATED
    unusable = coded(peak_codes.UNUSABLE + regulated) | (less & greater & ~bounded)
    return bounds, coded(peak_codes.HISTORIC), unusable


def _with_intervals(bounds: Floats, rows: Rows, history: History) -> Mask:
    """Put the stated intervals into `bounds`, and give their rows."""
    stated, items = np.zeros(rows.size, bool), history.years.intervals or []
    for k, item in zip(np.searchsorted(_labels(rows), [i.year for i in items]), items, strict=True):
        ends = np.array([item.lower, item.upper], float)
        stated[k] = True
        bounds[:, k] = (
            ends if np.isnan(ends).all() else np.where(np.isnan(ends), [-np.inf, np.inf], ends)
        )
    return stated


def _thresholds(
    bounds: Floats, rows: Rows, history: History, lower_tail: bool
) -> tuple[Floats, Mask]:
    """Those of each row, and the rows that some period covers."""
    thresholds = np.array(
        [
            np.where(bounds[0] == -np.inf, bounds[1], -np.inf),
            np.where((bounds[1] == np.inf) & (bounds[0] > -np.inf), bounds[0], np.inf),
        ]
    )
    covered = np.zeros(rows.size, bool)
    for period in history.years.perception_thresholds or ():
        some = slice(*np.searchsorted(_labels(rows), [period.start, period.end + 1]))
        # On the side from which extremes are not seen, 0 means a full gauge.
        lower, upper = (
            (period.lower, period.upper or None)
            if lower_tail
            else (period.lower or None, period.upper)
        )
        thresholds[0, some] = -np.inf if lower is None else lower
        thresholds[1, some] = np.inf if upper is None else upper
        covered[some] = True
    return thresholds, covered


def _left_out(rows: Rows, coded: Mask, outside: Mask, unused: Mask) -> Iterator[Notice]:
    if names := _names(rows, coded):
        yield Notice(
            "rows_dropped",
            f"Left out {count(len(names), 'peak')} for the codes 3 (dam failure), O (opportunistic), "
            f"6 (regulated) or C (urban): {listing(names)}. `include_regulated` keeps the last two.",
        )
    if names := _names(rows, outside):
        message = f"Left out {count(len(names), 'peak')} outside the specification's years"
        yield Notice("rows_dropped", f"{message}: {listing(names)}.")
    if names := _names(rows, unused):
        yield Notice(
            "historic_peak_unused",
            f"Left out the historic peak of {listing(names)}: it was noted because it was large, and "
            "alone it would bias the fit. To use it, give `perception_thresholds` for the years in "
            "which so large a flood would have been noted.",
        )


def _outside_thresholds(
    found: Censoring, used: Mask, rows: Rows, lenient: bool
) -> Iterator[Notice]:
    beyond = (found.lower < found.perceived_from) | (found.lower > found.perceived_to)
    if not (faults := used & (found.lower == found.upper) & beyond).any():
        return
    names, k = _names(rows, faults), int(faults.argmax())
    under = found.lower[k] < found.perceived_from[k]
    side = f"under {found.perceived_from[k]:g}" if under else f"above {found.perceived_to[k]:g}"
    others = f" So do those of {listing(names[1:])}." if names[1:] else ""
    fault = (
        f"The peak of {names[0]}, {found.lower[k]:g}, lies outside its year's perception thresholds, "
        f"which say that nothing {side} was measured.{others}"
    )
    if not lenient:
        remedy = "Shorten the period, or add a later one for the gauged years with a `lower` of 0."
        raise StormtailError("conflicting_observations", f"{fault} {remedy}")
    yield Notice("peak_outside_threshold", f"{fault} It was kept, as PeakFQ keeps it.")


def _remaining_caveats(series: Series, found: Censoring, covered: Mask) -> Iterator[CaveatRows]:
    """A file's warning about a row is answered once that row has its bounds or its period."""
    keys = series.rows.keys()
    for caveat in series.caveats:
        answered = ~found.exact
        if caveat.code == "historic_peaks":
            answered = answered | (covered & np.isfinite(found.perceived_from)) | found.historic
        yield replace(caveat, keys=np.setdiff1d(caveat.keys, keys[answered]))
