"""`exp` and `log` without branches or calls, so that LLVM vectorises the loops that use them.

The three primitives at the top have machine-level twins in `primitives.py`.
"""

import math
import struct

from stormtail.numerics.marks import inline


def to_bits(x: float) -> int:
    return int(struct.unpack("q", struct.pack("d", x))[0])


def from_bits(bits: int) -> float:
    return float(struct.unpack("d", struct.pack("Q", bits % 2**64))[0])


def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Coefficients run from the constant upwards."""
    return math.fsum(c * x**k for k, c in enumerate(coefficients))


# log 2 in two parts, the first short enough that its product with an exponent is exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2.0**52
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(1, 14))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(1, 11))
_ROOT_HALF = to_bits(math.sqrt(0.5))
_ONE = to_bits(1.0)
_TWO_52 = to_bits(2.0**52)
_MANTISSA = 2**52 - 1
_SMALLEST_NORMAL = 2.0**-1022


@inline
def exp(x: float) -> float:
    """Saturates outside [-708, 709], where the true value is not a normal double."""
    x = -708.0 if x < -708.0 else x  # noqa: FURB136 (unlike max, this keeps NaN)
    x = 709.0 if x > 709.0 else x  # noqa: FURB136
    rounded = x * _LOG2_E + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    return (1.0 + r * polynomial(r, _EXP_SERIES)) * from_bits((to_bits(rounded) + 1023) << 52)


@inline
def log(x: float) -> float:
    """NaN unless x is a positive normal double: that is how a kernel leaves the support."""
    bits = to_bits(x) + (_ONE - _ROOT_HALF)
    exponent = from_bits(((bits >> 52) & 0x7FF) | _TWO_52) - (2.0**52 + 1023)
    mantissa = from_bits((bits & _MANTISSA) + _ROOT_HALF)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    tail = s * (s * s) * polynomial(s * s, _ATANH_SERIES) + exponent * _LN2_LOW
    value = exponent * _LN2_HIGH + (2.0 * s + tail)
    return value if (x >= _SMALLEST_NORMAL) & (x < math.inf) else math.nan
