"""One GEV for the intensities of all durations (Koutsoyiannis et al. 1998).

It is a GEV with a location and a scale for each duration, which five numbers tie together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stormtail.analyses.core.annual import AnnualRecord, joined
from stormtail.fitting.estimators.likelihood import Likelihood
from stormtail.fitting.intervals import resamples
from stormtail.fitting.intervals.years import Years, years_of
from stormtail.fitting.optimiser.newton import derivatives
from stormtail.models.design.design import build_design
from stormtail.models.design.model import parse_model
from stormtail.numerics.arrays import Floats, Mask
from stormtail.numerics.bounded import Minimum, minimise
from stormtail.schema.model import ModelSpec

NAMES = ("location", "scale", "shape", "offset", "exponent")
_BY_DURATION = "~ 0 + factor(duration)"
_STEP = 1e-5
_STENCIL = _STEP * np.vstack([np.zeros(5), np.eye(5), -np.eye(5)])


@dataclass(frozen=True, eq=False)
class DurationModel:
    """Its variables are well scaled: the location, the log scale at a middling duration, the
    shape, log(1 + offset over the shortest duration), and the exponent."""

    hours: Floats
    likelihood: Likelihood
    intensities: Floats
    years: Years
    start: Floats
    offset: float | None
    """Where it is fixed."""

    @staticmethod
    def of(records: Sequence[AnnualRecord], hours: Floats, offset: float | None) -> "DurationModel":
        rates = [own._replace(values=own.values / d) for own, d in zip(records, hours, strict=True)]
        sample, owners = joined(rates, {"duration": np.arange(len(hours), dtype=float)})
        spec = ModelSpec(distribution="gev", location=_BY_DURATION, scale=_BY_DURATION)
        design = build_design(parse_model(spec), sample)
        # The start is a line through the log mean intensities, and a Gumbel about it.
        middle = np.exp(np.log(hours).mean())
        logs = np.log((hours + (offset or 0)) / (middle + (offset or 0)))
        exponent = np.clip(
            -np.polyfit(logs, np.log([own.values.mean() for own in rates]), 1)[0], 0.05, 0.99
        )
        alike = sample.values * np.exp(exponent * logs)[owners]
        scale = alike.std() * 6**0.5 / np.pi
        lift = np.log1p((offset or 0) / hours.min())
        start = np.array(
            [alike.mean() / scale - np.euler_gamma, np.log(scale), 0.0, lift, exponent]
        )
        return DurationModel(
            hours, Likelihood(design), sample.values, years_of(design, sample), start, offset
        )

    @cached_property
    def bounds(self) -> Floats:
        lifts = (0.0, np.log1p(10 * self.hours.max() / self.hours.min()))
        lifts = lifts if self.offset is None else (self.start[3],) * 2
        return np.array(
            [(-np.inf, np.inf), (-np.inf, np.inf), (-0.99, np.inf), lifts, (1e-3, 1.0)]
        ).T

    @cached_property
    def _middle(self) -> float:
        return float(np.exp(np.log(self.hours).mean()))

    def natural(self, x: Floats) -> Floats:
        """In the order of `NAMES`, along the last axis like the variables."""
        offset = self.hours.min() * np.expm1(x[..., 3])
        scale = np.exp(x[..., 1] + x[..., 4] * np.log(self._middle + offset))
        return np.stack([x[..., 0], scale, x[..., 2], offset, x[..., 4]], axis=-1)

    def log_scales(self, x: Floats, hours: Floats) -> Floats:
        """Of the intensity, as (…, duration)."""
        offset = self.hours.min() * np.expm1(x[..., 3:4])
        return x[..., 1:2] - x[..., 4:5] * np.log((hours + offset) / (self._middle + offset))

    def depths(self, x: Floats, hours: Floats) -> Floats:
        """The predictors of each duration's depth, as (…, duration, 3)."""
        logs = self.log_scales(x, hours) + np.log(hours)
        return np.stack([x[..., :1] * np.exp(logs), logs, x[..., 2:3] + 0 * logs], axis=-1)

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.likelihood.design.layout.transform).T

    def _derivatives(self, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The negative log-likelihoods and gradients. Complex steps give the chain rule exactly."""
        x = points[:, None] + 1e-30j * np.eye(5)
        logs = self.log_scales(x, self.hours)
        own = (
            np.concatenate([x[..., :1] * np.exp(logs), logs, x[..., 2:3]], axis=-1) @ self._inverse
        )
        values, gradients, _ = derivatives(
            self.likelihood.problem, self.intensities[None], weights, own[:, 0].real
        )
        return values, (1e30 * own.imag @ gradients[..., None])[..., 0]

    def minimum(self, start: Floats, weights: Floats) -> Minimum:
        def objective(x: Floats) -> tuple[float, Floats, Floats]:
            values, gradients = self._derivatives(x + _STENCIL, weights[None])
            hessian = (gradients[1:6] - gradients[6:]) / (2 * _STEP)
            return (
                values[0] if np.isfinite(values.sum()) else np.inf,
                gradients[0],
                (hessian + hessian.T) / 2,
            )

        found = minimise(objective, start, *self.bounds, 1e-9)  # type: ignore[call-arg]
        return found._replace(converged=found.converged and found.x[2] > self.bounds[0, 2])

    def held(self, x: Floats) -> Mask:
        return np.asarray((x <= self.bounds[0]) | (x >= self.bounds[1]))

    def sandwich(self, best: Minimum) -> Floats:
        """The covariance of the variables, with 0 for those on a bound."""
        count, free = len(self.years), np.flatnonzero(~self.held(best.x))
        scores = self._derivatives(
            best.x[None], np.equal.outer(np.arange(count), self.years.of_rows) * 1.0
        )[1]
        influences = np.zeros((count, 5))
        influences[:, free] = scores[:, free] @ np.linalg.pinv(
            best.hessian[np.ix_(free, free)], hermitian=True
        )
        return np.asarray(count * np.cov(influences.T))

    def bootstrap(self, best: Minimum, count: int, seed: int) -> Floats:
        """The variables of each resample of whole years that could be fitted."""
        rng, found = np.random.default_rng(seed), []
        for some in resamples.parts(count, len(self.intensities)):
            drawn = resamples.whole_years(self.likelihood, self.intensities, self.years, rng, some)
            found += [self.minimum(best.x, weights) for weights in drawn.weights]
        return np.reshape([again.x for again in found if again.converged], (-1, 5))
