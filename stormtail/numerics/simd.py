"""Eight numbers at a time, for short sums, where LLVM's own vectoriser spends longer on its checks
and remainders than on the work. LLVM splits the eight to suit whatever the CPU has.

These say what each does. Their machine-level twins are in `primitives.py`.
"""

import numpy as np

from stormtail.numerics.arrays import Floats

WIDTH = 8


def load(row: Floats, start: int) -> Floats:
    return row[start : start + WIDTH]


def store(row: Floats, start: int, vector: Floats) -> None:
    row[start : start + WIDTH] = vector


def broadcast(value: float) -> Floats:
    return np.full(WIDTH, value)


def times(a: Floats, b: Floats) -> Floats:
    return a * b


def plus_product(total: Floats, a: Floats, b: Floats) -> Floats:
    return total + a * b


def summed(vector: Floats) -> float:
    return float(vector.sum())
