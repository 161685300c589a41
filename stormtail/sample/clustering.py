"""The intervals estimator of the extremal index θ, and its declustering (Ferro and Segers 2003)."""

import numpy as np

from stormtail.arrays import Floats, Ints, Mask


def gaps_between(beyond: Mask) -> Ints:
    """In rows of `beyond`, which holds only the rows that are on the clock."""
    return np.diff(np.flatnonzero(beyond))


def gap_sums(gaps: Ints) -> Floats:
    """What each gap adds to the three sums that θ is made from."""
    return np.stack([np.ones(len(gaps)), gaps - 1.0, (gaps - 1.0) * (gaps - 2.0)], axis=-1)


@np.errstate(all="ignore")
def theta_from(sums: Floats) -> Floats:
    """1 where no gap exceeds 2."""
    count, first, second = np.moveaxis(sums, -1, 0)
    return np.where(second > 0, np.minimum(1.0, 2 * first**2 / (count * second)), 1.0)


def extremal_index(gaps: Ints) -> float:
    return float(theta_from(gap_sums(gaps).sum(axis=0)))


def run_length(gaps: Ints) -> int:
    """Longer gaps part clusters: the ⌊θN⌋ longest, or fewer where they tie."""
    parting = int(extremal_index(gaps) * (len(gaps) + 1) + 1e-9)
    return int(np.sort(gaps)[-1 - parting]) if parting < len(gaps) else 0
