"""Records of annual extremes, as they pass from each station's task to the one that pools them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from stormtail.analyses.core.results import Json
from stormtail.data.sample.blocks import largest_of_each
from stormtail.data.sample.sample import Sample
from stormtail.data.series.cadence import Cadence
from stormtail.data.series.observed_time import ObservedTime
from stormtail.data.series.series import Rows, Series
from stormtail.data.series.spacing import Spacing
from stormtail.data.series.times import Times
from stormtail.data.series.water_years import best_lead, years_with_lead
from stormtail.numerics.arrays import Column, Floats, Ints
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.results import SampleSummary

_SUMMARY = TypeAdapter(SampleSummary)


def years_of(sample: Sample) -> Ints:
    """Undated records start together."""
    if sample.rows.times is None:
        return np.rint(sample.when()).astype(int)
    return years_of_rows(sample.rows, sample.summary)


def years_of_rows(rows: Rows, summary: SampleSummary) -> Ints:
    """As they suit this record alone."""
    if (months := months_of(rows, summary)) is None:
        assert rows.times is not None
        return rows.times.year if rows.years is None else rows.years
    return years_with_lead(months, best_lead([months]))


def months_of(rows: Rows, summary: SampleSummary) -> Ints | None:
    """Those of extremes that came with their dates, which leave open when a year starts."""
    times, labelled = rows.times, rows.years is not None or summary.in_blocks
    return None if times is None or labelled or times.precision == "year" else times.months


def common_years(years: Sequence[Ints], months: Sequence[Ints | None]) -> list[Ints]:
    """Years that start alike in all records. One that would then have two in a year keeps its own."""
    lead = best_lead([own for own in months if own is not None])
    common = (None if own is None else years_with_lead(own, lead) for own in months)
    return [
        own if shared is None or not np.diff(shared).all() else shared
        for own, shared in zip(years, common, strict=True)
    ]


def one_a_year(
    years: Ints, values: Floats, summary: SampleSummary
) -> tuple[Ints, tuple[Notice, ...]]:
    """The rows that stand for their years. Where the odd year has two, that is the larger."""
    if summary.per_year > 1.001 or summary.rate is not None:
        detail = 'Stations are compared year by year. Add "sample": {"method": "blocks", "block": "year"}.'
        raise StormtailError("invalid_request", detail)
    kept = largest_of_each(values, years)
    if not (shared := np.delete(years, kept).tolist()):
        return kept, ()
    message = (
        f"Stations are compared year by year, so of the values that share {listing(shared, 5)} only "
        "the most extreme was kept. To keep all, give each its own year."
    )
    return kept, (Notice("rows_dropped", message),)


class AnnualRecord(NamedTuple):
    years: Ints
    values: Floats
    dated: bool
    units: str | None
    summary: SampleSummary
    notices: tuple[Notice, ...]
    months: Ints | None = None
    """As `months_of` gives them."""

    @staticmethod
    def of(sample: Sample, lower: bool = False) -> "AnnualRecord":
        years, values, summary = years_of(sample), sample.values, sample.summary
        if summary.method == "blocks" and sample.rows.times and sample.rows.years is None:
            years = sample.clusters()  # one season or month a year, which may span its turn
        kept, dropped = one_a_year(years, -values if lower else values, summary)
        dated, notices = sample.rows.times is not None, sample.notices + dropped
        months, units = months_of(sample.rows, summary), sample.series.units
        months = None if months is None else months[kept]
        return AnnualRecord(years[kept], values[kept], dated, units, summary, notices, months)

    @staticmethod
    def read(record: Json) -> "AnnualRecord":
        """The inverse of `_asdict`, once that has been JSON."""
        return AnnualRecord(
            np.array(record["years"]),
            np.array(record["values"], dtype=float),
            record["dated"],
            record["units"],
            _SUMMARY.validate_python(record["summary"]),
            tuple(Notice(**notice) for notice in record["notices"]),
            None if record["months"] is None else np.array(record["months"]),
        )

    def sample(self, covariates: Mapping[str, Column] | None = None) -> Sample:
        size, times = (
            len(self.values),
            Times.of_years(self.years, "standard") if self.dated else None,
        )
        rows = Rows(size, times, covariates or {}, years=self.years if self.dated else None)
        observed = ObservedTime(
            "regular", rows, np.ones(size, bool), None if times is None else Spacing(times)
        )
        series = Series(self.values, rows, units=self.units)
        return Sample(
            series, observed, np.arange(size), rows, Cadence(1.0), self.summary, self.notices
        )


def in_common_years(records: Sequence[AnnualRecord]) -> list[AnnualRecord]:
    years = common_years([own.years for own in records], [own.months for own in records])
    return [record._replace(years=own) for record, own in zip(records, years, strict=True)]


def joined(
    records: Sequence[AnnualRecord], covariates: Mapping[str, Column]
) -> tuple[Sample, Ints]:
    """All the records as one sample in the order of their years, and the record of each row.

    `covariates` have an item for each record.
    """
    years = np.concatenate([record.years for record in records])
    order = np.argsort(years, kind="stable")
    owners = np.repeat(np.arange(len(records)), [len(record.years) for record in records])[order]
    values = np.concatenate([record.values for record in records])[order]
    first = records[0]
    summary = SampleSummary(
        "values", len(order), 1.0, float(len(np.unique(years))), record="regular"
    )
    summary = replace(
        summary, window=first.summary.window, rows_per_year=first.summary.rows_per_year
    )
    whole = AnnualRecord(years[order] + (not first.dated), values, True, first.units, summary, ())
    return whole.sample({name: column[owners] for name, column in covariates.items()}), owners
