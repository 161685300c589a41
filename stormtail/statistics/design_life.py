"""Risk over a span of years whose climate changes (Rootzén and Katz 2013)."""

from dataclasses import dataclass

import numpy as np

from stormtail.arrays import Floats, Ints
from stormtail.design.layout import Layout
from stormtail.prediction.levels import passing_rates, solve_levels
from stormtail.prediction.spans import Spans, pooled


@dataclass(frozen=True, eq=False)
class Life:
    """The functions take coefficients and rates as `derived` gives them."""

    layout: Layout
    spans: Spans
    """From the first year of the life to the end of the scenario."""
    years: Ints
    """Of each span, from 0 and without gaps. A year with several spans is their mean."""
    length: int

    @property
    def _shares(self) -> Floats:
        return 1 / np.bincount(self.years)[self.years]

    def level(self, coefficients: Floats, rates: Floats, risk: float) -> Floats:
        within = slice(0, int(np.searchsorted(self.years, self.length)))
        whole = pooled(self.spans[within], self._shares[within])
        return solve_levels(self.layout, whole, coefficients, -np.log1p(-risk) / rates)[:, 0, 0]

    def _passes(self, coefficients: Floats, rates: Floats, level: float) -> Floats:
        """Expected in each year."""
        each = (passing_rates(self.layout, self.spans, coefficients, np.array([level])) * rates)[
            ..., 0
        ]
        return np.add.reduceat(
            each * self._shares, np.flatnonzero(np.diff(self.years, prepend=-1)), 1
        )

    def log_hazard(self, coefficients: Floats, rates: Floats, level: float) -> Floats:
        """log(−log(1 − risk)), on which an interval cannot leave 0 to 1."""
        return np.log(self._passes(coefficients, rates, level)[:, : self.length].sum(axis=1))

    def log_wait(self, coefficients: Floats, rates: Floats, level: float) -> Floats:
        """Of the mean years to the first exceedance. The scenario's last year then repeats."""
        passes = self._passes(coefficients, rates, level)
        spared = np.exp(-np.cumsum(passes, axis=1))
        return np.log(1 + spared.sum(axis=1) + spared[:, -1] / np.expm1(passes[:, -1]))
