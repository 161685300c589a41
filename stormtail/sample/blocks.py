"""Block maxima and minima."""

from dataclasses import replace

import numpy as np

from stormtail.arrays import Floats, Ints
from stormtail.errors import Notice, count, listing
from stormtail.results import SampleSummary
from stormtail.sample.partition import Partition, block_labels, partition
from stormtail.sample.sample import Sample
from stormtail.series.cadence import Cadence
from stormtail.series.series import Series
from stormtail.spec.sample import Blocks


def largest_of_each(values: Floats, group: Ints) -> Ints:
    """The position of the first largest value in each run of equal `group`."""
    if len(values) == 0:
        return np.empty(0, np.int64)
    starts = np.concatenate(([0], np.flatnonzero(group[1:] != group[:-1]) + 1))
    largest = np.repeat(np.maximum.reduceat(values, starts), np.diff(starts, append=len(values)))
    ties = np.flatnonzero(values == largest)
    return ties[np.searchsorted(ties, starts)]


def block_extremes(series: Series, spec: Blocks, cadence: Cadence, lower: bool) -> Sample:
    rows = series.rows
    key = (spec.block, spec.start_month, spec.label, spec.size, cadence)
    cut = rows.derive(key, lambda: partition(rows, spec, cadence))
    values = series.values[cut.members]
    observed = ~np.isnan(values)
    members, block_of, values = cut.members[observed], cut.block_of[observed], values[observed]
    counts = np.bincount(block_of, minlength=cut.blocks.size)
    kept = (counts > 0) & (counts >= spec.min_coverage * cut.expected - 1e-6)
    best = largest_of_each(-values if lower else values, block_of)
    positions = members[best[kept[block_of[best]]]]

    blocks = cut.blocks.keep(kept)
    if rows.covariates:
        covariates = {name: column[positions] for name, column in rows.covariates.items()}
        blocks = replace(blocks, covariates=covariates)
    dropped, notices = _dropped(cut, np.flatnonzero(~kept), spec)
    years = (
        len(values) / cadence.in_season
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
