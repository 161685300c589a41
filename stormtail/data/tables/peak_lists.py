"""What a file of peaks says of its own completeness, applied to the series taken from it."""

from typing import TypeVar

import numpy as np

from stormtail.data.series.calendar import DAY
from stormtail.data.series.stated import period_bounds, periods_of_days
from stormtail.data.series.times import Times
from stormtail.data.tables.manifest import Manifest
from stormtail.data.tables.table import Table
from stormtail.data.tables.where import matches
from stormtail.schema.series import FromDataset

Source = TypeVar("Source", bound=FromDataset)


def with_declared_periods(spec: Source, manifest: Manifest) -> Source:
    """The file's periods stand where a request states none, less the time that `where` excludes."""
    declared = manifest.declared.observed
    if not declared or spec.per_year or spec.years_observed or spec.observed:
        return spec
    bounds = period_bounds(tuple((first, last) for first, last in declared), "standard", 0) // DAY
    days = np.concatenate([np.arange(start, stop) for start, stop in bounds])
    on_time = {
        name: condition
        for name, condition in spec.where.items()
        if (column := manifest.find(name)) is None or column.type == "time"
    }
    kept = days[matches(Table([], Times(days * DAY, "day")), on_time)]
    update = {"observed": periods_of_days(kept) or None, "record": spec.record or "events"}
    return spec.model_copy(update=update)


def complete_above(manifest: Manifest, column: str) -> float | None:
    declared = manifest.declared
    concerned = declared.aliases.get(column, column) == declared.measurement
    return declared.threshold if concerned else None
