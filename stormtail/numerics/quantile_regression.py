"""Linear quantile regression, as a linear programme."""

import numpy as np

from stormtail.numerics.arrays import Floats

_DIRECT = 3_000
"""Up to this many rows are solved at once."""


def quantile_regression(columns: Floats, y: Floats, weights: Floats, quantile: float) -> Floats:
    """The coefficients that minimise the weighted pinball loss. Columns should be of like size.

    A long record is solved on the rows near a first guess, with the rest held on their side of it,
    until no row is on the wrong side (Portnoy and Koenker 1997).
    """
    unit, size = float(y.std()) or 1.0, len(y)
    y, weighted = y / unit, columns * (weights / weights.mean())[:, None]
    if size <= _DIRECT:
        return unit * _solve(weighted, y * weights / weights.mean(), 0.0, quantile)[0]
    targets = y * weights / weights.mean()
    width = int(max(_DIRECT, size ** (2 / 3) * columns.shape[1] ** 0.5))
    some = np.random.default_rng(0).permutation(size)[:width]
    guess = y - columns @ _solve(weighted[some], targets[some], 0.0, quantile)[0]
    distances = np.abs(guess) / np.linalg.norm(columns, axis=1).clip(1e-12)
    free, nearest = np.zeros(size, bool), np.argsort(distances)
    while True:
        free[nearest[:width]] = True
        held = np.where(free, 0.0, quantile - (guess < 0)) @ weighted
        found, solved = _solve(weighted[free], targets[free], held, quantile)
        wrong = ~free & ((y - columns @ found) * np.where(guess < 0, -1, 1) < -1e-9)
        if solved and not wrong.any():
            return unit * found
        if solved and wrong.sum() < width:
            free |= wrong
        else:
            width *= 2


def _solve(
    columns: Floats, y: Floats, held: Floats | float, quantile: float
) -> tuple[Floats, bool]:
    """By the dual, whose multipliers are the coefficients. `held` is the pull of other rows."""
    from scipy.optimize import linprog  # noqa: PLC0415 (slow to import, and seldom needed)

    pull = np.broadcast_to(-held, columns.shape[1])
    found = linprog(-y, A_eq=columns.T, b_eq=pull, bounds=(quantile - 1, quantile), method="highs")
    if found.success:
        return -found.eqlin.marginals, True
    if not np.any(held):
        raise ArithmeticError(found.message)
    return np.zeros(columns.shape[1]), False
