"""Block maxima and minima."""

import math
from dataclasses import replace

import numpy as np

from stormtail.arrays import Floats, Ints
from stormtail.errors import Notice, count, listing
from stormtail.numerics.marks import compiled
from stormtail.results import SampleSummary
from stormtail.sample.partition import Partition, block_labels, partition
from stormtail.sample.sample import Sample
from stormtail.series.cadence import Cadence
from stormtail.series.series import Series
from stormtail.spec.sample import Blocks


@compiled
def _scan(values: Floats, members: Ints, groups: Ints, sign: float, size: int) -> tuple[Ints, Ints]:
    """For each group, the row of its first largest value, and how many values it has."""
    best, counts, record = (
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.full(size, -np.inf),
    )
    for k in range(len(members)):
        value, group = sign * values[members[k]], groups[k]
        counts[group] += not math.isnan(value)
        if value > record[group]:
            record[group], best[group] = value, members[k]
    return best, counts


def largest_of_each(values: Floats, groups: Ints) -> Ints:
    """The position of the first largest value of each group that has any, in the groups' order."""
    if len(values) == 0:
        return np.empty(0, np.int64)
    groups = (groups - groups.min()).astype(np.int64)
    best, counts = _scan(
        np.array(values), np.arange(len(values)), groups, 1.0, int(groups.max()) + 1
    )
    return best[counts > 0]


def block_extremes(series: Series, spec: Blocks, cadence: Cadence, lower: bool) -> Sample:
    rows = series.rows
    key = (spec.block, spec.start_month, spec.label, spec.size, cadence)
    cut = rows.derive(key, lambda: partition(rows, spec, cadence))
    values = np.require(series.values, requirements=["C", "W"])
    best, counts = _scan(values, cut.members, cut.block_of, -1.0 if lower else 1.0, cut.blocks.size)
    kept = (counts > 0) & (counts >= spec.min_coverage * cut.expected - 1e-6)
    positions = best[kept]
    blocks = cut.blocks.keep(kept)
    if rows.covariates:
        covariates = {name: column[positions] for name, column in rows.covariates.items()}
        blocks = replace(blocks, covariates=covariates)
    dropped, notices = _dropped(cut, np.flatnonzero(~kept), spec)
    years = (
        counts.sum() / cadence.in_season
        if rows.times or rows.per_year
        else counts.sum() / cut.expected[0]
    )
    summary = SampleSummary(
        "blocks", len(positions), cut.cadence.in_season, float(years), blocks_dropped=dropped
    )
    return Sample(series, positions, blocks, cut.cadence, summary, notices)


def _dropped(
    cut: Partition, lost: Ints, spec: Blocks
) -> tuple[tuple[int | str, ...], tuple[Notice, ...]]:
    if len(lost) == 0:
        return (), ()
    first = lost[:1000]
    labels = block_labels(cut.blocks.take(first), cut.cadence.per_year) or (first + 1).tolist()
    message = (
        f"Left out {count(len(lost), 'block')} with under {spec.min_coverage:.0%} of their rows "
        f"observed, or none: {listing(labels)}. `min_coverage` sets that share."
    )
    return tuple(labels), (Notice("blocks_dropped", message),)
