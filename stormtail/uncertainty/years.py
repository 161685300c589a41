"""Whole years as the units of a sample, for rows that depend on their neighbours."""

from dataclasses import dataclass

import numpy as np

from stormtail.arrays import Floats, Ints
from stormtail.design.design import Design
from stormtail.errors import StormtailError
from stormtail.sample.sample import Sample

MIN_YEARS = 5


@dataclass(frozen=True, eq=False)
class Years:
    of_rows: Ints
    """The year of each row of the likelihood, counted from 0."""
    watched: Floats
    """The rows observed in each year, which for peaks include years with none."""

    def __len__(self) -> int:
        return len(self.watched)


def years_of(design: Design, sample: Sample) -> Years:
    own = sample.clusters()
    labels, watched = np.unique(
        sample.watched_clusters() if sample.watched else own, return_counts=True
    )
    if len(labels) < MIN_YEARS:
        raise StormtailError(
            "too_few_values",
            f"Intervals from whole years need {MIN_YEARS} years, and the sample spans {len(labels)}. "
            "Send a longer record, or choose another interval.",
        )
    if design.exposure and design.exposure.labels is not None:
        own = np.concatenate([own, design.exposure.labels])
    return Years(np.searchsorted(labels, own), watched.astype(float))
