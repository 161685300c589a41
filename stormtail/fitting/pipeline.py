"""Fit one plan to many series. Those with the same rows share one design and one compiled loop."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from stormtail.data.sample.sample import Sample, positive_part, without_gaps
from stormtail.data.series.series import Series
from stormtail.fitting.checks import no_estimate, refusal, unfit_values
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.group_fit import GroupMember, summarise_group
from stormtail.fitting.plan import Plan, needless_extremal_index
from stormtail.fitting.solve import fits_alone, solve
from stormtail.models.design.design import build_design
from stormtail.models.design.threshold import draw_sample
from stormtail.schema.errors import StormtailError

Outcome = GroupMember | StormtailError
Item = TypeVar("Item")


def fit_members(members: Sequence[Series | StormtailError], plan: Plan) -> list[Outcome]:
    """Each series succeeds or fails alone."""
    samples = [sample_for(series, plan, plan.model.variables) for series in members]
    return by_rows(samples, lambda group: fit_group(group, plan))


def fit_many(
    members: Sequence[Series | StormtailError], plan: Plan
) -> list[Fitted | StormtailError]:
    return [
        found.finish() if isinstance(found, GroupMember) else found
        for found in fit_members(members, plan)
    ]


def fit_member(source: Series | Sample | StormtailError, plan: Plan) -> GroupMember:
    """Of a series, or of a sample that has been drawn already."""
    sample = (
        source if isinstance(source, Sample) else sample_for(source, plan, plan.model.variables)
    )
    outcome = sample if isinstance(sample, StormtailError) else fit_group([sample], plan)[0]
    if isinstance(outcome, StormtailError):
        raise outcome
    return outcome


def fit_one(source: Series | Sample, plan: Plan) -> Fitted:
    return fit_member(source, plan).finish()


def sample_for(
    series: Series | StormtailError, plan: Plan, variables: tuple[str, ...]
) -> Sample | StormtailError:
    if isinstance(series, StormtailError):
        return series
    try:
        return without_gaps(draw_sample(series, plan.spec.sample, plan.model.tail.lower), variables)
    except StormtailError as error:
        return error


def as_modelled(sample: Sample | StormtailError, plan: Plan) -> Sample | StormtailError:
    """What the model's distribution describes of a sample."""
    model = plan.model
    if isinstance(sample, StormtailError) or not (model.zeros or model.extremal_index):
        return sample
    if model.extremal_index and (sample.one_a_year or sample.summary.per_year < 1):
        return needless_extremal_index("With one row a year there are no clusters within a year")
    if model.extremal_index and sample.summary.separation:
        return needless_extremal_index(
            "The peaks of a changing step are parted into storms already"
        )
    try:
        return positive_part(sample) if model.zeros else sample
    except StormtailError as error:
        return error


def by_rows(
    samples: Sequence[Sample | StormtailError],
    work: Callable[[list[Sample]], Sequence[Item | StormtailError]],
) -> list[Item | StormtailError]:
    """Do the work once for each group of samples that share their rows, and restore the order."""
    outcomes: dict[int, Item | StormtailError] = {}
    groups: dict[Hashable, dict[int, Sample]] = defaultdict(dict)
    for position, sample in enumerate(samples):
        if isinstance(sample, StormtailError):
            outcomes[position] = sample
        else:
            whole = sample.with_zeros and sample.with_zeros.rows
            groups[sample.rows, sample.cadence, sample.summary.record, whole][position] = sample
    for group in groups.values():
        try:
            outcomes.update(zip(group, work(list(group.values())), strict=True))
        except StormtailError as error:
            outcomes.update(dict.fromkeys(group, error))
    return [outcomes[position] for position in range(len(samples))]


def fit_group(samples: Sequence[Sample], plan: Plan) -> list[Outcome]:
    """Of samples that share their rows."""
    modelled = [as_modelled(sample, plan) for sample in samples]
    if fits_alone(plan.model):
        return [by_rows([one], lambda group: _fit_alike(group, plan))[0] for one in modelled]
    if plan.model.zeros or plan.model.extremal_index:
        return by_rows(modelled, lambda group: _fit_alike(group, plan))
    return _fit_alike(samples, plan)


def _fit_alike(samples: Sequence[Sample], plan: Plan) -> list[Outcome]:
    design = build_design(plan.model, samples[0], plan.by_year)
    values = np.stack([sample.values for sample in samples])
    unfit = unfit_values(plan.model.tail, values)
    outcomes: dict[int, Outcome] = {
        i: refusal(plan.model.tail, samples[i]) for i in np.flatnonzero(unfit).tolist()
    }
    if len(tried := np.flatnonzero(~unfit)):
        estimator, found, _ = solved = solve(plan, design, samples, values[tried])
        for k in np.flatnonzero(~found.converged):
            outcomes[int(tried[k])] = no_estimate(estimator, found.coefficients[k], found.values[k])
        if kept := tried[found.converged].tolist():
            solved = solved._replace(found=found[found.converged])
            group = summarise_group(plan, solved, [samples[i] for i in kept])
            outcomes.update((i, GroupMember(group, row)) for row, i in enumerate(kept))
    return [outcomes[i] for i in range(len(samples))]
