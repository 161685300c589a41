"""Split a sea level into its mean, the tide and the residual."""

from collections.abc import Iterator
from typing import Final, get_args

import numpy as np

from stormtail.analyses.coast import findings, harmonics, plots, waves
from stormtail.analyses.coast.tide_schema import (
    Constituent,
    MeanLevel,
    Regime,
    Shares,
    Surge,
    TidalRange,
    TideFindings,
    TideOptions,
    TideResult,
    undated,
)
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.results import (
    Bounded,
    Finding,
    by_row,
    column,
    with_hidden,
)
from stormtail.analyses.core.sampling_options import require_usable
from stormtail.analyses.core.trends import trend_of
from stormtail.data import simulated
from stormtail.data.sample.blocks import largest_of_each
from stormtail.data.series.cadence import year_length
from stormtail.data.series.calendar import DAY, DAYS_IN_YEAR
from stormtail.data.series.observed_time import observed_time
from stormtail.data.series.order import in_order
from stormtail.data.series.suspect import suspect_notice
from stormtail.data.series.times import Times
from stormtail.data.tables import table
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice, StormtailError, listing

Parts = dict[str, Floats]
_WHOLE_YEAR = 0.75
_YEAR = DAYS_IN_YEAR["standard"] * DAY
_AROUND = 3 * DAY
_LUNAR_DAY = 89_428
_LEADING = ("M2", "S2", "K1", "O1", "N2", "K2", "P1", "Q1", "M4", "M6", "SA", "SSA")


def _decompose(
    options: TideOptions, member: Member, context: AnalysisContext
) -> Finding[TideFindings]:
    series = in_order(member.series)
    level, times, known = series.values, series.rows.times, ~np.isnan(series.values)
    if times is None or times.calendar != "standard":
        raise undated()
    if (
        latitude := member.site.get("lat") if options.latitude is None else options.latitude
    ) is None:
        raise StormtailError(
            "invalid_request", "The nodal corrections need `latitude`. Give it in degrees north."
        )
    require_usable(level[known], 24)
    observed, spans = observed_time(series), np.zeros(len(level))
    step, spans[known] = observed.step, observed.row_years() * year_length("standard")
    chosen, notices = _constituents(times.utc[known], step, spans.sum())
    years = _mean_levels(level[known], times.year[known], spans[known])
    mean = np.interp(times.year, column(years, "year"), column(years, "mean_level"))
    tide = harmonics.fit_tide(times.utc, level - mean, chosen, latitude)
    heights = tide.at(times.utc)
    parts: Parts = {
        "level": level,
        "mean_level": mean,
        "tide": heights,
        "residual": level - mean - heights,
    }
    if options.waves:
        metres, doubts = waves.setup_at(times.utc, options.waves, context.store)
        setup, notices = metres / waves.metres_in(series.units, "series.units"), notices + doubts
        parts |= {"setup": setup, "total_water_level": level + setup}
    fields = [table.Field(name, values, series.units) for name, values in parts.items()]
    notices += [
        *series.notices,
        *suspect_notice(parts["residual"], series.rows.describe, " of the residual"),
    ]
    constituents = [
        Constituent(name=name, period=period, amplitude=amplitude, phase=phase)
        for name, period, amplitude, phase in by_row(
            tide.names, 1 / tide.frequencies, tide.amplitudes, tide.phases
        )
    ]
    dataset = context.publish(table.Table(fields, times, ("time",)), f"{member.name}, decomposed")
    found = TideFindings(dataset=dataset, units=series.units) | _character(
        tide, times.utc, heights, step
    )
    found |= TideFindings(
        mean_level_trend=_trend(years),
        shares=_shares(parts, times, spans),
        constituents=sorted(constituents, key=lambda row: -row["amplitude"]),
        mean_levels=years,
        events=list(_events(parts, times)),
    )
    return Finding(found, [*notices, *_notices(tide, years, parts)])


def _constituents(utc: Ints, step: float, observed: float) -> tuple[Ints, list[Notice]]:
    # A record that is mostly gaps cannot resolve all that its span could.
    hours = min(float(np.ptp(utc)), 1.5 * observed) / 3600
    chosen, short, coarse = harmonics.resolvable(hours, step / 3600)
    causes = {
        f"{hours / 24:,.1f} days are too short": short,
        f"A step of {step / 3600:.3g} h is too coarse": coarse,
    }
    notices = []
    for cause, lost in causes.items():
        if "M2" in lost:
            raise StormtailError(
                "too_few_values", f"{cause} for the main tide, M2. Send weeks of hourly values."
            )
        if lost:
            names = listing(sorted(lost, key=lambda name: (*_LEADING, name).index(name)))
            notices.append(
                Notice(
                    "unresolved_constituents", f"{cause} for {names}. They stay in the residual."
                )
            )
    return chosen, notices


def _mean_levels(values: Floats, years: Ints, spans: Floats) -> list[MeanLevel]:
    """The median of part of a year would be that of its season."""
    labels, counts = np.unique(years, return_counts=True)
    pieces = np.split(values[np.argsort(years, kind="stable")], np.cumsum(counts)[:-1])
    medians = np.array([np.median(piece) for piece in pieces])
    coverage = np.bincount(years, spans)[labels] / _YEAR
    whole = coverage >= _WHOLE_YEAR
    levels = (
        np.interp(labels, labels[whole], medians[whole])
        if whole.any()
        else 0 * medians + np.median(values)
    )
    return [
        MeanLevel(year=year, mean_level=level, coverage=share, borrowed=borrowed)
        for year, level, share, borrowed in by_row(labels, levels, np.minimum(coverage, 1), ~whole)
    ]


def _character(tide: harmonics.Tide, utc: Ints, heights: Floats, step: float) -> TideFindings:
    if step > 3700:  # the rows would miss high and low water
        utc = (np.unique(utc // DAY)[:, None] * DAY + np.arange(0, DAY, 3600)).ravel()
        heights = tide.at(utc)
    sizes = dict(zip(tide.names, tide.amplitudes, strict=True))
    m2, s2, k1, o1 = (sizes.get(name, np.nan) for name in _LEADING[:4])
    form = (k1 + o1) / (m2 + s2)
    days = np.flatnonzero(np.diff((utc - utc[0]) // _LUNAR_DAY, prepend=-1))
    ranges = np.maximum.reduceat(heights, days) - np.minimum.reduceat(heights, days)
    rows = np.diff(days, append=len(utc))
    regime = get_args(Regime)[np.searchsorted([0.25, 1.5, 3], form, "right")]
    tidal_range = TidalRange(
        mean=ranges[rows >= 0.8 * np.median(rows)].mean(),
        extreme=float(np.ptp(heights)),
        spring=2 * (m2 + s2),
        neap=2 * abs(m2 - s2),
    )
    return TideFindings(
        form_factor=form, regime=None if np.isnan(form) else regime, tidal_range=tidal_range
    )


def _trend(years: list[MeanLevel]) -> Bounded | None:
    whole = np.array([(year["year"], year["mean_level"]) for year in years if not year["borrowed"]])
    if len(whole) < 5:
        return None
    trend = trend_of(whole[:, 0], whole[None, :, 1], 0.05)
    return Bounded(estimate=trend.slope[0], lower=trend.lower[0], upper=trend.upper[0])


def _shares(parts: Parts, times: Times, spans: Floats) -> Shares | None:
    name: Final = "total_water_level" if "setup" in parts else "level"
    height = parts[name] - parts["mean_level"]
    known = np.flatnonzero(~np.isnan(height))
    highest = known[largest_of_each(height[known], times.year[known])]
    observed = np.bincount(times.year[known], spans[known])
    highest = highest[observed[times.year[highest]] >= _WHOLE_YEAR * _YEAR]
    if not len(highest):
        return None
    shares = {
        p: float(np.mean(parts[p][highest] / height[highest]))
        for p in ("tide", "residual", "setup")
        if p in parts
    }
    return Shares(
        of=name,
        years=len(highest),
        setup=shares.get("setup"),
        tide=shares["tide"],
        residual=shares["residual"],
    )


def _events(parts: Parts, times: Times) -> Iterator[Surge]:
    taken = np.zeros(len(times), bool)
    highest = np.fmax(parts.get("total_water_level", np.nan), parts["level"]) - parts["mean_level"]
    for size in [parts["residual"], highest] * 3:
        if np.isnan(left := np.where(taken, np.nan, size)).all():
            return
        row = int(np.nanargmax(left))
        near = slice(
            *np.searchsorted(times.utc, times.utc[row] + np.array([-_AROUND, _AROUND + 1]))
        )
        taken[near] = True
        shown = slice(near.start, near.stop, 1 + (near.stop - near.start) // 1500)
        around = {"hours": (times.utc[shown] - times.utc[row]) / 3600} | {
            n: x[shown] for n, x in parts.items()
        }
        at = {name: x[row] for name, x in parts.items()}
        surge = Surge(
            time=str(times.label(row)),
            level=at["level"],
            mean_level=at["mean_level"],
            tide=at["tide"],
            residual=at["residual"],
        )
        if "setup" in at:
            surge |= Surge(setup=at["setup"], total_water_level=at["total_water_level"])
        yield with_hidden(surge, around=around)


def _notices(tide: harmonics.Tide, years: list[MeanLevel], parts: Parts) -> Iterator[Notice]:
    if short := [year["year"] for year in years if year["borrowed"]]:
        source = "the whole record" if len(short) == len(years) else "the whole years beside it"
        message = (
            f"Under {_WHOLE_YEAR:.0%} of {listing(short)} was observed, so the mean level "
            f"there is from {source}."
        )
        yield Notice("short_years", message)
    if blurred := [name for name, x in zip(tide.names, tide.inflation, strict=True) if x > 25]:
        message = (
            f"The gaps fall so that {listing(blurred)} can hardly be told from others. Do not "
            f"trust them."
        )
        yield Notice("unresolved_constituents", message)
    if (lost := np.mean(np.isnan(parts.get("setup", 0.0)) & ~np.isnan(parts["level"]))) > 0.01:
        yield Notice(
            "wave_gaps", f"{lost:.0%} of the rows have no waves, and so no total water level."
        )


ANALYSIS = Analysis(
    "tide",
    TideOptions,
    TideResult,
    one_by_one(_decompose),
    lambda: {"series": simulated.month_of_tides(), "latitude": 25.7},
    plots={
        "events": plots.events,
        "constituents": plots.constituents,
        "mean_level": plots.mean_level,
    },
    mapped="form_factor",
    lifted=True,
    finding=findings.tide,
)
