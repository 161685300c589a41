"""Block maxima and minima."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stormtail.data.sample import seasonal_gaps
from stormtail.data.sample.partition import Partition, coverage, partition_of
from stormtail.data.sample.sample import Sample
from stormtail.data.series.cadence import season_observed
from stormtail.data.series.observed_time import ObservedTime
from stormtail.data.series.series import Rows, Series
from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.lazy import compiled
from stormtail.schema.errors import Notice, count, listing
from stormtail.schema.results import SampleSummary
from stormtail.schema.sample import InBlocks


@compiled
def _scan(values: Floats, members: Ints, groups: Ints, sign: float, size: int) -> tuple[Ints, Ints]:
    """For each group, the row of its first largest value, and how many values it has."""
    best, counts, record = (
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.full(size, -np.inf),
    )
    k = 0
    while k < len(members):  # by runs of one group, so that its tally stays in registers
        group = groups[k]
        largest, row, known = record[group], best[group], 0
        while k < len(members) and groups[k] == group:
            # An unsigned index spares the test for counting from the end.
            value = sign * values[np.uint64(members[k])]
            known += not math.isnan(value)
            if value > largest:
                largest, row = value, members[k]
            k += 1
        record[group], best[group] = largest, row
        counts[group] += known
    return best, counts


def largest_of_each(values: Floats, groups: Ints) -> Ints:
    """The position of the first largest value of each group that has any, in the groups' order."""
    if len(values) == 0:
        return np.empty(0, np.int64)
    groups = np.subtract(groups, groups.min(), dtype=np.int64)
    best, counts = _scan(
        np.array(values), np.arange(len(values)), groups, 1.0, int(groups.max()) + 1
    )
    return best[counts > 0]


def block_extremes(series: Series, spec: InBlocks, observed: ObservedTime, lower: bool) -> Sample:
    if spec.block != "year" and (months := observed.only_months):
        months = _in_whole_seasons(months) if spec.block == "season" else months
        season = spec.model_copy(update={"months": list(months)})
        sample = block_extremes(series, season, observed.in_months(months), lower)
        return replace(sample, notices=(*sample.notices, _season_alone(months)))
    rows, cut = series.rows, partition_of(observed, spec)
    values = np.require(series.values, requirements=["C", "W"])
    best, counts = _scan(values, cut.members, cut.block_of, -1.0 if lower else 1.0, cut.blocks.size)
    covered = coverage(cut, observed, counts)
    kept = (counts > 0) & (covered >= spec.min_coverage - 1e-9)
    positions = best[kept]
    blocks = cut.blocks.keep(kept)
    if rows.covariates:
        covariates = {name: column[positions] for name, column in rows.covariates.items()}
        blocks = replace(blocks, covariates=covariates)
    dropped, notices = _dropped(cut, (~kept).nonzero()[0], spec)
    if observed.record == "events":
        notices += _calm_notices(int(np.sum((counts == 0) & (covered > 0.99))))
    if cut.blocks.years is not None and covered @ kept < 0.97 * len(positions):
        notices += tuple(_season_notices(observed, spec, cut.blocks.keep(kept), positions))
    if not (rows.times or rows.stated.gives_time):
        years = counts.sum() / cut.expected[0]
    elif observed.counted_in_rows:
        years = counts.sum() / observed.cadence.in_season
    else:
        years = observed.years
    summary = SampleSummary(
        method="blocks",
        n=len(positions),
        per_year=cut.cadence.in_season,
        years_observed=float(years),
        blocks_dropped=dropped,
        record=observed.record,
        rows_per_year=None if observed.record == "events" else observed.cadence.per_year,
    )
    return Sample(series, observed, positions, blocks, cut.cadence, summary, notices)


def _calm_notices(blocks: int) -> tuple[Notice, ...]:
    message = (
        f"The list has no event in {count(blocks, 'block')} of the time observed. Those were the "
        "mildest, so without them the levels are too extreme. Take peaks over a threshold instead."
    )
    return (Notice("calm_blocks", message),) * (blocks > 0)


def _in_whole_seasons(months: tuple[int, ...]) -> tuple[int, ...]:
    """November alone must not stand for an autumn beside whole winters."""
    seasons = [month % 12 // 3 for month in months]
    return tuple(m for m in months if seasons.count(m % 12 // 3) == 3) or months


def _season_alone(months: tuple[int, ...]) -> Notice:
    return Notice(
        "partial_year",
        f"The blocks cover only months {listing(months)}, so levels are for that season alone. Give it as "
        "`months` to confirm that.",
    )


def _season_notices(
    observed: ObservedTime, spec: InBlocks, years: Rows, extremes: Ints
) -> Iterator[Notice]:
    """For yearly blocks that have gaps."""
    times = observed.rows.times
    if times is None or years.times is None or observed.cadence.per_year < 12:
        return
    if not spec.months and (months := season_observed(times, observed.cadence)):
        yield _season_alone(months)
    firsts = years.times.months - (years.times.months - (spec.start_month - 1)) % 12
    yield from seasonal_gaps.block_notices(observed, extremes, firsts, spec.min_coverage)


def _dropped(
    cut: Partition, lost: Ints, spec: InBlocks
) -> tuple[tuple[int | str, ...], tuple[Notice, ...]]:
    if len(lost) == 0:
        return (), ()
    labels = [cut.labels[k] for k in lost[:1000].tolist()]
    message = (
        f"Left out {count(len(lost), 'block')} with under {spec.min_coverage:.0%} of their time "
        f"observed, or with no value: {listing(labels)}. `min_coverage` sets that share."
    )
    return tuple(labels), (Notice("blocks_dropped", message),)
