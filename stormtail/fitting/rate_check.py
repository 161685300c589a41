"""Test that peaks come as often in every year, where the model assumes so."""

from collections.abc import Sequence

import numpy as np

from stormtail.data.sample.sample import Sample, YearlyTime, complete_rows
from stormtail.data.series.times import WITHIN_YEAR
from stormtail.models.design.layout import Layout
from stormtail.models.design.model import Model
from stormtail.models.design.stack import padded_rows
from stormtail.numerics.arrays import Floats, Mask, is_text
from stormtail.schema.errors import Notice, listing

_MIN_YEARS, _MIN_SHARE = 10, 0.8
_CRITICAL = 6.63
"""The 0.99 quantile of χ² with one degree of freedom."""


def changing_rates(layout: Layout, samples: Sequence[Sample]) -> dict[int, list[Notice]]:
    """By position among samples of peaks, for those whose rate changes."""
    model = layout.model
    seasonal = {name for name in layout.dated if name in WITHIN_YEAR} - {"decimal_year"}
    yearly = [n for n in model.variables if n not in layout.sub_annual and n not in seasonal]
    # A point process with a yearly variable lets its rate change already.
    if model.rate or (model.family.peaks == "process" and yearly):
        return {}
    times = [_usable_time(sample, model.variables) for sample in samples]
    years, seconds = _table([own.years for own in times]), _table([own.seconds for own in times])
    counts = _table(list(map(_counts, samples, times)))
    # A stated total scales the spans, but not the share of each year that they cover.
    whole = (years >= _MIN_SHARE) | (seconds >= _MIN_SHARE * 366 * 86_400)
    whole[[s.observed.record == "events" and s.observed.spacing is None for s in samples]] = False
    candidates = {"year": np.arange(years.shape[1]) + 0 * years} | {
        name: _table(
            [_means(sample, own, name) for sample, own in zip(samples, times, strict=True)]
        )
        for name in yearly
        if name not in layout.dated and not is_text(samples[0].rows.variable(name))
    }
    found: dict[int, list[str]] = {}
    for name, x in candidates.items():
        used = whole & ~np.isnan(x)
        changes = _scaled_deviances(counts, years, x, used) > _CRITICAL
        for k in np.flatnonzero(changes & (used.sum(axis=1) >= _MIN_YEARS)).tolist():
            found.setdefault(k, []).append(name)
    return {k: [_notice(model, samples[k], names)] for k, names in found.items()}


def _usable_time(sample: Sample, variables: tuple[str, ...]) -> YearlyTime:
    """Peaks that lack a covariate have left the sample, and so must the time that lacks it."""
    whole = sample.yearly_time
    if sample.rows.size == sample.summary.n:
        return whole
    spans = sample.observed.spans
    usable = spans.seconds * complete_rows(spans.rows, variables)
    seconds = np.bincount(sample.span_years() - whole.first, usable, len(whole.years)) * 1.0
    return YearlyTime(whole.first, seconds * (whole.years.sum() / whole.seconds.sum()), seconds)


def _counts(sample: Sample, time: YearlyTime) -> Floats:
    places = np.minimum(np.maximum(sample.years() - time.first, 0), len(time.years) - 1)
    return np.bincount(places, minlength=len(time.years)) * 1.0


@np.errstate(invalid="ignore")
def _means(sample: Sample, time: YearlyTime, name: str) -> Floats:
    x, places = sample.observed.spans.rows.variable(name), sample.span_years() - time.first
    sums, sizes = (
        np.bincount(places, w, len(time.years)) for w in (np.nan_to_num(x), ~np.isnan(x))
    )
    return sums / sizes


def _table(rows: Sequence[Floats]) -> Floats:
    """(series, year), with 0 past each series' last year."""
    places, real = padded_rows(np.array([len(row) for row in rows]))
    return np.where(real, np.concatenate(rows)[places], 0.0)


@np.errstate(all="ignore")
def _scaled_deviances(counts: Floats, years: Floats, x: Floats, used: Mask) -> Floats:
    """What x explains in each series' Poisson regression, allowing for overdispersion.

    NaN where it has no maximum, as when every peak lies in the year at one end.
    """

    def total(cells: Floats) -> Floats:
        return cells.sum(axis=1, keepdims=True, where=used)

    peaks, size = total(counts), used.sum(axis=1, keepdims=True)
    spread = np.sqrt(total((x - total(x) / size) ** 2) / size)
    # Given their total, the counts are multinomial, and only the slope is left to find.
    x, slope = (x - total(counts * x) / peaks) / spread, np.zeros_like(peaks)
    for _ in range(40):
        shares = years * np.exp(slope * x)
        shares /= (scale := total(shares))
        mean = total(shares * x)
        step = mean / total(shares * (x - mean) ** 2)
        if not (moving := np.abs(step) > 1e-7).any():
            break
        slope -= np.where(moving, step.clip(-1.0, 1.0), 0.0)
    means = peaks * shares
    pearson = total((counts - means) ** 2 / means) / (size - 2)
    deviances = 2 * peaks * np.log(total(years) / scale) / np.maximum(pearson, 1.0)
    return np.where(moving, np.nan, deviances)[:, 0]


def _notice(model: Model, sample: Sample, names: list[str]) -> Notice:
    parameter = "rate" if model.family.peaks == "excess" else "location"
    undated = sample.rows.times is None and "year" in names
    return Notice(
        "changing_rate",
        f"The number of peaks a year changes with {listing(names)}, but the levels assume that it is "
        f"the same in every year. Give the {'series `times`, and the model' if undated else 'model'} "
        f'"{parameter}": "~ {" + ".join(names)}".',
    )
