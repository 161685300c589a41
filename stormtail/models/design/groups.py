"""Sort samples into the groups that can be fitted at once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.models.design.design import Design, build_design
from stormtail.models.design.model import Model
from stormtail.models.design.record import sub_annual_variables
from stormtail.models.design.stack import can_stack, padded, stack_designs
from stormtail.numerics.arrays import Floats, is_text
from stormtail.schema.errors import StormtailError

_WORTH_SHARING = 200
"""So many series with the same rows keep one design, which takes less room to store."""
_LONGEST = 3_000
"""A longer sample is work enough for a group of its own."""
_MOST_CELLS = 4_000_000


class Group(NamedTuple):
    members: list[int]
    design: Design | StormtailError


def values_of(samples: Sequence[Sample]) -> Floats:
    """(series, row), padded as a stack's rows are."""
    return padded([sample.values for sample in samples])


def with_same_rows(samples: Sequence[Sample], members: Iterable[int]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for k in members:
        sample = samples[k]
        whole = sample.with_zeros and sample.with_zeros.rows
        groups[sample.rows, sample.summary.record, sample.cadence, whole].append(k)
    return list(groups.values())


def design_groups(
    model: Model, samples: Sequence[Sample], by_year: bool = False, stacked: bool = True
) -> Iterator[Group]:
    """Series with the same rows share a design, and others are `stacked` where the model allows."""
    sharing = with_same_rows(samples, range(len(samples)))
    if stacked and len(sharing) > 1 and can_stack(model):
        few = [k for members in sharing if len(members) < _WORTH_SHARING for k in members]
        stacks = [
            stack
            for alike in _alike(model, samples, few)
            for stack in _stacks(model, samples, alike)
        ]
        yield from stacks
        done = {k for stack in stacks for k in stack.members}
        sharing = with_same_rows(samples, (k for k in range(len(samples)) if k not in done))
    for members in sharing:
        yield Group(members, _attempt(model, samples[members[0]], by_year))


def _attempt(model: Model, sample: Sample, by_year: bool = False) -> Design | StormtailError:
    try:
        return build_design(model, sample, by_year)
    except StormtailError as error:
        return error


def _alike(model: Model, samples: Sequence[Sample], members: list[int]) -> Iterable[list[int]]:
    """Those whose years are made up in one way, and whose variables are of the same kinds."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for k in members:
        sample, rows = samples[k], samples[k].rows
        if (
            rows.size > _LONGEST
            or rows.ranks is not None
            or rows.censoring
            or (rows.covariates and sub_annual_variables(sample, model.variables))
        ):
            continue
        pace = sample.of_peaks or (sample.summary.per_year, sample.one_a_year)
        kinds = [(n, is_text(x)) for n, x in rows.covariates.items()] if rows.covariates else ()
        whole = sample.series.rows.times
        dates = (
            whole is not None and (whole.precision, whole.offset is None),
            rows.years is None,
            *rows.yearly,
        )
        groups[sample.cadence, pace, dates, *kinds].append(k)
    return groups.values()


def _stacks(model: Model, samples: Sequence[Sample], members: list[int]) -> Iterator[Group]:
    """Of like lengths, so that little of a stack is padding."""
    members = sorted(members, key=lambda k: -samples[k].rows.size)
    sizes, start = np.array([samples[k].rows.size for k in members]), 0
    while start < len(members) - 1:
        if isinstance(like := _attempt(model, samples[members[start]]), StormtailError):
            start += 1
            continue
        longest = int(sizes[start])
        most = max(_MOST_CELLS // (like.layout.size * max(longest, 128)), 1)
        long_enough = int(np.count_nonzero(sizes >= min(longest / 2, longest - 64)))
        some = members[start : min(long_enough, start + most)]
        start += len(some)
        chosen, stack = stack_designs(like, [samples[k] for k in some])
        if stack is not None:
            yield Group([some[k] for k in chosen.tolist()], stack)
