"""Pose a design as a problem for the optimiser."""

from dataclasses import dataclass

import numpy as np

from stormtail.arrays import Floats
from stormtail.design.design import Design
from stormtail.design.layout import STRAIGHT
from stormtail.optimiser.kernel import kernel_address
from stormtail.optimiser.problem import Problem, in_blocks


@dataclass(frozen=True, eq=False)
class Likelihood:
    design: Design
    problem: Problem
    weights: Floats
    """One row: 1 for each extreme, then a point process's years of exposure."""

    def responses(self, values: Floats) -> Floats:
        """What the optimiser sees of values (series, row). Exposure is observed at the threshold."""
        layout = self.design.layout
        responses = layout.model.law.response(values)
        if extra := self.weights.shape[1] - values.shape[1]:
            return np.hstack([responses, np.full((len(values), extra), layout.threshold)])
        return responses

    def log_jacobian(self, values: Floats) -> Floats | float:
        """What turns the log-likelihood of the responses into that of the values."""
        law = self.design.layout.model.law
        return -np.log(law.value_slope(values)).sum(axis=1) if law.family.log_base else 0.0


def pose(design: Design) -> Likelihood:
    layout, columns = design.layout, design.columns
    family, size = layout.model.family, design.rows.size
    constant = columns.mean(axis=0)
    location = layout.slices[0]
    spans_constant = abs(constant[location] @ constant[location] - 1) < 1e-6 and np.allclose(
        columns[:, location] @ constant[location], 1.0, rtol=0, atol=1e-12
    )
    weights, marks = np.ones(size), np.zeros(size)
    if exposure := design.exposure:
        columns = np.vstack([columns, layout.columns(exposure.data, len(exposure.years))])
        weights = np.concatenate([weights, exposure.years])
        marks = np.concatenate([marks, np.ones(len(exposure.years))])
    problem = Problem(
        kernel=kernel_address(family),
        basis=in_blocks(columns),
        marks=marks,
        bounds=layout.bounds,
        fixed=layout.fixed,
        bends=layout.bends,
        sign=layout.model.law.sign,
        shape_range=family.shape_range,
        constant=constant,
        constant_scale="scale" not in layout.bases or not layout.bases["scale"].formula.terms,
        centred=bool(spans_constant and layout.bends[0] == STRAIGHT),
        moments=(family.standard_mean, family.standard_deviation, family.scale_power),
    )
    return Likelihood(design, problem, weights[None])
