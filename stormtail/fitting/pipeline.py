"""Fit one plan to many series, in as few groups as their rows allow."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from stormtail.data.sample.sample import Sample, positive_part, without_gaps
from stormtail.data.series.series import Series
from stormtail.fitting.checks import no_estimate, refusal, unfit_values
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.group_fit import GroupMember, summarise_group
from stormtail.fitting.plan import Plan, needless_extremal_index
from stormtail.fitting.solve import fits_alone, solve
from stormtail.models.design.design import Design
from stormtail.models.design.groups import design_groups, values_of
from stormtail.models.design.threshold import draw_samples
from stormtail.schema.errors import StormtailError

Outcome = GroupMember | StormtailError
Item = TypeVar("Item")


def fit_members(members: Sequence[Series | StormtailError], plan: Plan) -> list[Outcome]:
    """Each series succeeds or fails alone."""
    return fit_samples(samples_for(members, plan, plan.model.variables), plan)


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
    outcome = fit_samples([sample], plan)[0]
    if isinstance(outcome, StormtailError):
        raise outcome
    return outcome


def fit_one(source: Series | Sample, plan: Plan) -> Fitted:
    return fit_member(source, plan).finish()


def sample_for(
    series: Series | StormtailError, plan: Plan, variables: tuple[str, ...]
) -> Sample | StormtailError:
    return samples_for([series], plan, variables)[0]


def samples_for(
    members: Sequence[Series | StormtailError], plan: Plan, variables: tuple[str, ...]
) -> list[Sample | StormtailError]:
    def complete(
        series: Series | StormtailError, sample: Sample | StormtailError
    ) -> Sample | StormtailError:
        try:
            if isinstance(series, Series) and series.history:
                plan.check_history(series.history)
            return without_gaps(sample, variables) if isinstance(sample, Sample) else sample
        except StormtailError as error:
            return error

    return list(
        map(complete, members, draw_samples(members, plan.spec.sample, plan.model.tail.lower))
    )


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


def in_groups(
    samples: Sequence[Sample | StormtailError],
    key: Callable[[Sample], Hashable],
    work: Callable[[list[Sample]], Sequence[Item | StormtailError]],
) -> list[Item | StormtailError]:
    """Do the work once for all the samples with one key, and restore their order."""
    outcomes: dict[int, Item | StormtailError] = {}
    groups: dict[Hashable, dict[int, Sample]] = defaultdict(dict)
    for position, sample in enumerate(samples):
        if isinstance(sample, StormtailError):
            outcomes[position] = sample
        else:
            groups[key(sample)][position] = sample
    for group in groups.values():
        try:
            outcomes.update(zip(group, work(list(group.values())), strict=True))
        except StormtailError as error:
            outcomes.update(dict.fromkeys(group, error))
    return [outcomes[position] for position in range(len(samples))]


def fit_samples(samples: Sequence[Sample | StormtailError], plan: Plan) -> list[Outcome]:
    modelled, alone = [as_modelled(sample, plan) for sample in samples], fits_alone(plan.model)
    return in_groups(modelled, lambda sample: alone and sample, lambda some: _fit(some, plan))


def _fit(samples: Sequence[Sample], plan: Plan) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    for members, design in design_groups(plan.model, samples, plan.by_year, plan.stacks):
        outcomes.update(
            zip(members, _attempt(design, [samples[k] for k in members], plan), strict=True)
        )
    return [outcomes[k] for k in range(len(samples))]


def _attempt(
    design: Design | StormtailError, samples: list[Sample], plan: Plan
) -> Iterable[Outcome]:
    if isinstance(design, StormtailError):
        return [design] * len(samples)
    try:
        return _fit_group(design, samples, plan)
    except StormtailError as error:
        return [error] * len(samples)


def _fit_group(design: Design, samples: Sequence[Sample], plan: Plan) -> list[Outcome]:
    values = values_of(samples)
    unfit = unfit_values(plan.model.tail, values)
    outcomes: dict[int, Outcome] = {
        i: refusal(plan.model.tail, samples[i]) for i in np.flatnonzero(unfit).tolist()
    }
    if len(tried := np.flatnonzero(~unfit)):
        estimator, found, _ = solved = solve(plan, design.take(tried), samples, values[tried])
        for k in np.flatnonzero(~found.converged).tolist():
            own = replace(estimator, design=estimator.design.member(k))
            outcomes[tried[k]] = no_estimate(own, found.coefficients[k], samples[tried[k]].values)
        if len(converged := np.flatnonzero(found.converged)):
            if len(converged) < len(tried):
                estimator = replace(estimator, design=estimator.design.take(converged))
                solved = solved._replace(estimator=estimator, found=found[converged])
            kept = tried[converged].tolist()
            group = summarise_group(plan, solved, [samples[i] for i in kept])
            outcomes.update((i, GroupMember(group, row)) for row, i in enumerate(kept))
    return [outcomes[i] for i in range(len(samples))]
