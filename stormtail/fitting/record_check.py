"""Set a fit's levels against the most extreme value of each year of its own record.

Let E be how often the model expects a year's observed rows to pass that year's extreme. If the
model is right, E is a unit exponential, whatever the family, the covariates or the gaps.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import erfc, kolmogi, kolmogorov, xlogy

from stormtail.data.sample.sample import Sample
from stormtail.fitting.yearly_extremes import YearlyExtremes
from stormtail.models.design.design import Design
from stormtail.numerics.arrays import Floats, Mask, finite_or_none
from stormtail.prediction import conditions
from stormtail.prediction.levels import solve_levels
from stormtail.prediction.spans import whole_years
from stormtail.schema.errors import Notice
from stormtail.schema.results import ChangePoint, RecordCheck

MIN_YEARS = 10
SIGNIFICANCE = 0.01
_CAPS = (2.0, 0.2)
_CHANGE_SIGNIFICANCE = 0.001


@np.errstate(all="ignore")
def record_checks(
    years: YearlyExtremes, samples: Sequence[Sample]
) -> list[tuple[int, RecordCheck]]:
    """For the fits that have years enough, by number."""
    fits, width = years.passes.shape
    counts = np.full(fits, width) if years.counts is None else years.counts
    real, ratios, deviances = np.arange(width) < counts[:, None], [], []
    for cap in _CAPS:
        passed = ((years.passes < cap) & real).sum(axis=1)
        capped = np.fmin(years.passes, np.minimum(cap, years.expected_peaks))
        expected = np.where(real, capped, 0.0).sum(axis=1)
        ratios.append(passed / expected)
        deviances.append(2 * (xlogy(passed, ratios[-1]) - passed + expected))
    p_values = np.minimum(2 * erfc(np.sqrt(np.nan_to_num(np.maximum(*deviances)).clip(0) / 2)), 1.0)
    rows = finite_or_none(np.column_stack([*ratios, p_values]))
    of_peaks = samples[0].of_peaks
    changes = _change_points(years, real, samples[0].series.rows.times is not None)
    return [
        (fit, RecordCheck(count, ratio, tail_ratio, p_value, changes.get(fit)))
        for fit, (count, (ratio, tail_ratio, p_value)) in enumerate(
            zip(counts.tolist(), rows, strict=True)
        )
        if count >= MIN_YEARS and not (of_peaks and _omits_quiet_years(samples[fit]))
    ]


def _omits_quiet_years(sample: Sample) -> bool:
    """Rare events with a stated total, which does not say when the years without one were."""
    observed = sample.observed
    if not (observed.spacing and observed.record == "regular"):
        return False
    yearly = observed.spacing.one_a_year and not observed.all_rows.stated.periods
    return yearly and observed.size < 0.85 * observed.years


def contradiction(
    design: Design, coefficients: Floats, extremes: Floats, check: RecordCheck
) -> Notice:
    """For a fit whose check has failed. `extremes` are those of its years."""
    layout, lower = design.layout, design.layout.model.tail.lower
    average = conditions.default_row(layout) | dict.fromkeys(layout.model.variables)
    year = whole_years(layout, conditions.resolve(layout, [average | {"year": None}]), 5_000)
    level = solve_levels(layout, year, coefficients[None], np.log([2.0]))[0, 0, 0]
    median = np.median(np.nan_to_num(extremes, nan=np.inf if lower else -np.inf))
    level_text, median_text = (
        f"{x:.4g}" if np.isfinite(x) else "short of the threshold" for x in (level, median)
    )
    ratio = max(check.ratio or 1e-9, check.tail_ratio or 1e-9, key=lambda r: abs(np.log(r)))
    if layout.pooled:
        remedy = "It is unlike the records that it is pooled with, so check it, or fit it alone"
    elif layout.model.family.peaks:
        remedy = "Take yearly blocks, or give a longer `separation` or an `extremal_index`"
    elif layout.extremes_a_year > 1.001:
        remedy = "Take yearly blocks, or peaks with a `separation`, or give an `extremal_index`"
    else:
        remedy = "Try another distribution, and look for a change in how the values were measured"
    return Notice(
        "contradicts_record",
        f"The record passes the model's levels {'less' if ratio < 1 else 'more'} often than the "
        f"model says (p = {check.p_value:.1g}). The model's 2-year level is {level_text}, and the "
        f"median annual {'minimum' if lower else 'maximum'} is {median_text}. {remedy}.",
    )


def _change_points(years: YearlyExtremes, real: Mask, dated: bool) -> dict[int, ChangePoint]:
    """By fit. A splice, a new instrument or a trend puts the milder years together at one end."""
    ranks = np.where(
        np.isinf(years.passes), np.exp(-years.expected_peaks) / 2, np.exp(-years.passes)
    )
    centred = np.where(real, ranks - ranks.mean(axis=1, keepdims=True, where=real), 0.0)
    sums = np.cumsum(centred, axis=1)
    bridge = np.abs(sums) / np.sqrt((centred**2).sum(axis=1, keepdims=True))
    widest, changes = bridge.max(axis=1), {}
    for fit in np.flatnonzero(widest > kolmogi(_CHANGE_SIGNIFICANCE)).tolist():
        last = int(bridge[fit].argmax())
        changes[fit] = ChangePoint(
            year=int(years.labels(fit)[last]) if dated else None,
            years_before=last + 1,
            later="more_extreme" if sums[fit, last] < 0 else "milder",
            p_value=float(kolmogorov(widest[fit])),
        )
    return changes


def change_notices(change: ChangePoint | None) -> list[Notice]:
    """A change to milder years leaves the levels on the safe side, so only the check tells of it."""
    if change is None or change.later == "milder":
        return []
    when = change.year or f"the first {change.years_before}"
    message = (
        f"Against the model, the years after {when} are more extreme than those before (p = "
        f"{change.p_value:.1g}), so the levels are too mild for today. Look for a trend, a new "
        "instrument or a splice, and add it to a formula or fit only the years that still apply."
    )
    return [Notice("change_point", message)]
