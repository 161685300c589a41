"""Stationarity tests on a whole country, against a loop over three Python packages."""

from collections.abc import Iterator

import numpy as np
import pyhomogeneity
import pymannkendall
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from benchmarks import records
from benchmarks.batch import CELLS, upload_country
from benchmarks.measure import Row, best_time, serving, speed
from stormtail.numerics.arrays import Floats


def peer(y: Floats) -> None:
    pymannkendall.original_test(y)
    pymannkendall.hamed_rao_modification_test(y, lag=3)
    pyhomogeneity.pettitt_test(y, sim=None)
    acorr_ljungbox(y, lags=[10])
    acf(y, nlags=10)


def run() -> Iterator[Row]:
    some = [y[~np.isnan(y)] for y in records.ragged_maxima(400)]
    theirs = best_time(lambda: [peer(y) for y in some], 3) / len(some) * CELLS
    with serving(concurrency=1) as service:
        request = {"series": upload_country(service, CELLS)}
        ours = best_time(lambda: service.finish("/v1/analyses/stationarity", request), 3)
    work = "Stationarity of 16,156 ragged series, from submission to stored, one worker process"
    yield speed(work, ours, "pyMannKendall, pyHomogeneity and statsmodels", theirs, 20)
