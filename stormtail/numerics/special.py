"""SciPy's special functions for compiled code, which calls their C versions by name."""

from scipy import special


def gamma_below(a: float, x: float) -> float:
    return float(special.gammainc(a, x))


def gamma_above(a: float, x: float) -> float:
    return float(special.gammaincc(a, x))
