"""Many fits in the calling process, and the time that a new process takes to its first."""

import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import stormtail
from benchmarks import peers, records
from benchmarks.batch import CELLS
from benchmarks.measure import Row, duration, median_time, race, timed

DELTA = {"method": "delta"}
_FIRST_FIT = "import stormtail; stormtail.fit([31, 45, 28, 52, 39, 61, 35, 42, 33, 48, 37, 36])"


def _frame() -> Row:
    frame = pd.DataFrame(records.ragged_maxima(CELLS).T, pd.Index(records.YEARS, name="year"))
    work = partial(stormtail.fit_many, frame, location="~ year", interval=DELTA)
    assert work().to_pandas()["error"].count() <= 0.002 * CELLS
    name = "`fit_many` on 16,156 ragged series with a trend"
    return race(name, partial(timed, work), "evd loop", lambda: CELLS * peers.evd_ragged(), 60)


def _daily_cube(side: int = 40) -> xr.DataArray:
    """Cells start up to ten years late, and each lacks a stretch of up to two years."""
    time, rng = pd.date_range("1980", "2019-12-31"), np.random.default_rng(11)
    values = rng.gamma(0.5, 8, (len(time), side, side)).astype(np.float32)
    day, shape = np.arange(len(time))[:, None, None], (side, side)
    gap = day - rng.integers(0, len(time), shape)
    values[
        (day < rng.integers(0, 3650, shape)) | ((gap > 0) & (gap < rng.integers(0, 730, shape)))
    ] = np.nan
    axes = {"time": time, "lat": np.linspace(40, 50, side), "lon": np.linspace(0, 10, side)}
    return xr.DataArray(values, axes, name="rain", attrs={"units": "mm/d"})


def _by_xclim(cube: xr.DataArray) -> None:
    from xclim.compute.stats import fit  # noqa: PLC0415 (it may not be installed)

    fit(cube.resample(time="YS").max(), "genextreme").load()


def _by_scipy(cube: xr.DataArray) -> None:
    for own in cube.resample(time="YS").max().stack(cell=["lat", "lon"]).T.values:
        stats.genextreme.fit(own[~np.isnan(own)])


def _cube() -> Row:
    cube = _daily_cube()
    has_xclim = find_spec("xclim") and find_spec("xclim.compute")  # which came with version 1.0
    name, peer = ("xclim", _by_xclim) if has_xclim else ("SciPy", _by_scipy)

    def ours() -> None:
        stormtail.fit_many(cube, sample={"method": "blocks"}, interval=DELTA).to_xarray()

    ours()
    work = "`fit_many` on 1,600 gappy cells of 40 daily years, with their annual maxima"
    return race(work, partial(timed, ours), name, partial(timed, partial(peer, cube)), 50)


def run() -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore"):
        rows = _frame(), _cube()
    yield from rows
    seconds = median_time(
        partial(subprocess.run, [sys.executable, "-W", "ignore", "-c", _FIRST_FIT], check=True), 5
    )
    yield Row(
        "A new process, to its first fit", duration(seconds), target="under 3 s", met=seconds < 3
    )
