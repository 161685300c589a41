"""Turn a family's function of one point into a vectorised loop over a block of rows."""

from functools import cache
from typing import Any

from stormtail.models.families.family import Family, PointFunction
from stormtail.numerics.lazy import compiler
from stormtail.numerics.marks import as_array, inline

BLOCK = 128
"""Rows handled at a time: few enough that a block stays in the first-level cache."""

# The rows of a block. One array of constant shape lets LLVM see that they do not overlap.
RESPONSE, WEIGHT, MARK, PREDICTOR, VALUE, GRADIENT, HESSIAN, SCRATCH = 0, 1, 2, 3, 6, 7, 10, 16
SLOPE, CURVATURE, PRECISION, ENDS, ROWS = 17, 20, 23, 24, 26


@inline
def hessian_row(a: int, b: int) -> int:
    """The row of the second derivative in predictors a ≤ b."""
    return HESSIAN + a * (5 - a) // 2 + b


def kernel_address(family: Family) -> int:
    return int(compiled_loop(family.derivatives).address)


@cache
def compiled_loop(derivatives: PointFunction) -> Any:
    def loop(pointer: Any, count: int) -> None:
        block = as_array(pointer, (ROWS, BLOCK))
        for i in range(count):
            residual = block[RESPONSE, i] - block[PREDICTOR, i]
            d = derivatives(
                residual,
                block[PREDICTOR + 1, i],
                block[PRECISION, i],
                block[PREDICTOR + 2, i],
                block[MARK, i],
            )
            weight = block[WEIGHT, i]
            # A weightless row may lie outside the support, and 0 × NaN is not 0.
            for k, term in enumerate(d):
                block[VALUE + k, i] = weight * term if weight > 0.0 else 0.0

    # The name picks the cache file, which processes must not share between kernels.
    loop.__qualname__ = derivatives.__module__
    return compiler().compile_kernel(loop)
