"""Estimate a model, with the choices that depend on a first fit: components and extremal index."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stormtail.data.sample import clustering
from stormtail.data.sample.sample import Sample
from stormtail.fitting.estimators.estimator import Estimated, Estimator
from stormtail.fitting.plan import Plan
from stormtail.models.design.design import Design, build_design
from stormtail.models.design.model import Model
from stormtail.models.design.observation import row_distributions
from stormtail.numerics.arrays import Floats, Ints
from stormtail.schema.errors import StormtailError

_FEWEST_EXCEEDANCES = 10


class Solved(NamedTuple):
    estimator: Estimator
    found: Estimated
    dropped: Floats | None = None
    """The location, log scale and shape of a default mixture's last component, if it was dropped."""


def fits_alone(model: Model) -> bool:
    """Its layout depends on the values, so that no two series can share one."""
    return model.default_components or model.extremal_index == "auto"


def solve(plan: Plan, design: Design, samples: Sequence[Sample], values: Floats) -> Solved:
    estimator = Estimator(
        design, plan.spec.method, plan.prior, normal_priors=(*(plan.spec.priors or ()),)
    )
    solved = Solved(estimator, estimator.estimate(values))
    if plan.model.default_components:
        solved = _with_components_needed(plan, samples[0], solved)
    if plan.model.extremal_index == "auto" and solved.found.converged[0]:
        design = _with_extremal_index(solved.estimator.design, samples[0], solved.found)
        solved = solved._replace(estimator=replace(solved.estimator, design=design))
    return solved


def _with_components_needed(plan: Plan, sample: Sample, full: Solved) -> Solved:
    estimator = Estimator(build_design(plan.model.without_last_component(), sample, plan.by_year))
    found = estimator.estimate(full.found.values)
    gain = full.found.log_likelihoods - found.log_likelihoods
    cost = full.estimator.freedoms(full.found) - estimator.freedoms(found)
    if not found.converged[0] or (full.found.converged[0] and gain[0] > cost[0]):
        return full
    first, last = plan.model.mixture.starts[-2:]
    return Solved(estimator, found, full.found.coefficients[0, first:last])


def _with_extremal_index(design: Design, sample: Sample, found: Estimated) -> Design:
    whole = sample.with_zeros or sample
    rows = np.arange(whole.rows.size) if sample.of_peaks else _exceedances(design, sample, found)
    if len(rows) < _FEWEST_EXCEEDANCES:
        detail = (
            f'"auto" needs {_FEWEST_EXCEEDANCES} peaks, or that many rows in the top 2%, and there '
            f"are {len(rows)}. Give a number, or take yearly blocks."
        )
        raise StormtailError("too_few_values", detail).within("model.extremal_index")
    in_blocks = sample.summary.method == "blocks"
    gaps = (
        np.diff(rows)
        if in_blocks
        else clustering.gaps_between(sample.observed, whole.positions[rows])
    )
    drawn = clustering.resampled_theta(gaps, np.random.default_rng(0), 1_000)
    layout = replace(
        design.layout,
        extremal_index=clustering.extremal_index(gaps),
        extremal_variance=float(np.log(drawn).var(ddof=1)),
    )
    return replace(design, layout=layout)


def _exceedances(design: Design, sample: Sample, found: Estimated) -> Ints:
    """The rows whose quantile residuals lie beyond their own 0.98 quantile."""
    rows = row_distributions(design.layout, design.columns, found.coefficients[0])
    within = np.exp(rows.log_within(rows.tail.response(sample.values)))
    if whole := sample.with_zeros:
        own, within = within, np.full(whole.rows.size, float(rows.tail.lower))
        within[whole.values > 0] = own
    return np.flatnonzero((within > np.quantile(within, 0.98)) | (within == 1))
