"""Test that peaks come as often in every year, where the model assumes so."""

from collections.abc import Iterator

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.data.series.times import WITHIN_YEAR
from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats, is_text
from stormtail.schema.errors import Notice, listing

_MIN_YEARS, _MIN_SHARE = 10, 0.8
_CRITICAL = 6.63
"""The 0.99 quantile of χ² with one degree of freedom."""


def changing_rate(layout: Layout, sample: Sample) -> Iterator[Notice]:
    observed, model = sample.observed, layout.model
    seasonal = {name for name in layout.dated if name in WITHIN_YEAR} - {"decimal_year"}
    yearly = [n for n in model.variables if n not in layout.sub_annual and n not in seasonal]
    undated_events = observed.record == "events" and observed.spacing is None
    # A point process with a yearly variable lets its rate change already.
    if model.rate or undated_events or (model.family.peaks == "process" and yearly):
        return
    first, years, covered = sample.yearly_time
    own_years = np.minimum(np.maximum(sample.years() - first, 0), len(years) - 1)
    counts, spans = np.bincount(own_years, minlength=len(years)), observed.spans
    # A stated total scales the spans, but not the share of each year that they cover.
    whole = (years >= _MIN_SHARE) | (covered >= _MIN_SHARE * 366 * 86_400)
    candidates = {"year": np.arange(len(years), dtype=float)}
    for name in (n for n in yearly if n not in layout.dated):
        if not is_text(x := spans.rows.variable(name)):
            known, of_spans = ~np.isnan(x), sample.span_years() - first
            with np.errstate(invalid="ignore"):
                candidates[name] = np.bincount(of_spans, np.where(known, x, 0.0)) / np.bincount(
                    of_spans, known
                )
    found = [
        name
        for name, x in candidates.items()
        if (own := whole & ~np.isnan(x)).sum() >= _MIN_YEARS
        and _scaled_deviance(counts[own], years[own], x[own]) > _CRITICAL
    ]
    if found:
        formula = (
            f'"{"rate" if model.family.peaks == "excess" else "location"}": "~ {" + ".join(found)}"'
        )
        dates = " `times`, and the model" if spans.rows.times is None and "year" in found else ""
        yield Notice(
            "changing_rate",
            f"The number of peaks a year changes with {listing(found)}, but the levels assume that "
            f"it is the same in every year. Give the {'series' if dates else 'model'}{dates} {formula}.",
        )


@np.errstate(all="ignore")
def _scaled_deviance(counts: Floats, years: Floats, x: Floats) -> float:
    """What x explains in a Poisson regression, allowing for overdispersion."""
    total, spread = counts.sum(), x.std()
    if not spread > 0 or not total:
        return 0.0
    # Given their total, the counts are multinomial, and only the slope is left to find.
    x, slope = (x - counts @ x / total) / spread, 0.0
    for _ in range(40):
        shares = years * np.exp(slope * x)
        shares /= (scale := shares.sum())
        mean = shares @ x
        step = mean / (shares @ (x - mean) ** 2)
        if not abs(step) > 1e-7:
            break
        slope -= min(max(step, -1.0), 1.0)
    else:
        return 0.0  # every peak lies in the year at one end
    means = total * shares
    pearson = ((counts - means) ** 2 / means).sum() / (len(x) - 2)
    return float(2 * total * np.log(years.sum() / scale) / max(pearson, 1.0))
