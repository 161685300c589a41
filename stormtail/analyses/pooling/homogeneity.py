"""Whether sites are alike enough to share a growth curve, and how alike their years are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from stormtail.analyses.core.annual import AnnualRecord
from stormtail.numerics.arrays import Floats

_SHARED_YEARS = 10


def discordancy_limit(sites: int) -> float:
    if sites < 5:
        return np.nan
    f = special.fdtri(3, sites - 4, 1 - 0.1 / sites)
    return float(min(3.0, (sites - 1) * f / (sites - 4 + 3 * f)))


def discordancies(ratios: Floats) -> Floats:
    """NaN with under five sites, or where their ratios lie in a plane."""
    left, sizes, _ = np.linalg.svd(ratios - ratios.mean(axis=0), full_matrices=False)
    if len(ratios) < 5 or sizes[-1] < 1e-9 * max(sizes[0], 1e-3):
        return np.full(len(ratios), np.nan)
    return np.asarray(len(ratios) / 3 * (left**2).sum(axis=1))


def _dispersions(ratios: Floats, shares: Floats) -> Floats:
    """V₁, V₂ and V₃ of ratios (…, site, 3)."""
    squares = (ratios - (shares @ ratios)[..., None, :]) ** 2
    pairs = shares @ np.sqrt(squares[..., :2] + squares[..., 1:])
    return np.concatenate([np.sqrt(shares @ squares[..., :1]), pairs], axis=-1)


class Homogeneity(NamedTuple):
    h: Floats
    spread: float
    """The share of the sites' differences that is real."""
    kurtosis_bias: float
    kurtosis_error: float

    @staticmethod
    def of(ratios: Floats, simulated: Floats, shares: Floats) -> "Homogeneity":
        seen, chance = _dispersions(ratios, shares), _dispersions(simulated, shares)
        expected, errors = chance.mean(axis=0), (simulated[..., 2] - ratios[:, 2]) @ shares
        spread = np.sqrt(1 - (expected[0] / seen[0]) ** 2) if seen[0] > expected[0] else 0.0
        h = (seen - expected) / chance.std(axis=0, ddof=1)
        return Homogeneity(h, float(spread), float(errors.mean()), float(errors.std(ddof=1)))


def _normal_scores(values: Floats) -> Floats:
    ordered = np.sort(values)
    ranks = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") + 1) / 2
    return np.asarray(special.ndtri(ranks / (len(values) + 1)))


def mean_correlation(records: Sequence[AnnualRecord]) -> float | None:
    """Of the normal scores of each pair that shares ten years, or None if no pair does."""
    dated = [record for record in records if record.dated]
    years = np.unique(np.concatenate([[], *(record.years for record in dated)]))
    scores, seen = np.zeros((2, len(dated), len(years)))
    for k, record in enumerate(dated):
        columns = np.searchsorted(years, record.years)
        scores[k, columns], seen[k, columns] = _normal_scores(record.values), 1.0
    total, pairs = 0.0, 0
    for start in range(0, len(dated), 100):
        a, b, has_a, has_b = (
            scores[start:][:100],
            scores[start:].T,
            seen[start:][:100],
            seen[start:].T,
        )
        n, sum_a, sum_b = has_a @ has_b, a @ has_b, has_a @ b
        spreads = n * (a**2 @ has_b) - sum_a**2, n * (has_a @ b**2) - sum_b**2
        known = np.triu((n >= _SHARED_YEARS) & (np.minimum(*spreads) > 1e-6), 1)
        total += (
            (n * (a @ b) - sum_a * sum_b)[known] / np.sqrt((spreads[0] * spreads[1])[known])
        ).sum()
        pairs += int(known.sum())
    return float(np.clip(total / pairs, 0, 0.99)) if pairs else None
