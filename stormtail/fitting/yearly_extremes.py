"""The most extreme value of each year of a record, and how often its fit expects that to be passed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from stormtail.data.sample.sample import Sample, complete_rows
from stormtail.data.series.times import WITHIN_YEAR
from stormtail.models.design.design import Design
from stormtail.models.design.record import Exposure, exposure_of
from stormtail.models.design.stack import DesignStack, padded, padded_rows
from stormtail.numerics.arrays import Floats, Ints

_POOLED_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class YearlyExtremes:
    """As (fit, year), in time order. A fit with fewer years than others is padded."""

    labels: Callable[[int], Ints]
    """The years of one fit."""
    values: Floats
    """NaN for a year without a peak."""
    passes: Floats
    """How often the year's observed rows are expected to pass its extreme. Infinite without one."""
    expected_peaks: Floats | float = np.inf
    counts: Ints | None = None
    """The years of each fit, where they differ."""


@np.errstate(all="ignore")
def yearly_extremes(
    design: Design, samples: Sequence[Sample], values: Floats, coefficients: Floats
) -> YearlyExtremes | None:
    """None where there is nothing to check."""
    first, tail = samples[0], design.layout.model.tail
    if first.one_a_year and not first.of_peaks:
        passes = -tail.log_within(tail.response(values), design.theta(coefficients))
        counts = np.broadcast_to(design.sizes, len(values))
        return YearlyExtremes(lambda fit: samples[fit].years(), values, passes, counts=counts)
    if isinstance(design, DesignStack) and first.of_peaks and first.rows.times is not None:
        return _of_stacked_peaks(design, values, coefficients)
    if isinstance(design, DesignStack):
        each = [
            yearly_extremes(design.member(k), [sample], sample.values[None], coefficients[k, None])
            for k, sample in enumerate(samples)
        ]
        return _side_by_side(each)
    if first.observed.record == "events" and first.observed.spacing is None:
        return None
    return (_of_peaks if first.of_peaks else _of_rows)(design, first, values, coefficients)


def _side_by_side(each: Sequence[YearlyExtremes | None]) -> YearlyExtremes:
    none = YearlyExtremes(lambda _: np.zeros(1, int), np.ones((1, 1)), np.ones((1, 1)))
    found = [own or none for own in each]
    return YearlyExtremes(
        lambda fit: found[fit].labels(0),
        padded([own.values[0] for own in found]),
        padded([own.passes[0] for own in found]),
        padded([np.broadcast_to(own.expected_peaks, own.passes.shape)[0] for own in found]),
        np.array([own.passes.size for own in found]),
    )


def _of_rows(
    design: Design, sample: Sample, values: Floats, coefficients: Floats
) -> YearlyExtremes:
    layout, tail, labels = design.layout, design.layout.model.tail, sample.years()
    theta = layout.theta(design.columns, coefficients)
    starts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
    extremes = (np.minimum if tail.lower else np.maximum).reduceat(values, starts, axis=1)
    each = np.repeat(tail.response(extremes), np.diff(starts, append=len(labels)), axis=1)
    passes = np.add.reduceat(-tail.log_within(each, theta), starts, axis=1)
    return YearlyExtremes(lambda _: labels[starts], extremes, passes * layout.extremal_index)


def _of_peaks(
    design: Design, sample: Sample, values: Floats, coefficients: Floats
) -> YearlyExtremes | None:
    layout, tail = design.layout, design.layout.model.tail
    exposure = _exposure_by_year(design, sample)
    assert exposure.labels is not None
    # A covariate that is known chiefly on the days of peaks says nothing of the time between.
    if not layout.model.has_exposure and exposure.years.sum() < design.rows.size / 2:
        return None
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
    found = np.where(seen, found, np.inf)
    return YearlyExtremes(lambda _: labels, extremes, found, passes(thresholds))


def _of_stacked_peaks(stack: DesignStack, values: Floats, coefficients: Floats) -> YearlyExtremes:
    """As `_of_peaks`, with each series' exposure and years padded to those of the longest."""
    tail, samples = stack.layout.model.tail, stack.samples
    exposures = [_exposure_by_year(stack, sample) for sample in samples]
    index, real = padded_rows(np.array([len(exposure.years) for exposure in exposures]))
    data = {
        n: np.concatenate([e.data[n] for e in exposures])[index.ravel()] for n in stack.variables
    }
    theta = stack.theta_at(stack.columns_at(data, index.shape[1]), coefficients)
    weights = np.concatenate([exposure.years for exposure in exposures])[index] * real
    labels = padded([e.labels for e in exposures if e.labels is not None])
    years = np.cumsum(np.diff(labels, prepend=labels[:, :1]) > 0, axis=1)
    shape, series = (len(samples), int(years.max()) + 1), np.arange(len(samples))[:, None]
    of_peaks = np.take_along_axis(
        np.pad(years, ((0, 0), (0, 1)), "edge"),
        padded([own.searchsorted(s.years()) for own, s in zip(labels, samples, strict=True)]),
        axis=1,
    )
    excesses, highest = tail.sign * (values - stack.thresholds[:, None]), np.full(shape, -np.inf)
    np.maximum.at(highest, (series, of_peaks), excesses)

    def passes(levels: Floats) -> Floats:
        each = weights * tail.hazard(tail.log_within(tail.sign * levels, theta))
        return (
            np.bincount((years + series * shape[1]).ravel(), each.ravel(), highest.size).reshape(
                shape
            )
            * 1.0
        )

    seen = np.isfinite(highest)
    extremes = np.where(seen, tail.sign * highest + stack.thresholds[:, None], np.nan)
    found = np.where(seen, passes(np.maximum(highest[series, years], 0.0)), np.inf)
    return YearlyExtremes(
        lambda fit: np.unique(labels[fit]), extremes, found, passes(0.0 * weights), years[:, -1] + 1
    )


def _exposure_by_year(design: Design, sample: Sample) -> Exposure:
    """In years or, where the model takes the rate of peaks as observed, in peaks."""
    layout, rate = design.layout, sample.summary.rate or 0.0
    if not layout.model.variables or layout.model.variables == layout.dated == ("year",):
        start, time, _ = sample.yearly_time
        seen = np.flatnonzero(time)
        data = dict.fromkeys(layout.dated, seen + float(start))
        return Exposure(
            data, time[seen] * (1.0 if layout.model.has_exposure else rate), seen + start
        )
    labels = sample.span_years()
    if layout.model.has_exposure:
        return exposure_of(sample, layout.model.variables, labels)
    moving = (*layout.sub_annual, *(name for name in layout.dated if name in WITHIN_YEAR))
    variables = layout.model.variables
    exposure = exposure_of(
        sample, tuple(n for n in variables if n not in moving), labels, variables
    )
    if not moving:
        return Exposure(exposure.data, exposure.years * rate, exposure.labels)
    # Peaks favour some seasons and covariates, so each year is given those of all the peaks.
    assert exposure.labels is not None
    years, first = np.unique(exposure.labels, return_index=True)
    most = max(_POOLED_CELLS // len(years), 100)
    peaks = np.random.default_rng(0).permutation(design.rows.size)[:most]
    data = {name: np.repeat(x[first], len(peaks)) for name, x in exposure.data.items()}
    data |= {name: np.tile(design.data[name][peaks], len(years)) for name in moving}
    if "decimal_year" in moving:
        data["decimal_year"] = data["decimal_year"] % 1 + np.repeat(years, len(peaks))
    shares = _shares_of_months(sample, variables, years, peaks) * sample.summary.n / len(peaks)
    return Exposure(data, shares.ravel(), np.repeat(years, len(peaks)))


def _shares_of_months(
    sample: Sample, variables: tuple[str, ...], years: Ints, peaks: Ints
) -> Floats:
    """(year, peak): of all the time for which the peak's month was observed, the share that lies in
    that year and has every variable."""
    spans, times, labels = sample.observed.spans.rows, sample.rows.times, sample.span_years()
    months = np.zeros(spans.size, int) if spans.times is None else spans.times.month - 1
    cells, time = (labels - labels.min()) * 12 + months, sample.observed.span_years
    usable = time * complete_rows(spans, variables)
    table = np.bincount(cells, usable, (np.ptp(labels) + 1) * 12).reshape(-1, 12)
    own = np.zeros(len(peaks), int) if times is None else times.month[peaks] - 1
    return np.nan_to_num(table / np.bincount(months, time, 12))[years - labels.min()][:, own]
