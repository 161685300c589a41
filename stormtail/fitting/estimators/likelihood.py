"""Pose a design as a problem for the optimiser."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stormtail.fitting.estimators.occurrence import Occurrence, occurrence_of
from stormtail.fitting.optimiser.censored_kernel import censored_kernel_address
from stormtail.fitting.optimiser.kernel import kernel_address
from stormtail.fitting.optimiser.newton import derivatives
from stormtail.fitting.optimiser.problem import NO_PRIOR, Problem, in_blocks
from stormtail.models.design.design import Design
from stormtail.models.design.layout import EXP, LOG, STRAIGHT
from stormtail.models.design.stack import DesignStack
from stormtail.models.design.tail_distribution import Theta
from stormtail.numerics.arrays import Floats, block_diagonal
from stormtail.schema.fit import Prior
from stormtail.schema.names import PARAMETERS


@dataclass(frozen=True, eq=False)
class Likelihood:
    design: Design
    prior: Prior | None = None
    copies: int = 1
    """Of each row. A point process is simulated by switching copies of its peaks on and off."""

    @cached_property
    def weights(self) -> Floats:
        """(series, row): 1 for each extreme, then a point process's years of exposure."""
        exposure = self.design.process_exposure
        ones = np.concatenate([self.design.present] * self.copies, axis=1, dtype=float)
        return np.hstack([ones, exposure.years[None]]) if exposure else ones

    @cached_property
    def problem(self) -> Problem:
        return _pose(self.design, self.prior, self.copies)

    def responses(self, values: Floats) -> Floats:
        """What the optimiser sees of values (series, row).

        With censoring, that is a likely response of each row to start from, and then its two ends.
        """
        response = self.design.layout.model.tail.response
        if (censoring := self.design.censoring) is None:
            return self._posed(response(values))
        lower, upper = self.design.ends
        sized = censoring.two_sided if censoring.two_sided.sum() > 2 else slice(None)
        likely = np.resize(response(values[0, sized]), len(lower)).clip(lower, upper)
        return np.hstack([self._posed(x[None]) for x in (likely, lower, upper)])

    def simulated(self, responses: Floats) -> Floats:
        """What the optimiser sees of simulated responses, each censored by its row's thresholds."""
        if self.design.censoring is None:
            return self._posed(responses)
        return np.hstack([self._posed(x) for x in (responses, *self.design.perceived(responses))])

    def _posed(self, responses: Floats) -> Floats:
        """A point process sees its exposure at the threshold, and a GPD sees excesses."""
        design, layout = self.design, self.design.layout
        if isinstance(design, DesignStack):
            return (
                responses - design.thresholds[:, None] if layout.model.family.peaks else responses
            )
        if design.process_exposure:
            thresholds = layout.thresholds(design.exposure_columns)
            return np.hstack([responses, np.tile(thresholds, (len(responses), 1))])
        return responses - layout.thresholds(design.columns) if layout.curve else responses

    @cached_property
    def occurrence(self) -> Occurrence | None:
        return occurrence_of(self.design)

    def derivatives(
        self, responses: Floats, coefficients: Floats, penalties: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The negative log-likelihoods, gradients and Hessians, in all the coefficients."""
        size = self.design.layout.family_size
        own, restraint = (np.ascontiguousarray(x[:, :size]) for x in (coefficients, penalties))
        values, gradients, hessians = derivatives(
            self.problem, responses, self.weights, own, restraint
        )
        if self.occurrence is None:
            return values, gradients, hessians
        more = self.occurrence.derivatives(coefficients[:, size:])
        return values + more[0], np.hstack([gradients, more[1]]), block_diagonal(hessians, more[2])

    def constants(self, theta: Theta) -> Floats:
        """For each series, the coefficients that hold the predictors at these values."""
        layout = self.design.layout
        coefficients = np.empty((len(theta[0]), layout.family_size))
        for part, bend, value in zip(layout.slices, layout.link_changes, theta, strict=True):
            linear = np.log(value) if bend == EXP else np.exp(value) if bend == LOG else value
            coefficients[:, part] = linear[:, None] * self.problem.constant[part]
        return coefficients

    def log_jacobian(self, values: Floats) -> Floats | float:
        """What turns the log-likelihood of the responses into that of the values."""
        tail = self.design.layout.model.tail
        if not tail.family.log_base:
            return 0.0
        exact = self.design.present & self.design.rows.exact if self.design.censoring else None
        slopes = np.log(tail.value_slope(values))
        return -slopes.sum(axis=1, where=self.design.present if exact is None else exact)


def _pose(design: Design, prior: Prior | None, copies: int) -> Problem:
    layout, every = design.layout, design.series_columns[..., : design.layout.family_size]
    family, size = layout.model.family, design.rows.size * copies
    # A stack's formulas all have intercepts, so what holds here for its first series holds for all.
    columns = every[0, : design.sizes[0]]
    constant = columns.sum(axis=0) / len(columns)
    location = layout.slices[0]
    spans_constant = abs(constant[location] @ constant[location] - 1) < 1e-6 and (
        np.abs(columns[:, location] @ constant[location] - 1).max() < 1e-12
    )
    marks = np.zeros(size)
    if design.rows.ranks is not None:
        marks[:-1] = ~design.rows.heads[1:]
    if exposure := design.process_exposure:
        exposed = design.exposure_columns[:, : layout.family_size]
        every = np.vstack([*[columns] * copies, exposed])[None]
        marks = np.concatenate([marks, np.ones(len(exposure.years))])
    return Problem(
        kernel=(censored_kernel_address if design.censoring else kernel_address)(family),
        basis=in_blocks(every),
        marks=marks,
        bounds=layout.bounds,
        fixed=layout.fixed,
        link_changes=layout.link_changes,
        sign=layout.model.tail.sign,
        shape_range=family.shape_range,
        constant=constant,
        steady=tuple(
            p not in layout.bases or not layout.bases[p].formula.terms for p in PARAMETERS
        ),
        centred=bool(spans_constant and layout.link_changes[0] == STRAIGHT),
        moments=(family.standard_mean, family.standard_deviation, family.scale_power),
        prior=(prior.alpha - 1, prior.beta - 1, prior.lower, prior.upper) if prior else NO_PRIOR,
    )
