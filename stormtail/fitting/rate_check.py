"""Test that peaks come as often in every year, where the model assumes so."""

from collections.abc import Iterator

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.data.series.times import WITHIN_YEAR
from stormtail.fitting.estimators.occurrence import Occurrence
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
    first = (labels := sample.span_years()).min()
    years, of_spans = np.bincount(labels - first, observed.span_years), labels - first
    counts = np.bincount((sample.years() - first).clip(0, len(years) - 1), minlength=len(years))
    spans = observed.spans
    # A stated total scales the spans, but not the share of each year that they cover.
    covered = np.bincount(of_spans, spans.seconds)
    whole = (years >= _MIN_SHARE) | (covered >= _MIN_SHARE * 366 * 86_400)
    candidates = {"year": np.arange(len(years), dtype=float)}
    for name in (n for n in yearly if n not in layout.dated):
        if not is_text(x := spans.rows.variable(name)):
            known = ~np.isnan(x)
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


def _scaled_deviance(counts: Floats, years: Floats, x: Floats) -> float:
    """What x explains in a Poisson regression, allowing for overdispersion."""
    if not x.std() > 0 or not counts.any():
        return 0.0
    columns = np.column_stack([np.ones(len(x)), (x - x.mean()) / x.std()])
    regression = Occurrence(columns, years, np.repeat(columns, counts.astype(int), axis=0))
    both = np.array([[np.log(counts.sum() / years.sum()), 0.0], regression.estimate])
    if np.isnan(both).any():  # every peak lies in the year at one end
        return 0.0
    without, with_x = regression.derivatives(both)[0]
    means = regression.means(both[1:])[0] * years
    pearson = ((counts - means) ** 2 / means).sum() / (len(x) - 2)
    return float(2 * (without - with_x) / max(pearson, 1.0))
