"""Functions that turn one variable into several columns, and learn from the data how to."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stormtail.numerics.arrays import Column, Floats, is_text
from stormtail.schema.errors import StormtailError, listing, quote
from stormtail.schema.limits import LIMITS
from stormtail.schema.names import level_name

State = dict[str, Any]
"""What an expansion learned, as plain JSON. `suffixes` names its columns."""


@dataclass(frozen=True)
class Expansion:
    learn: Callable[[Column, Any], State]
    columns: Callable[[Column, State], Floats]
    usage: str
    option: str | None = None
    """The name of its numeric argument."""
    most: int = 0
    default: int | None = None
    variable: str | None = None
    """Set where the variable is implied."""
    categorical: bool = False
    penalised: bool = False
    """Its option may then be a fraction, or "auto"."""
    of_place: bool = False
    """It takes two coordinates."""


def require_distinct(x: Column, needed: int) -> None:
    if (distinct := len(np.unique(x))) < needed:
        detail = f"It needs {needed} distinct values and has {distinct}. Ask for fewer columns."
        raise StormtailError("collinear_terms", detail)


def numbered(count: int) -> list[str]:
    return [str(k + 1) for k in range(count)]


def _learn_poly(x: Column, degree: int) -> State:
    """The three-term recurrence of polynomials that are orthonormal over the data, as in R."""
    require_distinct(x, degree + 1)
    centre = float(x.mean())
    state: State = {"suffixes": numbered(degree), "centre": centre, "alpha": [], "beta": []}
    state["constant"] = len(x) ** -0.5
    x, before, current, beta = x - centre, np.zeros(len(x)), np.full(len(x), len(x) ** -0.5), 0.0
    for _ in range(degree):
        alpha = float(x @ current**2)
        following = (x - alpha) * current - beta * before
        beta = float(np.linalg.norm(following))
        before, current = current, following / beta
        state["alpha"].append(alpha)
        state["beta"].append(beta)
    return state


def _poly(x: Column, state: State) -> Floats:
    x = x - state["centre"]
    columns, previous = [np.zeros(len(x)), np.full(len(x), state["constant"])], 0.0
    for alpha, beta in zip(state["alpha"], state["beta"], strict=True):
        columns.append(((x - alpha) * columns[-1] - previous * columns[-2]) / beta)
        previous = beta
    return np.column_stack(columns[2:])


def _learn_factor(x: Column, _: None) -> State:
    levels = sorted(set(x.tolist()))
    if len(levels) > LIMITS.coefficients:
        detail = (
            f"It has {len(levels):,} levels, past the limit of {LIMITS.coefficients}. Group them."
        )
        raise StormtailError("invalid_formula", detail)
    suffixes = [level_name(level) for level in levels]
    if not all(suffix.isprintable() and len(suffix) <= 200 for suffix in suffixes):
        raise StormtailError("invalid_formula", "Its levels must be short, printable text.")
    return {"suffixes": suffixes, "levels": levels}


def _indicators(x: Column, state: State) -> Floats:
    columns = x[:, None] == np.array(state["levels"], dtype=object if is_text(x) else None)
    if len(unseen := x[~columns.any(axis=1)]):
        raise StormtailError(
            "invalid_request",
            f"The level {quote(level_name(unseen[0]))} was not in the data, so nothing is known "
            f"of it. The levels are {listing(state['suffixes'])}.",
        )
    return np.asarray(columns, dtype=float)


def _learn_harmonics(_: Column, count: int) -> State:
    return {"suffixes": [f"{wave}{j}" for j in numbered(count) for wave in ("sin", "cos")]}


def _harmonics(share: Column, state: State) -> Floats:
    angles = 2 * np.pi * share[:, None] * np.arange(1, len(state["suffixes"]) // 2 + 1)
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(share), -1)


POLY = Expansion(_learn_poly, _poly, "poly(year, 2)", "degree", most=12, default=1)
FACTOR = Expansion(_learn_factor, _indicators, "factor(month)", categorical=True)
HARMONICS = Expansion(
    _learn_harmonics, _harmonics, "harmonics(2)", "k", most=24, default=1, variable="year_share"
)
