"""From a station's series to the record that Bulletin 17C fits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stormtail.analyses.floods.bulletin17c_schema import LowFloodMethod
from stormtail.analyses.floods.estimate import Station
from stormtail.analyses.floods.low_floods import find_low_floods
from stormtail.analyses.floods.settings import Settings
from stormtail.data.sample.draw import draw
from stormtail.data.sample.sample import Sample
from stormtail.data.series.censoring import Censoring
from stormtail.data.series.history import require_dated
from stormtail.data.series.series import Series
from stormtail.data.series.suspect import suspect_notice
from stormtail.schema.errors import StormtailError, count

_FEWEST_PEAKS = 6


class Prepared(NamedTuple):
    sample: Sample
    station: Station
    low_flood_method: LowFloodMethod


def prepare(series: Series, settings: Settings) -> Prepared:
    require_dated(vars(settings.history.years), series.rows.times is not None)
    sample = draw(replace(series, history=settings.history), None)
    record, method = sample.rows.censoring, settings.low_floods.chosen
    assert record is not None
    _require_flows(sample, record)
    test = find_low_floods(record, method, settings.low_floods.threshold)
    record = replace(record, floor=test.threshold)
    _require_left(sample, record)
    values = sample.series.values.copy()
    values[sample.positions] = record.nominal()
    sample = replace(
        sample,
        series=replace(sample.series, values=values),
        rows=replace(sample.rows, censoring=record),
    )
    known = any(notice.code == "suspect_value" for notice in sample.notices)
    far = [] if known else suspect_notice(sample.gauged_values, sample.describe)
    sample = replace(sample, notices=(*sample.notices, *settings.notices, *far))
    tested_low = method == "mgbt" and bool(record.low.any())
    return Prepared(sample, Station(record, test, tested_low, settings.skew), method)


def _year(sample: Sample, row: int) -> str:
    return sample.describe(row) if sample.rows.years is None else str(sample.rows.years[row])


def _require_flows(sample: Sample, record: Censoring) -> None:
    if not sample.one_a_year:
        detail = "Bulletin 17C is for annual peaks. Send one value a year, without `per_year`."
        raise StormtailError("invalid_request", detail).within("series")
    ends = np.array([record.lower, record.upper])
    faults = (np.isfinite(ends) & ((ends < 0) | (ends > 1e100))).any(axis=0)
    if faults.any():
        raise StormtailError(
            "outside_support",
            f"The flow of {_year(sample, int(faults.argmax()))} is negative or absurdly large. If that "
            "is a code for a missing year, send null or upload the file with the option `missing`.",
        )
    peaks = int((record.exact & ~record.historic & (record.upper > 0)).sum())
    if peaks < _FEWEST_PEAKS:
        detail = f"The record has {count(peaks, 'positive, exact, gauged peak')}"
        raise StormtailError(
            "too_few_values",
            f"{detail}, and Bulletin 17C needs {_FEWEST_PEAKS}. Send a longer record.",
        )


def _require_left(sample: Sample, record: Censoring) -> None:
    """Once the low floods are censored."""
    if (hidden := record.perceived_to < record.floor).any():
        row = int(hidden.argmax())
        raise StormtailError(
            "conflicting_observations",
            f"The low floods' threshold of {record.floor:g} is above the upper perception threshold of "
            f"{_year(sample, row)}, {record.perceived_to[row]:g}. Give `low_floods` a lower fixed "
            "threshold, or make that year unknown.",
        )
    peaks = record.lower[record.exact]
    if len(peaks) < 3:
        detail = (
            f"Under 3 exact peaks reach the low floods' threshold of {record.floor:g}. Lower it."
        )
        raise StormtailError("too_few_values", detail)
    if np.ptp(peaks) <= 1e-9 * peaks.max():
        detail = (
            f"Every exact peak is {peaks[0]:g}, so there is no spread to fit. Check the column."
        )
        raise StormtailError("constant_series", detail)
