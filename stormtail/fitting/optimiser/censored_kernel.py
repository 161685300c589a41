"""The loop over a block in which some rows are known only to lie between two ends.

Such a row adds −log P, with P the probability between its ends. Derivatives in the location come
from the density there. Those in the scale and the shape are differences, since the incomplete
gamma function has no closed derivative in its shape.
"""

import math
from functools import cache
from typing import Any

from stormtail.fitting.optimiser.kernel import (
    BLOCK,
    ENDS,
    MARK,
    PRECISION,
    PREDICTOR,
    ROWS,
    VALUE,
    WEIGHT,
)
from stormtail.models.families.family import Derivatives, Family, PointFunction, TailFunction
from stormtail.numerics.arrays import Floats
from stormtail.numerics.lazy import compiler
from stormtail.numerics.marks import as_array, inline

_STEP = 5e-5
_STENCIL = ((0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (1.0, 1.0), (-1.0, -1.0))
"""In steps of the log scale and the shape."""
_RESULTS = 10


def censored_kernel_address(family: Family) -> int:
    return int(_compiled_loop(family.derivatives, family.tails).address)


@inline
def _repeats_last_row(block: Floats, i: int) -> bool:
    """The years of a historical period are often all alike."""
    for row in (ENDS, ENDS + 1, PREDICTOR, PREDICTOR + 1, PREDICTOR + 2, WEIGHT, MARK):
        if i == 0 or block[row, i] != block[row, i - 1]:
            return False
    return True


@inline
def _add_end(block: Floats, i: int, d: Derivatives, sign: float) -> None:
    """Gather the derivatives of P in the location, over P, from the density at one end."""
    share = sign * math.exp(block[VALUE, i] - d[0])
    if math.isfinite(share) and share != 0.0:
        block[VALUE + 1, i] -= share
        for k in range(3):
            block[VALUE + 4 + k, i] += share * d[1 + k]


@inline
def _finish(block: Floats, i: int) -> None:
    """From derivatives of P over P to those of −log P, in the row of the location."""
    for k in range(3):
        block[VALUE + 4 + k, i] += block[VALUE + 1, i] * block[VALUE + 1 + k, i]


@inline
def _differences(block: Floats, i: int) -> None:
    """From the values at the stencil, which wait in the rows of the results."""
    own, wider, narrower = block[VALUE, i], block[VALUE + 1, i], block[VALUE + 2, i]
    heavier, lighter = block[VALUE + 3, i], block[VALUE + 4, i]
    diagonal = (block[VALUE + 5, i] + block[VALUE + 6, i] - 2.0 * own) / _STEP**2
    in_scale, in_shape = (
        (wider + narrower - 2.0 * own) / _STEP**2,
        (heavier + lighter - 2.0 * own) / _STEP**2,
    )
    found = (
        own if math.isfinite(diagonal + in_scale + in_shape) else math.inf,
        0.0,
        (wider - narrower) / (2.0 * _STEP),
        (heavier - lighter) / (2.0 * _STEP),
        0.0,
        0.0,
        0.0,
        in_scale,
        0.5 * (diagonal - in_scale - in_shape),
        in_shape,
    )
    for k in range(_RESULTS):
        block[VALUE + k, i] = found[k]


@inline
def _between(first: tuple[float, float], second: tuple[float, float]) -> float:
    """−log P, from the tails at the two ends. The nearer tail keeps the digits."""
    return -math.log(first[1] - second[1] if first[1] < first[0] else second[0] - first[0])


@inline
def _weigh(block: Floats, i: int) -> None:
    weight = block[WEIGHT, i]
    for k in range(_RESULTS):
        block[VALUE + k, i] = weight * block[VALUE + k, i] if weight > 0.0 else 0.0


@cache
def _compiled_loop(derivatives: PointFunction, tails: TailFunction) -> Any:
    def loop(pointer: Any, count: int) -> None:
        block = as_array(pointer, (ROWS, BLOCK))
        for i in range(count):
            if _repeats_last_row(block, i):
                for k in range(_RESULTS):
                    block[VALUE + k, i] = block[VALUE + k, i - 1]
                continue
            one, other = (
                block[ENDS, i] - block[PREDICTOR, i],
                block[ENDS + 1, i] - block[PREDICTOR, i],
            )
            low, high = min(one, other), max(one, other)  # minima come mirrored
            scale, shape = block[PREDICTOR + 1, i], block[PREDICTOR + 2, i]
            exact = low == high or block[WEIGHT, i] == 0.0
            if not exact:
                for k in range(len(_STENCIL)):
                    near = scale + _STEP * _STENCIL[k][0], shape + _STEP * _STENCIL[k][1]
                    first = tails(low, *near) if low > -math.inf else (0.0, 1.0)
                    second = tails(high, *near) if high < math.inf else (1.0, 0.0)
                    block[VALUE + k, i] = _between(first, second)
                _differences(block, i)
            for end, sign in ((low, 1.0), (high, -1.0)):
                d = derivatives(end, scale, block[PRECISION, i], shape, block[MARK, i])
                if exact:
                    for k, term in enumerate(d):
                        block[VALUE + k, i] = term
                    break
                _add_end(block, i, d, sign)
            if not exact:
                _finish(block, i)
            _weigh(block, i)

    # The name picks the cache file, which processes must not share between kernels.
    loop.__qualname__ = f"censored.{derivatives.__module__}"
    return compiler().compile_kernel(loop)
