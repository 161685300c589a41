"""Risk over a span of years whose climate changes (Rootzén and Katz 2013)."""

from dataclasses import dataclass, replace

import numpy as np

from stormtail.models.design.layout import Layout
from stormtail.numerics.arrays import Floats, Ints
from stormtail.prediction.levels import passing_rates, solve_levels
from stormtail.prediction.spans import Spans, pooled, whole_years
from stormtail.schema.results import At

LONGEST_WAIT = 10_000
_SPARED = 1e-6


@dataclass(frozen=True, eq=False)
class Lifetime:
    """The functions take coefficients and rates as `derived` gives them."""

    layout: Layout
    spans: Spans
    """From the first year of the life to the end of the scenario."""
    years: Ints
    """Of each span, from 0 and without gaps. A year with several spans is their mean."""
    length: int
    repeats: Floats | None = None
    """How many years each of `years` stands for, where that is not one."""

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
        repeats = np.ones(passes.shape[1]) if self.repeats is None else self.repeats
        before = np.pad(np.cumsum(passes * repeats, axis=1)[:, :-1], ((0, 0), (1, 0)))
        lasting = np.r_[repeats[:-1], np.inf]
        spared = np.where(passes == 0, lasting, -np.expm1(-passes * lasting) / np.expm1(passes))
        return np.log(1 + (np.exp(-before) * spared).sum(axis=1))

    def run_on(self, first: int, coefficients: Floats, level: float) -> "Lifetime | None":
        """The same life, with the calendar running on until the level has all but surely been passed.

        None if it has not been after `LONGEST_WAIT` years. Distant years are taken in blocks.
        """
        edges = np.r_[: self.length + 200, np.geomspace(200, LONGEST_WAIT, 200)[1:] + self.length]
        edges, phase = np.unique(edges.astype(int)), self.layout.cycle.phase
        middles = (first + (edges[1:] + edges[:-1] - 1) / 2).tolist()
        rows: list[At] = [{"year": year, "decimal_year": year + phase} for year in middles]
        spans, repeats = whole_years(self.layout, rows), np.diff(edges).astype(float)
        passes = passing_rates(self.layout, spans, coefficients[None], np.array([level]))[0, :, 0]
        if not len(ended := np.flatnonzero(np.cumsum(passes * repeats) > -np.log(_SPARED))):
            return None
        size = int(ended[0]) + 1
        return replace(self, spans=spans[:size], years=np.arange(size), repeats=repeats[:size])
