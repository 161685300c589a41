"""Fit one plan to many series. Those with the same rows share one design and one compiled loop."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from stormtail.design.design import build_design
from stormtail.errors import StormtailError
from stormtail.fitting.fit import Fitted
from stormtail.fitting.likelihood import pose
from stormtail.fitting.plan import Plan
from stormtail.fitting.report import Estimated, report
from stormtail.fitting.search import search
from stormtail.fitting.verdicts import no_maximum, refusal, unfit_values
from stormtail.results import Convergence
from stormtail.sample.draw import draw
from stormtail.sample.sample import Sample, without_gaps
from stormtail.series.series import Series

Outcome = Fitted | StormtailError


def fit_one(series: Series, plan: Plan) -> Fitted:
    (outcome,) = fit_many([series], plan)
    if isinstance(outcome, StormtailError):
        raise outcome
    return outcome


def fit_many(members: Sequence[Series | StormtailError], plan: Plan) -> list[Outcome]:
    """Each series succeeds or fails alone."""
    outcomes: dict[int, Outcome] = {}
    groups: dict[Hashable, dict[int, Sample]] = defaultdict(dict)
    for position, series in enumerate(members):
        if isinstance(series, StormtailError):
            outcomes[position] = series
            continue
        try:
            sample = draw(series, plan.spec.sample, plan.model.law.lower)
            sample = without_gaps(sample, plan.model.variables)
        except StormtailError as error:
            outcomes[position] = error
        else:
            groups[sample.rows, sample.cadence][position] = sample
    for group in groups.values():
        try:
            outcomes.update(zip(group, fit_group(list(group.values()), plan), strict=True))
        except StormtailError as error:
            outcomes.update(dict.fromkeys(group, error))
    return [outcomes[position] for position in range(len(members))]


def fit_group(samples: Sequence[Sample], plan: Plan) -> list[Outcome]:
    design = build_design(plan.model, samples[0])
    values = np.stack([sample.values for sample in samples])
    unfit = unfit_values(plan.model.law, values)
    outcomes: dict[int, Outcome] = {
        i: refusal(plan.model.law, samples[i]) for i in np.flatnonzero(unfit).tolist()
    }
    if len(tried := np.flatnonzero(~unfit)):
        likelihood, values = pose(design), values[tried]
        solution, starts = search(likelihood, likelihood.responses(values))
        good = solution.converged
        for k in np.flatnonzero(~good):
            outcomes[int(tried[k])] = no_maximum(design, solution.coefficients[k], values[k])
        if kept := tried[good].tolist():
            effort = solution.iterations[good], starts[good], solution.decrement[good]
            found = Estimated(
                values[good],
                solution.coefficients[good],
                solution.covariance[good],
                likelihood.log_jacobian(values[good]) - solution.value[good],
                [
                    Convergence(True, *three)
                    for three in zip(*(e.tolist() for e in effort), strict=True)
                ],
            )
            outcomes.update(
                zip(kept, report(plan, design, [samples[i] for i in kept], found), strict=True)
            )
    return [outcomes[i] for i in range(len(samples))]
