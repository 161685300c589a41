"""Find the maximum: from a first start, and from others wherever that fails."""

from collections.abc import Iterator

import numpy as np

from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.optimiser.kernel import BLOCK
from stormtail.fitting.optimiser.newton import maximise
from stormtail.fitting.optimiser.problem import Problem, Solution
from stormtail.models.design.layout import EXP
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction.estimates import sample_quantiles

_THINNING = 7
_QUARTILES = np.array([0.25, 0.5, 0.75])


def search(
    likelihood: Likelihood,
    responses: Floats,
    weights: Floats | None = None,
    warm: Floats | None = None,
    penalties: Floats | None = None,
    problem: Problem | None = None,
) -> tuple[Solution, Ints]:
    """The solutions, and how many starts each took. Arguments are as for `maximise`."""
    problem = problem or likelihood.problem
    weights = likelihood.weights if weights is None else weights
    if warm is None and likelihood.design.process_exposure:
        warm = _constant_start(likelihood, responses, 0.0, np.arange(len(responses)))
    elif warm is None and penalties is None and problem.basis.shape[1] >= 8 * _THINNING:
        warm = _thinned_start(likelihood, responses, weights)
    cold = warm is None
    solution = maximise(problem, responses, weights, warm, penalties)
    starts = np.ones(len(solution.value), np.int64)
    for shape in _other_shapes(likelihood, cold):
        if not len(failed := (~solution.converged).nonzero()[0]):
            break
        ys, some = responses[failed % len(responses)], weights[failed % len(weights)]
        start = None if shape is None else _constant_start(likelihood, ys, shape, failed)
        own = None if penalties is None else penalties[failed % len(penalties)]
        again = maximise(problem.take(failed), ys, some, start, own)
        starts[failed] += 1
        # Among failures the highest is kept, since it shows where the likelihood leads.
        better = again.converged | (again.value < solution.value[failed])
        solution.table[failed[better]] = again.table[better]
    return solution, starts


def _thinned_start(likelihood: Likelihood, responses: Floats, weights: Floats) -> Floats | None:
    """The first steps on a long series need only some of its blocks of rows."""
    some = np.arange(weights.shape[1]) // BLOCK % _THINNING == 0
    rough = maximise(likelihood.problem, responses, weights * some)
    return rough.coefficients if rough.converged.all() else None


def _other_shapes(likelihood: Likelihood, cold: bool) -> Iterator[float | None]:
    """None stands for the optimiser's own first guess."""
    layout = likelihood.design.layout
    if not cold:
        yield None
    if "shape" in layout.bases:
        yield from layout.model.family.trial_shapes
    else:
        yield layout.fixed[2]


@np.errstate(all="ignore")
def _constant_start(
    likelihood: Likelihood, responses: Floats, shape: float, series: Ints
) -> Floats:
    """Constant parameters that match the quartiles, which a wild value cannot move."""
    design, problem = likelihood.design, likelihood.problem
    family, sign = design.layout.model.family, problem.sign
    shape = shape if "shape" in design.layout.bases else problem.fixed[2]
    ys = sign * responses[:, : design.rows.size]
    if exposure := design.process_exposure:
        threshold = sign * np.median(design.layout.thresholds(design.columns))
        rate = design.rows.size / exposure.years.sum()
        per_scale = np.expm1(shape * np.log(2)) / shape if shape else np.log(2)
        scale = (np.median(ys, axis=1) - threshold) / per_scale
        location = threshold + scale * (
            np.expm1(shape * np.log(rate)) / shape if shape else np.log(rate)
        )
        log_scale = np.log(scale) + shape * np.log(rate)
    else:
        ys = np.where(design.present[series % len(design.present)], ys, np.nan)
        low, middle, high = sample_quantiles(ys, _QUARTILES).T
        standard = family.quantile(np.log(_QUARTILES), np.zeros(1), np.array([shape]))
        scale = np.where(high > low, high - low, np.nanstd(ys, axis=1)) / (
            standard[2] - standard[0]
        )
        location, log_scale = middle - scale * standard[1], family.scale_power * np.log(scale)
    shapes = np.full(len(ys), shape)
    theta = [sign * location, log_scale, shapes]
    for k in (k for k, bend in enumerate(problem.link_changes) if bend == EXP):
        theta[k] = np.abs(theta[k]) + 1e-3 * (theta[k] == 0)
    return likelihood.constants(tuple(theta))
