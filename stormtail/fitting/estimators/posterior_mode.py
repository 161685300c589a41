"""Normal priors on the optimiser's coefficients, and the mode of the posterior that they give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.numerics.arrays import Floats
from stormtail.numerics.bounded import Minimum, minimise
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.fit import NormalPrior
from stormtail.schema.results import PriorUsed


class Priors(NamedTuple):
    """Each of `rows` × coefficients − `targets` is a standard normal."""

    rows: Floats
    targets: Floats
    used: list[PriorUsed]


def unknown_term(prior: NormalPrior, known: Sequence[str]) -> StormtailError:
    hint = suggest(prior.term, known) or "The model does not estimate that parameter."
    detail = f"The {prior.parameter} has no term {quote(prior.term)}. {hint}"
    return StormtailError("invalid_request", detail)


def priors_of(likelihood: Likelihood, asked: Sequence[NormalPrior]) -> Priors:
    layout, rows, used = likelihood.design.layout, [], []
    for k, prior in enumerate(asked):
        if (key := (prior.parameter, prior.term)) not in layout.terms:
            known = [term for parameter, term in layout.terms if parameter == prior.parameter]
            raise unknown_term(prior, known).within(f"priors[{k}]")
        rows.append(layout.transform[layout.terms.index(key)])
        used.append(PriorUsed(*key, "normal", prior.mean, prior.standard_deviation))
    replaced = likelihood.prior or any(
        (p.parameter, p.term) == ("shape", "Intercept") for p in asked
    )
    if "shape" in layout.bases and not replaced:
        rows.append(np.zeros(layout.size))
        rows[-1][layout.slices[2]] = likelihood.problem.constant[layout.slices[2]]
        is_index = layout.model.family.tail_index and layout.model.links["shape"] == "identity"
        used.append(PriorUsed("shape", None, "normal", 0.0, 0.3 if is_index else 3.0))
    means, spreads = np.reshape([(p.mean, p.standard_deviation) for p in used], (-1, 2)).T
    if beta := likelihood.prior:
        share, width = beta.alpha / (beta.alpha + beta.beta), beta.upper - beta.lower
        spread = width * (share * (1 - share) / (beta.alpha + beta.beta + 1)) ** 0.5
        used.append(PriorUsed("shape", None, "beta", beta.lower + share * width, spread))
    return Priors(np.reshape(rows, (-1, layout.size)) / spreads[:, None], means / spreads, used)


@np.errstate(all="ignore")
def posterior_mode(
    likelihood: Likelihood, responses: Floats, priors: Priors, start: Floats, penalty: Floats
) -> Minimum:
    """Of one series. Its `hessian` is in the coefficients themselves."""

    def at(x: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = likelihood.derivatives(responses[None], x[None], penalty[None])
        misses = priors.rows @ x - priors.targets
        return (
            value[0] + misses @ misses / 2,
            gradient[0] + misses @ priors.rows,
            hessian[0] + priors.rows.T @ priors.rows,
        )

    # A narrow prior would dwarf the other curvatures, so the search is in its own whitened axes.
    if not np.isfinite((curvature := at(start)[2]).sum()) or not np.diag(curvature).all():
        return Minimum(start, np.inf, False, 0, np.inf, curvature)
    units = np.abs(np.diag(curvature)) ** -0.5
    sizes, axes = np.linalg.eigh(curvature * units * units[:, None])
    reach = max(np.linalg.norm(priors.rows @ start - priors.targets) / 10, 10.0)
    frame = reach * units[:, None] * axes / np.sqrt(np.abs(sizes).clip(1e-14))

    def whitened(u: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = at(start + frame @ u)
        return value, gradient @ frame, frame.T @ hessian @ frame

    free = np.full(len(start), np.inf)
    found = minimise(whitened, np.zeros(len(start)), -free, free, 1e-9)
    proper = found.converged and np.linalg.eigvalsh(found.hessian)[0] > 1e-6
    inverse = np.linalg.inv(frame)
    return found._replace(
        x=start + frame @ found.x,
        converged=bool(proper),
        hessian=inverse.T @ found.hessian @ inverse,
    )
