"""Peaks over a threshold, declustered by runs."""

from dataclasses import replace

import numpy as np

from stormtail.data.sample import clustering, peak_notices, rounding
from stormtail.data.sample.blocks import largest_of_each
from stormtail.data.sample.sample import Sample
from stormtail.data.sample.steps import gaps_in_steps, in_steps
from stormtail.data.sample.threshold import CurveFitter, ThresholdCurve, constant_threshold
from stormtail.data.series.observed_time import ObservedTime, observed_time, with_values_lost
from stormtail.data.series.series import Series
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.results import SampleSummary, ThresholdCoefficient
from stormtail.schema.sample import Peaks, Quantile

_FEW_A_YEAR = 50
"""Undated values that all pass the threshold, and are fewer a year than this, are events."""


def peaks(
    series: Series, spec: Peaks, observed: ObservedTime, lower: bool, fit_curve: CurveFitter | None
) -> Sample:
    sign, observed = -1.0 if lower else 1.0, observed.in_stated_season()
    if not (isinstance(spec.threshold, Quantile) and spec.formula is not None):
        threshold = constant_threshold(series, observed, spec.threshold)
        _require_complete(series, threshold)
        sample = _over(series, spec, observed, _excesses(series, threshold, sign))
        return _with_rounding(sample, threshold, spec.resolution)
    assert fit_curve is not None
    curve, thresholds = fit_curve(series, observed, spec.threshold)
    _require_complete(series, float(np.fmin.reduce(thresholds)))
    if lacking := np.count_nonzero(observed.mask & np.isnan(thresholds)):
        message = f"Left out {lacking:,} rows that lack a variable of the threshold's formula."
        values = np.where(observed.mask & np.isnan(thresholds), np.nan, series.values)
        series = series.noting(Notice("rows_dropped", message))
        series = with_values_lost(series, observed, values)
        observed = observed_time(series).in_months(observed.months)
    sample = _over(series, spec, observed, _excesses(series, thresholds, sign))
    coefficients = tuple(map(ThresholdCoefficient, curve.terms, curve.coefficients))
    summary = replace(sample.summary, threshold_coefficients=coefficients)
    sample = replace(sample, summary=summary, curve=curve)
    lowest, highest = np.nanmin(thresholds), np.nanmax(thresholds)
    flat = highest - lowest <= 1e-6 * abs(highest) and curve.terms[0] == "Intercept"
    return _with_rounded_curve(sample, curve, float(highest), spec.resolution) if flat else sample


def _with_rounded_curve(
    sample: Sample, curve: ThresholdCurve, threshold: float, stated: float | None
) -> Sample:
    """Among rounded values, a formula often finds one and the same threshold for every row."""
    rounded = _with_rounding(sample, threshold, stated)
    assert rounded.summary.effective_threshold is not None
    intercept, *slopes = curve.coefficients
    intercept += rounded.summary.effective_threshold - threshold
    return replace(
        rounded,
        summary=replace(sample.summary, resolution=rounded.summary.resolution),
        curve=replace(curve, coefficients=(intercept, *slopes)),
    )


def _excesses(series: Series, thresholds: Floats | float, sign: float) -> Floats:
    """Positive for a peak. A row with bounds is one if it lies wholly beyond the threshold."""
    excesses = series.values - thresholds if sign > 0 else thresholds - series.values
    if (censoring := series.rows.censored) is None:
        return excesses
    near, far = np.sort(sign * (np.array(censoring.bounds) - thresholds), axis=0)
    for k in np.flatnonzero((near < 0) & (far > 0))[:1].tolist():
        raise StormtailError(
            "conflicting_observations",
            f"The bounds at {series.rows.describe(k)} lie on both sides of the threshold, so it is "
            "not known whether that is a peak. Move the threshold past one of them.",
        )
    return np.where(censoring.exact, excesses, np.minimum(far, np.abs(excesses) + 1e-300))


def _require_complete(series: Series, threshold: float) -> None:
    if (lowest := series.complete_above) is not None and threshold < lowest:
        detail = (
            f"The file lists only the peaks above {lowest:g}, so those between {threshold:g} and "
            f"{lowest:g} are unknown. Give a threshold of {lowest:g} or more."
        )
        raise StormtailError("invalid_request", detail).within("sample.threshold")


def _over(series: Series, spec: Peaks, observed: ObservedTime, excess: Floats) -> Sample:
    beyond = (excess > 0).nonzero()[0]
    beyond = beyond[observed.mask[beyond]]
    undated = observed.spacing is None and series.rows.stated.record is None
    if undated and len(beyond) == observed.size and observed.per_year < _FEW_A_YEAR:
        observed = replace(observed, record="events")
    positions, separation, theta = beyond, None, None
    by_default = spec.min_duration is not None or observed.record == "changing_step"
    if len(beyond) and (spec.separation is not None or by_default):
        asked = 1 if spec.separation is None else spec.separation
        if asked == "auto":
            waits = clustering.gaps_between(observed, beyond)
            asked, theta = clustering.run_length(waits), clustering.extremal_index(waits)
        separation = in_steps(asked, observed)
        storms = (gaps_in_steps(observed, beyond, asked) > separation + 1e-9).cumsum(dtype=np.int64)
        positions = beyond[largest_of_each(excess[beyond], storms)]
        if spec.min_duration is not None:
            durations = _durations(observed, beyond, storms, spec.min_duration)
            positions = positions[durations >= in_steps(spec.min_duration, observed) - 1e-9]
    summary = SampleSummary(
        method="peaks",
        n=len(positions),
        per_year=observed.per_year,
        years_observed=observed.years,
        rate=len(positions) / observed.years,
        exceedances=len(beyond),
        separation=separation,
        extremal_index=theta,
        record=observed.record,
    )
    notices = tuple(
        peak_notices.of_exceedances(observed, spec, beyond, declustered=bool(separation))
    )
    rows = series.rows.take(positions)
    return Sample(series, observed, positions, rows, observed.cadence, summary, notices)


def _durations(observed: ObservedTime, beyond: Ints, storms: Ints, span: str | int) -> Floats:
    """In steps, from each storm's first exceedance to the end of its last."""
    starts = np.diff(storms, prepend=-1) > 0
    inside = np.bincount(storms, np.where(starts, 0.0, gaps_in_steps(observed, beyond, span)))
    if observed.record != "changing_step" or observed.spacing is None:
        return inside + 1.0
    last = beyond[np.append(starts[1:], True)]
    return inside + observed.spacing.spans[np.cumsum(observed.has_value)[last] - 1] / observed.step


def _with_rounding(sample: Sample, threshold: float, stated: float | None) -> Sample:
    values, notices, effective = sample.values, sample.notices, threshold
    exact, resolution = values[sample.rows.exact] if sample.rows.censoring else values, stated
    if stated is None and len(values):
        resolution = rounding.resolution_of(exact, np.abs(values - threshold).sum() / len(values))
    if resolution and len(exact):
        mildest = float(exact[np.abs(exact - threshold).argmin()])
        effective = rounding.effective_threshold(mildest, threshold, resolution)
    if resolution and stated is None:
        message = (
            f"The peaks look rounded to steps of {resolution:g}, so their excesses were taken from "
            f"{effective:g}, half a step short of the first value that passes the threshold. Give "
            "the sample a `resolution` to confirm the step, or 0 if the values are exact."
        )
        notices += (Notice("rounded_values", message),)
    if stated is None:
        notices += rounding.heaping_notices(exact, threshold, effective)
    if sample.summary.exceedances == sample.observed.size:
        notices += tuple(peak_notices.cut_off(values, effective))
    summary = replace(
        sample.summary, threshold=threshold, effective_threshold=effective, resolution=resolution
    )
    return replace(sample, summary=summary, notices=notices)
