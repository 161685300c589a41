"""Harmonic analysis of the tide, with UTide's constituents and nodal corrections (Codiga 2011).

UTide's own `solve` holds a complex matrix of every row and constituent. Here its least squares are
summed in pieces, and the slow nodal corrections are taken once a day.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from stormtail.data.series.calendar import DAY
from stormtail.numerics.arrays import Floats, Ints

_ORDINAL_1970 = 719_163
_ROWS = 20_000


@cache
def _utide() -> Any:
    """Loaded late, since the API has no use for it."""
    return import_module("utide.harmonics")


def resolvable(hours: float, step_hours: float) -> tuple[Ints, list[str], list[str]]:
    """The constituents that a record can tell apart (Rayleigh's criterion), then the names of
    those for which it is too short, and too coarse."""
    table = _utide().const
    usual, coarse = table.df > 0, table.freq + 1 / hours >= 0.5 / step_hours
    usual[0] = False  # the mean
    short = table.df < 1 / hours
    return (
        np.flatnonzero(usual & ~short & ~coarse),
        table.name[usual & short].tolist(),
        table.name[usual & coarse].tolist(),
    )


@dataclass(frozen=True, eq=False)
class Tide:
    chosen: Ints
    """Places in UTide's table of constituents."""
    latitude: float
    solution: Floats
    """Each one's cosine, each one's sine, and the mean."""
    inflation: Floats
    """What gaps and neighbouring constituents multiply each one's variance by."""

    @property
    def names(self) -> list[str]:
        return _utide().const.name[self.chosen].tolist()

    @property
    def frequencies(self) -> Floats:
        """In cycles an hour."""
        return _utide().const.freq[self.chosen]

    @property
    def amplitudes(self) -> Floats:
        cosines, sines = self.solution[:-1].reshape(2, -1)
        return np.hypot(cosines, sines)

    @property
    def phases(self) -> Floats:
        """Greenwich lags, in degrees."""
        cosines, sines = self.solution[:-1].reshape(2, -1)
        return np.degrees(np.arctan2(sines, cosines)) % 360

    def at(self, utc: Ints) -> Floats:
        pieces = _columns(utc, self.chosen, self.latitude)
        return np.concatenate([columns @ self.solution for _, columns in pieces])


def _columns(utc: Ints, chosen: Ints, latitude: float) -> Iterator[tuple[slice, Floats]]:
    frequencies = _utide().const.freq[chosen]
    for start in range(0, len(utc), _ROWS):
        rows = slice(start, start + _ROWS)
        days, day = np.unique(utc[rows] // DAY, return_inverse=True)
        noons = days + (_ORDINAL_1970 + 0.5)
        factor, nodal, argument = _utide().FUV(noons, noons[0], chosen, latitude or 1.0, [0] * 4)
        seconds, second = np.unique(utc[rows] % DAY, return_inverse=True)
        within = np.exp(2j * np.pi * np.outer(seconds / 3600 - 12, frequencies))
        waves = (factor * np.exp(2j * np.pi * (nodal + argument)))[day] * within[second]
        yield rows, np.hstack([waves.real, waves.imag, np.ones((len(waves), 1))])


def fit_tide(utc: Ints, levels: Floats, chosen: Ints, latitude: float) -> Tide:
    size, known = 2 * len(chosen) + 1, ~np.isnan(levels)
    normal, projections, observed = np.zeros((size, size)), np.zeros(size), levels[known]
    for rows, columns in _columns(utc[known], chosen, latitude):
        normal += columns.T @ columns
        projections += observed[rows] @ columns
    inverse = np.linalg.inv(normal + 1e-9 * len(observed) * np.eye(size))
    inflation = (np.diag(inverse) * np.diag(normal))[:-1].reshape(2, -1).max(axis=0)
    return Tide(chosen, latitude, inverse @ projections, inflation)
