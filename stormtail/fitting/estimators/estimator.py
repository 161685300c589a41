"""One method on one design: the estimates of real series, and quick ones of resampled series."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from stormtail.fitting.estimators.l_moments import match_l_moments
from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.estimators.mixture import STARTS, MixtureSearch
from stormtail.fitting.estimators.posterior_mode import Priors, posterior_mode, priors_of
from stormtail.fitting.estimators.search import search
from stormtail.fitting.estimators.smoothing import search_smoothly
from stormtail.fitting.optimiser.newton import derivatives
from stormtail.fitting.optimiser.problem import NO_PRIOR
from stormtail.models.design.design import Design
from stormtail.numerics.arrays import Floats, Ints, Mask, block_diagonal
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import Method, NormalPrior, Prior


@dataclass(frozen=True, eq=False)
class Estimated:
    """One row for each series, on the orthonormal basis. A failed row holds the last step."""

    values: Floats
    converged: Mask
    coefficients: Floats
    covariances: Floats
    log_likelihoods: Floats
    """Of the data alone, without prior or penalty."""
    penalties: Floats
    spline_freedoms: Floats
    effort: Floats
    """Iterations, starts and the squared Newton decrement."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | Mask) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Estimator:
    design: Design
    method: Method | Literal["ema"] = "mle"
    prior: Prior | None = None
    copies: int = 1
    normal_priors: tuple[NormalPrior, ...] = ()

    @cached_property
    def priors(self) -> Priors:
        return priors_of(self.likelihood, self.normal_priors)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.design, self.prior, self.copies)

    @property
    def has_profile(self) -> bool:
        layout = self.design.layout
        own = self.method in ("mle", "gmle") and not (layout.model.components or layout.pooled)
        return own and layout.size > 0

    def freedoms(self, found: Estimated) -> Floats:
        layout = self.design.layout
        plain = layout.size - sum(len(smooth.roughness) for smooth in layout.smooths)
        no_zero = layout.model.zeros and not layout.has_zeros  # a share of 0 is an estimate too
        return plain + no_zero + found.spline_freedoms.sum(axis=1)

    def estimate(self, values: Floats, warm: Floats | None = None) -> Estimated:
        """For a Bayesian fit, at the mode of the posterior."""
        found = self._maximum(values, warm)
        return self._modes(found) if self.method == "bayes" else found

    def _modes(self, near: Estimated) -> Estimated:
        likelihood, responses = self.likelihood, self.likelihood.responses(near.values)
        starts = zip(responses, near.coefficients, near.penalties, strict=True)
        modes = [posterior_mode(likelihood, y, self.priors, *own) for y, *own in starts]
        coefficients = np.array([mode.x for mode in modes])
        data = Likelihood(self.design).derivatives(responses, coefficients, 0 * coefficients)[0]
        return replace(
            near,
            converged=np.array([mode.converged for mode in modes]),
            coefficients=coefficients,
            covariances=np.array(
                [np.linalg.inv(m.hessian) if m.converged else np.nan * m.hessian for m in modes]
            ),
            log_likelihoods=likelihood.log_jacobian(near.values) - data,
            effort=np.array([(m.iterations, 1, m.decrement) for m in modes]),
        )

    def _maximum(self, values: Floats, warm: Floats | None) -> Estimated:
        size = self.design.layout.family_size
        found = self._of_family(values, None if warm is None else warm[:, :size])
        if (occurrence := self.likelihood.occurrence) is None:
            return found
        if not np.isfinite(own := occurrence.estimate[None]).all():
            detail = (
                "The likelihood of the rate has no maximum, as when some month or level has no "
                "peak. Use fewer terms, such as harmonics(1) in place of a factor."
            )
            raise StormtailError("no_maximum", detail).within("model.rate")
        value, _, hessian = occurrence.derivatives(own)
        return replace(
            found,
            coefficients=np.hstack([found.coefficients, np.repeat(own, len(found), axis=0)]),
            covariances=block_diagonal(found.covariances, np.linalg.inv(hessian)),
            log_likelihoods=found.log_likelihoods - value,
            penalties=np.pad(found.penalties, ((0, 0), (0, own.size))),
        )

    def _of_family(self, values: Floats, warm: Floats | None) -> Estimated:
        likelihood, count = self.likelihood, len(values)
        responses = likelihood.responses(values)
        penalties: Floats = np.zeros((count, self.design.layout.family_size))
        freedoms: Floats = np.empty((count, 0))
        if self.method == "lmoments":
            return self._matched(values, responses, penalties, freedoms)
        if self.design.layout.model.components:
            return self._mixed(values, penalties, freedoms)
        if self.design.layout.smooths:
            solution, starts, penalties, freedoms = search_smoothly(likelihood, responses)
        else:
            solution, starts = search(likelihood, responses, warm=warm, penalties=self._restraint)
        value = solution.value
        if self.prior or self.design.layout.smooths:
            value = self._data_value(responses, solution.coefficients)
        return Estimated(
            values,
            solution.converged,
            solution.coefficients,
            solution.covariance,
            likelihood.log_jacobian(values) - value,
            penalties,
            freedoms,
            np.array([solution.iterations, starts, solution.decrement]).T,
        )

    @property
    def _restraint(self) -> Floats | None:
        """Holds the shape near 0 for a first search, as the likelihood alone may have no maximum."""
        if self.method != "bayes" or self.prior:
            return None
        layout = self.design.layout
        restraint = np.zeros((1, layout.family_size))
        restraint[:, layout.slices[2]] = 0.3**-2
        return restraint

    def _matched(
        self, values: Floats, responses: Floats, penalties: Floats, freedoms: Floats
    ) -> Estimated:
        coefficients = match_l_moments(self.likelihood, responses, self.likelihood.weights)
        count, size = coefficients.shape
        return Estimated(
            values,
            np.isfinite(coefficients.sum(axis=1)),
            coefficients,
            np.full((count, size, size), np.nan),
            self.likelihood.log_jacobian(values) - self._data_value(responses, coefficients),
            penalties,
            freedoms,
            np.zeros((count, 3)),
        )

    def _mixed(self, values: Floats, penalties: Floats, freedoms: Floats) -> Estimated:
        model, (count, size) = self.design.layout.model, penalties.shape
        found = [
            (mixing := MixtureSearch(model, model.tail.sign * y), mixing.search()) for y in values
        ]
        return Estimated(
            values,
            np.array([best.converged for _, best in found]),
            np.array([mixing.coefficients(best) for mixing, best in found]),
            np.full((count, size, size), np.nan),
            np.array([mixing.log_likelihood(best) for mixing, best in found]),
            penalties,
            freedoms,
            np.array([(best.iterations, STARTS, best.decrement) for _, best in found]),
        )

    def _remixed(self, response: Floats, weights: Floats, near: Floats) -> Floats:
        """The bounds are those of the resample, whose quantiles are uncertain too."""
        model = self.design.layout.model
        mixing = MixtureSearch(model, model.tail.sign * np.repeat(response, weights.astype(int)))
        if not mixing.values.std():
            return np.nan * near
        found = mixing.climb(mixing.variables(near))
        return mixing.coefficients(found) if found.converged else np.nan * near

    def _data_value(self, responses: Floats, coefficients: Floats) -> Floats:
        problem = self.likelihood.problem._replace(prior=NO_PRIOR, shape_range=(-np.inf, np.inf))
        return derivatives(problem, responses, self.likelihood.weights, coefficients)[0]

    def replicate(
        self, responses: Floats, weights: Floats, near: Floats, penalty: Floats
    ) -> Floats:
        """The family's coefficients for resamples of a series whose own are `near`.

        NaN where a fit fails.
        """
        size = self.design.layout.family_size
        near, penalty = near[:size], penalty[:size]
        if self.method == "lmoments":
            return match_l_moments(self.likelihood, responses, weights)
        if self.design.layout.model.components:
            resamples = zip(*np.broadcast_arrays(responses, weights), strict=True)
            return np.array([self._remixed(y, counts, near) for y, counts in resamples])
        solution, _ = search(self.likelihood, responses, weights, near[None], penalty[None])
        return np.where(solution.converged[:, None], solution.coefficients, np.nan)
