"""Thin-plate regression splines of a place (Wood 2003). A column of places holds x + iy."""

from typing import Any

import numpy as np
import scipy

from stormtail.models.formula.expansions import Expansion, State, numbered, require_distinct
from stormtail.models.formula.splines import stiffness_for
from stormtail.numerics.arrays import Column, Floats
from stormtail.schema.errors import StormtailError

_MOST_KNOTS = 2_000


def _framed(places: Column, state: State) -> Column:
    """Centred, and in one unit along both axes."""
    east, north = places.real - state["centre"][0], places.imag - state["centre"][1]
    if state["geographic"]:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(state["centre"][1]))
    return np.asarray((east + 1j * north) / state["unit"])


def _radial(places: Column, knots: Column) -> Floats:
    """d² log d"""
    squares = np.subtract.outer(places.real, knots.real) ** 2
    squares += np.subtract.outer(places.imag, knots.imag) ** 2
    return np.asarray(scipy.special.xlogy(squares, squares) / 2)


def _plane(places: Column) -> Floats:
    return np.column_stack([np.ones(len(places)), places.real, places.imag])


def _leading(radial: Floats, count: int) -> tuple[Floats, Floats]:
    """The eigenvalues of largest size, and their vectors."""
    if len(radial) > max(300, 5 * count):
        start = np.random.default_rng(0).normal(size=len(radial))
        sizes, vectors = scipy.sparse.linalg.eigsh(radial, count, v0=start)
        return sizes, vectors
    sizes, vectors = np.linalg.eigh(radial)
    kept = np.argsort(-np.abs(sizes))[:count]
    return sizes[kept], vectors[:, kept]


def _learn(places: Column, option: Any) -> State:
    """The plane, and then curves that are orthonormal over the places, with a diagonal penalty."""
    (count, geographic), distinct = option, np.unique(places)
    require_distinct(distinct, 4)
    east = (
        np.angle(np.exp(1j * np.radians(distinct.real)).mean(), deg=True)
        if geographic
        else distinct.real.mean()
    )
    state: State = {
        "centre": [float(east), float(distinct.imag.mean())],
        "unit": 1.0,
        "geographic": geographic,
    }
    state["unit"] = float(np.sqrt(np.mean(np.abs(_framed(distinct, state)) ** 2)))
    # Places that all but coincide would make the curves indistinguishable.
    knots = np.unique(_framed(distinct, state).round(4))
    knots = knots[np.sort(np.random.default_rng(0).permutation(len(knots))[:_MOST_KNOTS])]
    plane, radial = _plane(knots), _radial(knots, knots)
    if len(knots) < 4 or np.linalg.svd(plane, compute_uv=False)[-1] < 1e-3:
        detail = "The places lie on one line. Use a curve such as ns(x, 3) in place of a surface."
        raise StormtailError("collinear_terms", detail)
    sizes, vectors = _leading(radial, min(count, len(knots)))
    free = np.linalg.svd(plane.T @ vectors)[2][3:].T
    curves = vectors * sizes @ free
    tilt = np.linalg.lstsq(plane, curves)[0]
    whiten = np.linalg.inv(np.linalg.qr((curves - plane @ tilt) / len(knots) ** 0.5, "r"))
    roughness, turn = np.linalg.eigh(whiten.T @ (free.T * sizes @ free) @ whiten)
    roughness = np.abs(roughness / roughness[0])
    return state | {
        "knots": [knots.real.tolist(), knots.imag.tolist()],
        "weights": (vectors @ free @ whiten @ turn).tolist(),
        "tilt": (tilt @ whiten @ turn).tolist(),
        "suffixes": [".x", ".y", *numbered(len(roughness))],
        "roughness": roughness.tolist(),
        "freedom": None,
        "stiffness": stiffness_for(roughness, len(roughness) / 3),
    }


def _columns(places: Column, state: State) -> Floats:
    distinct, which = np.unique(places, return_inverse=True)
    framed, (east, north) = _framed(distinct, state), np.array(state["knots"])
    weights, plane = np.array(state["weights"]), _plane(framed)
    parts = (
        _radial(framed[k : k + 1_000], east + 1j * north) @ weights
        for k in range(0, len(framed), 1_000)
    )
    return np.hstack([plane[:, 1:], np.vstack(list(parts)) - plane @ np.array(state["tilt"])])[
        which
    ]


THIN_PLATE = Expansion(
    _learn, _columns, "s(x, y, k=30)", "k", most=150, default=30, penalised=True, of_place=True
)
