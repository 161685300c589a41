"""Matheron's semivariogram, summed pair by pair so that the pairs are never held."""

import math

import numpy as np

from stormtail.data.places import EARTH, Places
from stormtail.numerics.arrays import Floats, Ints
from stormtail.numerics.lazy import compiled
from stormtail.numerics.marks import compiled_part
from stormtail.schema.limits import require_within


@compiled_part
def _add(values: Floats, i: int, j: int, distance: float, sums: Floats) -> None:
    for year in range(values.shape[1]):
        difference = values[i, year] - values[j, year]
        if not math.isnan(difference):
            sums[0, year] += 1.0
            sums[1, year] += distance
            sums[2, year] += difference * difference


@compiled
def _sum_pairs(
    stations: Floats,
    values: Floats,
    stops: Ints,
    edges: Floats,
    cones: Floats,
    reach: float,
    geographic: bool,
) -> Floats:
    """`stations` hold a point in space, two coordinates, and the length of a step east."""
    sums = np.zeros((len(cones) + 1, len(edges) - 1, 3, values.shape[1]))
    for i in range(len(stations)):
        x, y, z, lon, lat, width = stations[i]
        for j in range(i + 1, stops[i]):
            squared = (
                (stations[j, 0] - x) ** 2 + (stations[j, 1] - y) ** 2 + (stations[j, 2] - z) ** 2
            )
            if squared > reach * reach:
                continue
            distance, east, north = math.sqrt(squared), stations[j, 3] - lon, stations[j, 4] - lat
            if geographic:
                distance = 2 * EARTH * math.asin(min(distance / (2 * EARTH), 1.0))
                east = (east - 360 * np.rint(east / 360)) * (width + stations[j, 5]) / 2
            lag = -1
            for edge in edges:
                lag += edge <= distance
            if 0 <= lag < len(edges) - 1:
                _add(values, i, j, distance, sums[0, lag])
                for k in range(len(cones)):
                    if (east * cones[k, 0] + north * cones[k, 1]) ** 2 >= cones[k, 2] * (
                        east**2 + north**2
                    ):
                        _add(values, i, j, distance, sums[k + 1, lag])
    return sums


def semivariances(
    places: Places, values: Floats, edges: Floats, directions: Floats, tolerance: float
) -> Floats:
    """Pairs, mean distances and semivariances, each as (year, direction, lag).

    Direction 0 is all of them. The others are in degrees clockwise from north.
    """
    along = places.points[:, np.ptp(places.points, axis=0).argmax()]
    order, reach = np.argsort(along), places.chord(edges[-1]) * (1 + 1e-9)
    stops = np.searchsorted(along[order], along[order] + reach, "right")
    work = float((stops - np.arange(len(stops)) - 1).sum()) * (
        5 + values.shape[1] + len(directions)
    )
    require_within(
        "variogram_terms", work, "Pairs × years", "Give a shorter `max_distance`, or fewer years."
    )
    stations = np.column_stack(
        [places.points, places.coordinates, np.cos(np.radians(places.coordinates[:, 1]))]
    )
    angles, cone = np.radians(directions), math.cos(math.radians(tolerance)) ** 2 - 1e-12
    cones = np.column_stack([np.sin(angles), np.cos(angles), np.full(len(angles), cone)])
    sums = _sum_pairs(
        stations[order],
        np.array(values[order], order="C"),
        stops,
        edges,
        cones,
        reach,
        places.geographic,
    )
    pairs, distances, squares = sums.transpose(2, 3, 0, 1)
    return np.stack([pairs, distances / pairs, squares / (2 * pairs)])
