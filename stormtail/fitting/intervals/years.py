"""Whole years as the units of a sample, for rows that depend on their neighbours."""

from dataclasses import dataclass

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.models.design.design import Design
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import StormtailError

MIN_YEARS = 5


@dataclass(frozen=True, eq=False)
class Years:
    of_rows: Ints
    """The year of each row of the likelihood, counted from 0."""
    observed: Floats
    """The time or the rows observed in each year, which for peaks include years with none."""
    of_exposure: Ints | None = None
    """For a model with a rate of peaks."""

    def __len__(self) -> int:
        return len(self.observed)


def years_of(design: Design, sample: Sample) -> Years:
    own = sample.clusters()
    every = sample.span_clusters() if sample.of_peaks else (sample.with_zeros or sample).clusters()
    labels = np.union1d(every, own)
    if len(labels) < MIN_YEARS:
        raise StormtailError(
            "too_few_values",
            f"Intervals from whole years need {MIN_YEARS} years, and the sample spans {len(labels)}. "
            "Send a longer record, or choose another interval.",
        )
    weights = sample.observed.span_years if sample.of_peaks else None
    observed = np.bincount(np.searchsorted(labels, every), weights, len(labels)).astype(float)
    of_rows = np.searchsorted(labels, own)
    if design.exposure is None or design.exposure.labels is None:
        return Years(of_rows, observed)
    of_exposure = np.searchsorted(labels, design.exposure.labels)
    if design.process_exposure:
        return Years(np.concatenate([of_rows, of_exposure]), observed)
    return Years(of_rows, observed, of_exposure)


def occurrences_in(design: Design, years: Years, times: Floats) -> tuple[Floats, Floats]:
    """The totals and exposure of `Occurrence`, were each year taken so many times (draw, year)."""
    if years.of_exposure is None or design.exposure is None:
        zeros = years.observed - np.bincount(years.of_rows, minlength=len(years))
        return times @ zeros[:, None], times @ years.observed[:, None]
    events = design.columns[:, design.layout.occurrence]
    return times[:, years.of_rows] @ events, times[:, years.of_exposure] * design.exposure.years
