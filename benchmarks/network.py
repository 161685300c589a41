"""Networks: max-stable processes on 79 stations by 47 years, all pairs' tests, and a variogram."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import optimize, special, stats
from scipy.spatial.distance import pdist, squareform

from benchmarks.batch import CELLS, upload_country
from benchmarks.measure import Row, best_time, duration, memory, race, serving, timed
from stormtail.analyses.networks.pairwise import Pairs, PairwiseLikelihood
from stormtail.analyses.networks.processes import CORRELATIONS, Process
from stormtail.numerics.arrays import Floats
from tests.stormtail.analyses.networks import max_stable as oracle

_UNIT = 50.0
PROCESSES = [
    Process("smith", None, 0, _UNIT),
    Process("brown_resnick", None, 0, _UNIT),
    *(Process("schlather", name, 0, _UNIT) for name in CORRELATIONS),
    Process("extremal_t", "powered_exponential", 0, _UNIT),
]


def peer(process: Process, z1: Floats, z2: Floats, offsets: Floats) -> float:
    """L-BFGS-B in the same variables, from a like start."""

    def shape(x: Floats) -> Floats:
        if process.correlation != "bessel":
            return process.shape(x, offsets)
        h, s = np.hypot(*offsets.T) / (_UNIT * np.exp(x[0])), np.exp(x[1])
        return np.asarray(special.gamma(s + 1) * (2 / h) ** s * special.jv(s, h))

    def cost(x: Floats) -> float:
        with np.errstate(all="ignore"):
            found = oracle.log_density(process.kind, z1, z2, shape(x), np.exp(x[-1]))
        return -np.nan_to_num(found, nan=-700, neginf=-700).sum()

    return -optimize.minimize(
        cost, process.start(0.4), method="L-BFGS-B", bounds=process.bounds.T
    ).fun


def run() -> Iterator[Row]:
    rng = np.random.default_rng(8)
    xy, (a, b) = rng.uniform(0, 100, (79, 2)), np.triu_indices(79, 1)
    z = oracle.simulate("extremal_t", np.exp(-squareform(pdist(xy)) / 120), 47, rng, 3.0)
    margins, offsets = stats.rankdata(z, axis=1) / 48, xy[b] - xy[a]
    z1, z2 = (np.ascontiguousarray(-1 / np.log(margins[side].T)) for side in (a, b))
    for process in PROCESSES:

        def ours(process: Process = process) -> float:
            return (
                PairwiseLikelihood(Pairs.of(margins, a, b, offsets), process).fit().log_likelihood
            )

        theirs = partial(peer, process, z1, z2, offsets)
        assert ours() > theirs() - 0.05, "ours must reach as high"
        name = " ".join(filter(None, [process.kind, process.correlation]))
        timers = partial(best_time, ours, 3), partial(timed, theirs)
        yield race(f"Max-stable {name}", timers[0], "NumPy and L-BFGS-B", timers[1], 5)

    with serving(concurrency=2) as service:
        request = {"series": [{"values": np.log(row).tolist()} for row in z]}
        seconds = timed(lambda: service.finish("/v1/analyses/dependence", request))
        yield Row(
            "Independence tests of their 3,081 pairs, 1,000 permutations each, two worker processes",
            duration(seconds),
        )
        places = rng.uniform([-9, 36], [3, 44], (CELLS, 2)).tolist()
        stations = [
            {"name": f"cell{k}", "lon": lon, "lat": lat} for k, (lon, lat) in enumerate(places)
        ]
        request = {
            "series": upload_country(service, CELLS),
            "stations": stations,
            "directions": [0, 90],
        }
        yield Row(
            "Variogram of 16,156 points",
            duration(timed(lambda: service.finish("/v1/analyses/variogram", request))),
        )
        yield memory("Peak memory of the worker process there", service.children(), 1000)
