"""Fit one plan to many series. Those with the same rows share one design and one compiled loop."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from stormtail.design.design import build_design
from stormtail.errors import StormtailError
from stormtail.estimation.estimator import Estimator
from stormtail.fitting.fit import Fitted
from stormtail.fitting.plan import Plan
from stormtail.fitting.report import Draft, report
from stormtail.fitting.verdicts import no_estimate, refusal, unfit_values
from stormtail.sample.draw import draw
from stormtail.sample.sample import Sample, without_gaps
from stormtail.series.series import Series

Outcome = Draft | StormtailError
Found = TypeVar("Found")


def draft_many(members: Sequence[Series | StormtailError], plan: Plan) -> list[Outcome]:
    """Each series succeeds or fails alone."""
    samples = [sample_for(series, plan, plan.model.variables) for series in members]
    return by_rows(samples, lambda group: draft_group(group, plan))


def fit_many(
    members: Sequence[Series | StormtailError], plan: Plan
) -> list[Fitted | StormtailError]:
    return [
        found.finish() if isinstance(found, Draft) else found for found in draft_many(members, plan)
    ]


def draft_one(source: Series | Sample | StormtailError, plan: Plan) -> Draft:
    """Of a series, or of a sample that has been drawn already."""
    sample = (
        source if isinstance(source, Sample) else sample_for(source, plan, plan.model.variables)
    )
    outcome = sample if isinstance(sample, StormtailError) else draft_group([sample], plan)[0]
    if isinstance(outcome, StormtailError):
        raise outcome
    return outcome


def fit_one(source: Series | Sample, plan: Plan) -> Fitted:
    return draft_one(source, plan).finish()


def sample_for(
    series: Series | StormtailError, plan: Plan, variables: tuple[str, ...]
) -> Sample | StormtailError:
    if isinstance(series, StormtailError):
        return series
    try:
        return without_gaps(draw(series, plan.spec.sample, plan.model.law.lower), variables)
    except StormtailError as error:
        return error


def by_rows(
    samples: Sequence[Sample | StormtailError],
    work: Callable[[list[Sample]], Sequence[Found | StormtailError]],
) -> list[Found | StormtailError]:
    """Do the work once for each group of samples that share their rows, and restore the order."""
    outcomes: dict[int, Found | StormtailError] = {}
    groups: dict[Hashable, dict[int, Sample]] = defaultdict(dict)
    for position, sample in enumerate(samples):
        if isinstance(sample, StormtailError):
            outcomes[position] = sample
        else:
            groups[sample.rows, sample.cadence][position] = sample
    for group in groups.values():
        try:
            outcomes.update(zip(group, work(list(group.values())), strict=True))
        except StormtailError as error:
            outcomes.update(dict.fromkeys(group, error))
    return [outcomes[position] for position in range(len(samples))]


def draft_group(samples: Sequence[Sample], plan: Plan) -> list[Outcome]:
    design = build_design(plan.model, samples[0], plan.by_year)
    values = np.stack([sample.values for sample in samples])
    unfit = unfit_values(plan.model.law, values)
    outcomes: dict[int, Outcome] = {
        i: refusal(plan.model.law, samples[i]) for i in np.flatnonzero(unfit).tolist()
    }
    if len(tried := np.flatnonzero(~unfit)):
        estimator = Estimator(design, plan.spec.method, plan.prior)
        found = estimator.estimate(values[tried])
        for k in np.flatnonzero(~found.converged):
            outcomes[int(tried[k])] = no_estimate(estimator, found.coefficients[k], found.values[k])
        if kept := tried[found.converged].tolist():
            written = report(plan, estimator, [samples[i] for i in kept], found[found.converged])
            outcomes.update((i, Draft(written, row)) for row, i in enumerate(kept))
    return [outcomes[i] for i in range(len(samples))]
