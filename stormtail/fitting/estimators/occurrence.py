"""How often peaks come, or zeros. Their likelihood shares no coefficient with the values' own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from stormtail.models.design.design import Design
from stormtail.numerics.arrays import Floats

_MAX_STEPS = 40


@dataclass(frozen=True, eq=False)
class Occurrence:
    """A Poisson regression of peaks on the observed time, or a logistic one of zeros on the rows.

    Methods take one row for each of several fits or resamples.
    """

    columns: Floats
    """Of each cell of the exposure."""
    exposure: Floats
    """Years, or rows."""
    events: Floats
    """The columns at each peak or zero."""
    binomial: bool = False

    @cached_property
    def totals(self) -> Floats:
        """All that the likelihood needs of the events."""
        return self.events.sum(axis=0)[None]

    @np.errstate(all="ignore")
    def means(self, coefficients: Floats) -> Floats:
        """Events in a unit of each cell's exposure."""
        linear = coefficients @ self.columns.T
        return expit(linear) if self.binomial else np.exp(linear)

    @np.errstate(all="ignore")
    def derivatives(
        self, coefficients: Floats, totals: Floats | None = None, exposure: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The negative log-likelihoods, gradients and Hessians."""
        totals = self.totals if totals is None else totals
        exposure = self.exposure if exposure is None else exposure
        means = self.means(coefficients)
        cumulants, variances = (
            (-np.log1p(-means), means * (1 - means)) if self.binomial else (means, means)
        )
        spread = exposure * variances
        return (
            (exposure * cumulants).sum(axis=1) - (totals * coefficients).sum(axis=1),
            exposure * means @ self.columns - totals,
            np.stack([spread * column @ self.columns for column in self.columns.T], axis=1),
        )

    @np.errstate(all="ignore")
    def maximise(
        self, start: Floats, totals: Floats | None = None, exposure: Floats | None = None
    ) -> Floats:
        """By Newton's method. NaN where there is no maximum, as when a level has no event."""
        found = np.array(start, dtype=float)
        for _ in range(_MAX_STEPS):
            _, gradients, hessians = self.derivatives(found, totals, exposure)
            inverses = np.linalg.pinv(np.nan_to_num(hessians, posinf=0.0), 1e-14, hermitian=True)
            steps = (inverses @ gradients[..., None])[..., 0]
            # No cell's rate moves by more than a factor of e² in one step, which cannot overshoot far.
            reach = np.abs(steps @ self.columns.T).max(axis=1, keepdims=True)
            found = found - steps / np.maximum(reach / 2, 1.0)
            if not (reach > 1e-8).any():
                break
        sizes = np.linalg.eigvalsh(np.nan_to_num(hessians, posinf=0.0))
        return np.where((reach < 1e-6) & (sizes[:, :1] > 1e-10 * sizes[:, -1:]), found, np.nan)

    @cached_property
    def estimate(self) -> Floats:
        share = len(self.events) / self.exposure.sum()
        level = np.log(share / (1 - share) if self.binomial else share)
        constant = np.linalg.lstsq(self.columns, np.ones(len(self.columns)))[0]
        own: Floats = self.maximise(level * constant[None])[0]
        return own


def occurrence_of(design: Design) -> Occurrence | None:
    layout, part = design.layout, design.layout.occurrence
    if layout.rate and design.exposure:
        columns = design.exposure_columns[:, part]
        return Occurrence(columns, design.exposure.years, design.columns[:, part])
    if layout.has_zeros:
        zeros = np.ones((design.n - design.rows.size, 1))
        return Occurrence(np.ones((1, 1)), np.array([float(design.n)]), zeros, binomial=True)
    return None
