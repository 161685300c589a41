"""Set a fit's levels against the most extreme value of each year of its own record.

Let E be how often the model expects a year's observed rows to pass that year's extreme. If the
model is right, E is a unit exponential, whatever the family, the covariates or the gaps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, kolmogorov, xlogy

from stormtail.data.sample.sample import Sample
from stormtail.data.series.times import WITHIN_YEAR
from stormtail.models.design.design import Design
from stormtail.models.design.record import Exposure, exposure_of
from stormtail.numerics.arrays import Floats, Ints, finite_or_none
from stormtail.prediction import conditions
from stormtail.prediction.levels import solve_levels
from stormtail.prediction.spans import whole_years
from stormtail.schema.errors import Notice
from stormtail.schema.results import ChangePoint, RecordCheck

MIN_YEARS = 10
SIGNIFICANCE = 0.01
_CAPS = (2.0, 0.2)
_CHANGE_SIGNIFICANCE = 0.001
_POOLED_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class YearlyExtremes:
    """As (fit, year), in time order."""

    labels: Ints
    values: Floats
    """NaN for a year without a peak."""
    passes: Floats
    """E. Infinite for a year without a peak."""
    expected_peaks: Floats | float = np.inf


@np.errstate(all="ignore")
def yearly_extremes(
    design: Design, sample: Sample, values: Floats, coefficients: Floats
) -> YearlyExtremes | None:
    """For fits that share the rows of `sample`. None where there is nothing to check."""
    if sample.observed.record == "events" and sample.observed.spacing is None:
        return None
    if sample.of_peaks:
        found = _of_peaks(design, sample, values, coefficients)
    else:
        found = _of_rows(design, sample, values, coefficients)
    return found if len(found.labels) >= MIN_YEARS else None


def _of_rows(
    design: Design, sample: Sample, values: Floats, coefficients: Floats
) -> YearlyExtremes:
    layout, tail, labels = design.layout, design.layout.model.tail, sample.years()
    theta = layout.theta(design.columns, coefficients)
    if sample.one_a_year:
        return YearlyExtremes(labels, values, -tail.log_within(tail.response(values), theta))
    starts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
    extremes = (np.minimum if tail.lower else np.maximum).reduceat(values, starts, axis=1)
    each = np.repeat(tail.response(extremes), np.diff(starts, append=len(labels)), axis=1)
    passes = np.add.reduceat(-tail.log_within(each, theta), starts, axis=1)
    return YearlyExtremes(labels[starts], extremes, passes * layout.extremal_index)


def _of_peaks(
    design: Design, sample: Sample, values: Floats, coefficients: Floats
) -> YearlyExtremes:
    layout, tail = design.layout, design.layout.model.tail
    exposure = _exposure_by_year(design, sample)
    assert exposure.labels is not None
    labels, years = np.unique(exposure.labels, return_inverse=True)
    columns = layout.columns(exposure.data, len(years))
    theta, thresholds = layout.theta(columns, coefficients), layout.thresholds(columns)
    weights = exposure.years * layout.extremal_index
    weights = weights * (layout.peak_rates(columns, coefficients) if layout.rate else 1.0)
    of_peaks = np.searchsorted(labels, sample.years()).clip(max=len(labels) - 1)
    highest = np.full((len(values), len(labels)), -np.inf)
    np.maximum.at(highest.T, of_peaks, tail.sign * values.T)

    def passes(levels: Floats) -> Floats:
        each = weights * tail.hazard(tail.log_within(levels, theta))
        return np.stack([np.bincount(years, row) for row in each])

    found = passes(tail.sign * np.maximum(highest[:, years], tail.sign * thresholds))
    seen = np.isfinite(highest)
    extremes = np.where(seen, tail.sign * highest, np.nan)
    return YearlyExtremes(labels, extremes, np.where(seen, found, np.inf), passes(thresholds))


def _exposure_by_year(design: Design, sample: Sample) -> Exposure:
    """In years or, where the model takes the rate of peaks as observed, in peaks."""
    layout, labels = design.layout, sample.span_years()
    if layout.model.has_exposure:
        return exposure_of(sample, layout.model.variables, labels)
    moving = (*layout.sub_annual, *(name for name in layout.dated if name in WITHIN_YEAR))
    exposure = exposure_of(
        sample, tuple(n for n in layout.model.variables if n not in moving), labels
    )
    if not moving:
        return Exposure(exposure.data, exposure.years * layout.extremes_a_year, exposure.labels)
    # Peaks favour some seasons and covariates, so each year is given those of all the peaks.
    assert exposure.labels is not None
    years, first = np.unique(exposure.labels, return_index=True)
    most = max(_POOLED_CELLS // len(years), 100)
    peaks = np.random.default_rng(0).permutation(design.rows.size)[:most]
    data = {name: np.repeat(x[first], len(peaks)) for name, x in exposure.data.items()}
    data |= {name: np.tile(design.data[name][peaks], len(years)) for name in moving}
    if "decimal_year" in moving:
        data["decimal_year"] = data["decimal_year"] % 1 + np.repeat(years, len(peaks))
    shares = _shares_of_months(sample, labels, years, peaks) * sample.summary.n / len(peaks)
    return Exposure(data, shares.ravel(), np.repeat(years, len(peaks)))


def _shares_of_months(sample: Sample, labels: Ints, years: Ints, peaks: Ints) -> Floats:
    """(year, peak): that year's share of all the time for which the peak's month was observed."""
    spans, times = sample.observed.spans.rows, sample.rows.times
    months = np.zeros(spans.size, int) if spans.times is None else spans.times.month - 1
    cells = (labels - labels.min()) * 12 + months
    table = np.bincount(cells, sample.observed.span_years, (np.ptp(labels) + 1) * 12).reshape(
        -1, 12
    )
    own = np.zeros(len(peaks), int) if times is None else times.month[peaks] - 1
    return np.nan_to_num(table / table.sum(axis=0))[years - labels.min()][:, own]


@np.errstate(all="ignore")
def record_checks(years: YearlyExtremes, dated: bool) -> list[RecordCheck]:
    ratios, deviances = [], []
    for cap in _CAPS:
        caps = np.minimum(cap, years.expected_peaks)
        passed = (years.passes < cap).sum(axis=1)
        expected = np.fmin(years.passes, caps).sum(axis=1)
        ratios.append(passed / expected)
        deviances.append(2 * (xlogy(passed, ratios[-1]) - passed + expected))
    p_values = np.minimum(2 * chdtrc(1, np.nan_to_num(np.maximum(*deviances)).clip(0)), 1.0)
    rows = finite_or_none(np.column_stack([*ratios, p_values]))
    changes = _change_points(years, dated)
    return [
        RecordCheck(len(years.labels), ratio, tail_ratio, p_value, changes.get(fit))
        for fit, (ratio, tail_ratio, p_value) in enumerate(rows)
    ]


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
    if layout.model.family.peaks:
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


def _change_points(years: YearlyExtremes, dated: bool) -> dict[int, ChangePoint]:
    """By fit. A splice, a new instrument or a trend puts the milder years together at one end."""
    ranks = np.where(
        np.isinf(years.passes), np.exp(-years.expected_peaks) / 2, np.exp(-years.passes)
    )
    centred = ranks - ranks.mean(axis=1, keepdims=True)
    sums = np.cumsum(centred, axis=1)
    bridge = np.abs(sums) / np.sqrt((centred**2).sum(axis=1, keepdims=True))
    p_values, changes = kolmogorov(bridge.max(axis=1)), {}
    for fit in np.flatnonzero(p_values < _CHANGE_SIGNIFICANCE).tolist():
        last = int(bridge[fit].argmax())
        changes[fit] = ChangePoint(
            year=int(years.labels[last]) if dated else None,
            years_before=last + 1,
            later="more_extreme" if sums[fit, last] < 0 else "milder",
            p_value=float(p_values[fit]),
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
