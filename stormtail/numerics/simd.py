"""Eight numbers at a time, for short sums, where LLVM's own vectoriser spends longer on its checks
and remainders than on the work. LLVM splits the eight to suit whatever the CPU has.

These say what each does. Their machine-level twins are in `primitives.py`.
"""

import numpy as np

from stormtail.numerics.arrays import Floats

LANES = 8


def load(row: Floats, start: int) -> Floats:
    return row[start : start + LANES]


def store(row: Floats, start: int, lanes: Floats) -> None:
    row[start : start + LANES] = lanes


def spread(value: float) -> Floats:
    return np.full(LANES, value)


def times(a: Floats, b: Floats) -> Floats:
    return a * b


def plus_product(total: Floats, a: Floats, b: Floats) -> Floats:
    return total + a * b


def summed(lanes: Floats) -> float:
    return float(lanes.sum())
