"""Cubic splines that continue as straight lines past the data."""

from typing import Any

import numpy as np

from stormtail.models.formula.expansions import Expansion, State, numbered, require_distinct
from stormtail.numerics.arrays import Column, Floats

_MOST_KNOTS = 64
_AUTO_COLUMNS = 18


def _curvatures(knots: Floats) -> tuple[Floats, Floats]:
    """Two matrices on the values at the knots: second derivatives there, and ∫ f″²."""
    gaps = np.diff(knots)
    turns = np.diff(np.diff(np.eye(len(knots)), axis=0) / gaps[:, None], axis=0)
    band = np.diag((gaps[:-1] + gaps[1:]) / 3) + np.diag(gaps[1:-1] / 6, 1)
    inner = np.linalg.solve(band + np.diag(gaps[1:-1] / 6, -1), turns)
    return np.pad(inner, ((1, 1), (0, 0))), turns.T @ inner


def _spline(x: Column, state: State) -> Floats:
    """The natural splines with the stored values and second derivatives at the knots."""
    knots, values, curvatures = (np.asarray(state[name]) for name in ("knots", "values", "bends"))
    x = (x - state["low"]) / state["span"]
    inside = np.clip(x, 0.0, 1.0)
    k = np.clip(np.searchsorted(knots, inside) - 1, 0, len(knots) - 2)
    gap = (knots[k + 1] - knots[k])[:, None]
    b = (inside - knots[k])[:, None] / gap
    a = 1 - b
    curve = a * values[k] + b * values[k + 1]
    curve += ((a**3 - a) * curvatures[k] + (b**3 - b) * curvatures[k + 1]) * gap**2 / 6
    slope = (values[k + 1] - values[k]) / gap
    slope += ((1 - 3 * a**2) * curvatures[k] + (3 * b**2 - 1) * curvatures[k + 1]) * gap / 6
    return curve + (x - inside)[:, None] * slope


def _state(x: Column, knots: Floats, values: Floats) -> State:
    curvatures = _curvatures(knots)[0] @ values
    frame = {"low": float(x.min()), "span": float(np.ptp(x))}
    return frame | {
        "knots": knots.tolist(),
        "values": values.tolist(),
        "bends": curvatures.tolist(),
    }


def _learn_natural(x: Column, freedom: int) -> State:
    """Knots at quantiles, as in R. Coefficient k is the curve at knot k less that at the least x."""
    require_distinct(x, freedom + 1)
    unit, shares = (x - x.min()) / np.ptp(x), np.linspace(0, 1, freedom + 1)
    knots = np.quantile(unit, shares)
    if np.diff(knots).min() < 1e-6:
        knots = np.quantile(np.unique(unit), shares)
    return _state(x, knots, np.eye(freedom + 1)[:, 1:]) | {"suffixes": numbered(freedom)}


def _learn_smoothing(x: Column, freedom: Any) -> State:
    """x itself, then the smoothest of the curves that are orthonormal over the data (Demmler and
    Reinsch), whose penalty is diagonal. Rougher ones would be shrunk to nearly nothing."""
    asked = None if freedom == "auto" else float(freedom)
    require_distinct(x, 5)
    knots = _spaced(np.unique((x - x.min()) / np.ptp(x)))
    require_distinct(knots, int(asked or 2) + 3)
    cardinal = _spline(x, _state(x, knots, np.eye(len(knots))))
    whiten = np.linalg.inv(np.linalg.cholesky(cardinal.T @ cardinal / len(x))).T
    roughness, curves = np.linalg.eigh(whiten.T @ _curvatures(knots)[1] @ whiten)
    count = _AUTO_COLUMNS if asked is None else round(3 * asked) + 1
    roughness, values = roughness[2 : 2 + count], (whiten @ curves)[:, 2 : 2 + count]
    values *= np.where(values[-1] < 0, -1.0, 1.0)
    roughness = roughness / roughness[0]
    return _state(x, knots, values) | {
        "suffixes": ["", *numbered(len(roughness))],
        "roughness": roughness.tolist(),
        "freedom": asked,
        "stiffness": stiffness_for(roughness, asked or min(3, len(roughness) / 2)),
    }


def _spaced(distinct: Floats) -> Floats:
    """Knots among the data, none so near another that their curves could not be told apart."""
    knots = distinct[np.unique(np.rint(distinct * 500), return_index=True)[1]]
    knots = knots[np.r_[True, np.diff(knots) > 5e-4]]
    knots[-1] = 1.0
    return knots[np.unique(np.rint(np.linspace(0, len(knots) - 1, _MOST_KNOTS)).astype(int))]


def stiffness_for(roughness: Floats, freedom: float) -> float:
    """Newton's method on a convex, falling function, so it rises to the root from 0."""
    stiffness = 0.0
    for _ in range(200):
        kept = 1 / (1 + stiffness * roughness)
        if (excess := kept.sum() - freedom) < 1e-9:
            break
        stiffness += excess / (roughness @ kept**2)
    return float(stiffness)


def _smoothing(x: Column, state: State) -> Floats:
    return np.column_stack([x, _spline(x, state)])


NATURAL = Expansion(_learn_natural, _spline, "ns(year, 3)", "df", most=30)
SMOOTHING = Expansion(
    _learn_smoothing, _smoothing, "cs(nao, df=3)", "df", most=20, default=3, penalised=True
)
