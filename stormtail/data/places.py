"""Where stations are, and which lie near each other."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from stormtail.numerics.arrays import Floats, Ints, Mask
from stormtail.schema.errors import StormtailError
from stormtail.schema.limits import require_within

EARTH = 6371.0
"""Its radius in kilometres."""
_AXES = {"longitude": "lon", "latitude": "lat", "e": "lon", "n": "lat"}


def geographic_axis(units: str | None, standard_name: str | None) -> str | None:
    """`lon` or `lat`, where the CF conventions make a variable one of them."""
    direction = re.fullmatch(r"degrees?[_ ]?(?:(e)(?:ast)?|(n)(?:orth)?)", (units or "").lower())
    if standard_name in ("grid_longitude", "grid_latitude"):
        return None
    return _AXES.get(direction[1] or direction[2] if direction else standard_name or "")


@dataclass(frozen=True, eq=False)
class Places:
    coordinates: Floats
    """(station, 2), with NaN where they are not known."""
    geographic: bool

    @staticmethod
    def of(sites: Sequence[Mapping[str, Any]]) -> "Places":
        """Planar coordinates serve where as many stations have them."""
        geographic = sum("lon" in site for site in sites) > sum("x" in site for site in sites)
        axes = ("lon", "lat") if geographic else ("x", "y")
        return Places(
            np.array([[site.get(axis, np.nan) for axis in axes] for site in sites]), geographic
        )

    @property
    def axes(self) -> tuple[str, str]:
        return ("lon", "lat") if self.geographic else ("x", "y")

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.coordinates.sum(axis=1))

    @cached_property
    def unbroken(self) -> Floats:
        """The coordinates, with longitudes that run on where the places lie across 180° or 360°."""
        if not self.geographic:
            return self.coordinates
        lon, lat = self.coordinates.T
        middle = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(lon)))))
        turned = lon - 360 * np.rint((lon - middle) / 360)
        return np.column_stack([turned if np.ptp(turned) < np.ptp(lon) - 1 else lon, lat])

    @cached_property
    def points(self) -> Floats:
        """In space, where straight lines are chords."""
        if not self.geographic:
            return np.pad(self.coordinates, ((0, 0), (0, 1)))
        lon, lat = np.radians(self.coordinates.T)
        return EARTH * np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )

    def chord(self, distance: float) -> float:
        return (
            2 * EARTH * float(np.sin(min(distance / EARTH, np.pi) / 2))
            if self.geographic
            else distance
        )

    def distances(self, a: Ints, b: Ints) -> Floats:
        chords = np.linalg.norm(self.points[a] - self.points[b], axis=1)
        return (
            2 * EARTH * np.arcsin(np.minimum(chords / (2 * EARTH), 1))
            if self.geographic
            else chords
        )

    def offsets(self, a: Ints, b: Ints) -> Floats:
        """East and north, as (pair, 2)."""
        steps = self.coordinates[b] - self.coordinates[a]
        if not self.geographic:
            return steps
        latitude = np.radians(self.coordinates[a, 1] + steps[:, 1] / 2)
        steps[:, 0] = ((steps[:, 0] + 180) % 360 - 180) * np.cos(latitude)
        return steps * (self.distances(a, b) / np.maximum(np.hypot(*steps.T), 1e-300))[:, None]

    def pairs(self, max_distance: float | None) -> tuple[Ints, Ints]:
        """In upper-triangle order. They are counted before they are listed."""
        size, remedy = len(self.coordinates), "Give a `max_distance`, or a shorter one."
        if max_distance is None:
            require_within("pairs", size * (size - 1) // 2, "The number of pairs", remedy)
            return np.triu_indices(size, 1)
        if not self.known.all():
            raise unplaced("`max_distance`")
        tree, reach = scipy.spatial.KDTree(self.points), self.chord(max_distance)
        require_within(
            "pairs",
            (int(tree.count_neighbors(tree, reach)) - size) // 2,
            "The number of pairs",
            remedy,
        )
        near = tree.query_pairs(reach, output_type="ndarray")
        if not len(near):
            raise StormtailError(
                "too_few_values", "No two stations lie within `max_distance`. Make it longer."
            )
        a, b = near[np.lexsort(near.T[::-1])].T
        return a, b


def unplaced(what: str) -> StormtailError:
    detail = f"{what} needs the coordinates of every series. Send `stations` with their names."
    return StormtailError("invalid_request", detail)


@dataclass(frozen=True)
class Outline:
    """The convex hull of some places."""

    axes: Sequence[str]
    corners: Sequence[Sequence[float]]
    """Anticlockwise. Places on one line have none."""

    @staticmethod
    def around(places: Places) -> "Outline":
        try:
            corners = places.unbroken[scipy.spatial.ConvexHull(places.unbroken).vertices]
        except scipy.spatial.QhullError:
            corners = np.empty((0, 2))
        return Outline(places.axes, corners.tolist())

    def excludes(self, place: Mapping[str, Any]) -> bool:
        x, y = map(place.get, self.axes)
        if not (isinstance(x, int | float) and isinstance(y, int | float)):
            return False
        if self.axes[0] == "lon" and self.corners:
            x -= 360 * round((x - sum(a for a, _ in self.corners) / len(self.corners)) / 360)
        edges = zip(self.corners, [*self.corners[1:], *self.corners[:1]], strict=True)
        return any(
            (c - a) * (y - b) - (d - b) * (x - a) < -1e-9 * ((c - a) ** 2 + (d - b) ** 2)
            for (a, b), (c, d) in edges
        )
