"""Divide stations into regions, and judge the division, from a matrix of distances."""

from typing import NamedTuple

import numpy as np
import scipy

from stormtail.numerics.arrays import Floats, Ints

_RESTARTS = 10


def _build(distances: Floats, k: int) -> list[int]:
    medoids: list[int] = []
    nearest = np.full(len(distances), np.inf)
    for _ in range(k):
        costs = np.minimum(distances, nearest).sum(axis=1)
        costs[medoids] = np.inf
        medoids.append(int(costs.argmin()))
        nearest = np.minimum(nearest, distances[medoids[-1]])
    return medoids


def _swap(distances: Floats, medoids: Ints) -> tuple[float, list[int]]:
    """Make the best swap until none gains. All are priced at once (Schubert and Rousseeuw 2019)."""
    while True:
        owner = distances[medoids].argmin(axis=0)
        nearest, second = np.sort(distances[medoids], axis=0)[:2]
        kept = np.minimum(distances, nearest)
        orphaned = (np.minimum(distances, second) - kept) @ np.eye(len(medoids))[owner]
        costs = kept.sum(axis=1, keepdims=True) + orphaned
        entering, leaving = np.unravel_index(costs.argmin(), costs.shape)
        if costs.min() >= nearest.sum() * (1 - 1e-12):
            return float(nearest.sum()), medoids.tolist()
        medoids[leaving] = entering


def pam(distances: Floats, k: int, seed: int) -> Ints:
    """Partitioning around medoids, from the greedy start and, if stations are few, random ones."""
    rng, size = np.random.default_rng(seed), len(distances)
    starts = [
        _build(distances, k),
        *(rng.permutation(size)[:k] for _ in range(min(_RESTARTS, 5_000_000 // size**2))),
    ]
    medoids = min(_swap(distances, np.array(start)) for start in starts)[1]
    labels = distances[medoids].argmin(axis=0)
    labels[medoids] = np.arange(k)
    return labels


def k_means(features: Floats, k: int, seed: int) -> Ints:
    """The tightest of several runs, none of which lost a cluster."""
    rng, runs = np.random.default_rng(seed), []
    for _ in range(5 * _RESTARTS):
        try:
            centres, labels = scipy.cluster.vq.kmeans2(
                features, k, 30, minit="++", missing="raise", rng=rng
            )
        except scipy.cluster.vq.ClusterError:
            continue
        runs.append((float(((features - centres[labels]) ** 2).sum()), labels.tolist()))
    return np.array(min(runs)[1])


class PartitionQuality(NamedTuple):
    labels: Ints
    """From 0, for the largest region."""
    medoids: Ints
    total_distance: float
    silhouettes: Floats
    r_squared: float
    pseudo_f: float


def quality_of(distances: Floats, labels: Ints) -> PartitionQuality:
    _, first, labels, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    order = np.lexsort((first, -sizes))
    labels, sizes, every = np.argsort(order)[labels], sizes[order], np.arange(len(labels))
    members = np.eye(len(sizes))[labels]
    sums, squares = distances @ members, distances**2 @ members
    own = np.where(members > 0, sums, np.inf)
    inside = sums[every, labels] / (sizes[labels] - 1)
    outside = np.where(members > 0, np.inf, sums / sizes).min(axis=1)
    silhouettes = np.where(
        sizes[labels] > 1, np.nan_to_num((outside - inside) / np.maximum(inside, outside)), 0.0
    )
    explained = 1 - (squares[every, labels] / sizes[labels]).sum() / (squares.sum() / len(labels))
    pseudo_f = explained / (len(sizes) - 1) / ((1 - explained) / (len(labels) - len(sizes)))
    return PartitionQuality(
        labels, own.argmin(axis=0), float(own.min(axis=0).sum()), silhouettes, explained, pseudo_f
    )
