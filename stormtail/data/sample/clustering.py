"""The intervals estimator of the extremal index θ, and its declustering (Ferro and Segers 2003)."""

import numpy as np

from stormtail.data.series.observed_time import ObservedTime
from stormtail.numerics.arrays import Floats, Ints

_CELLS = 500_000


def gaps_between(observed: ObservedTime, exceedances: Ints) -> Ints:
    """In steps of observed time. Exceedances within one step count as one."""
    return np.diff(np.unique(observed.ticks(exceedances))).astype(np.int64)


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


def resampled_theta(gaps: Ints, rng: np.random.Generator, count: int) -> Floats:
    """Clusters, and the gaps that part them, are drawn apart. θ needs only their sums."""
    sums, parting = gap_sums(gaps), gaps > run_length(gaps)
    between, within = sums[parting], np.zeros((parting.sum() + 1, 3))
    np.add.at(within, np.cumsum(parting)[~parting], sums[~parting])

    def drawn(items: Floats, size: int) -> Floats:
        return items[rng.integers(max(len(items), 1), size=(size, len(items)))].sum(axis=1)

    step = max(_CELLS // (2 * len(within)), 1)
    sizes = (min(step, count - done) for done in range(0, count, step))
    return np.concatenate([theta_from(drawn(between, n) + drawn(within, n)) for n in sizes])
