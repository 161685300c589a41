"""An ensemble forecast for a country, against a SciPy loop that has its data in memory."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
from scipy.stats import genextreme

from benchmarks import records
from benchmarks.batch import submit, upload_country, watching_memory
from benchmarks.measure import Row, race, serving, timed
from stormtail.numerics.arrays import Floats

STATIONS, MEMBERS, STEPS = 2_000, 51, 60
PERIODS = np.array([2.0, 5.0, 20.0])


def as_netcdf(values: Floats) -> bytes:
    """In the order in which Delft-FEWS writes it: time, member, station."""
    with tempfile.TemporaryDirectory() as directory:
        with netCDF4.Dataset(path := Path(directory, "forecast.nc"), "w") as file:
            for name, size in (("time", STEPS), ("realization", MEMBERS), ("stations", STATIONS)):
                file.createDimension(name, size)
            (time := file.createVariable("time", "f8", "time"))[:] = 6 * np.arange(STEPS)
            time.units = "hours since 2026-07-01"
            file.createVariable("realization", "i4", "realization")[:] = np.arange(MEMBERS)
            names = file.createVariable("station_id", str, "stations")
            names[:], names.cf_role = (
                np.array([f"cell{k}" for k in range(STATIONS)]),
                "timeseries_id",
            )
            file.createVariable("rain", "f4", ("time", "realization", "stations"))[:] = values.T
        return path.read_bytes()


def scipy_loop(parameters: Floats, values: Floats) -> None:
    for (location, scale, shape), members in zip(parameters, values, strict=True):
        fitted = genextreme(-shape, location, scale)
        levels, every = (
            fitted.isf(1 / PERIODS),
            np.column_stack([members, np.nanmax(members, axis=1)]),
        )
        (every[..., None] > levels).sum(axis=0) / (~np.isnan(every)).sum(axis=0)[:, None]
        1 / fitted.sf(np.nanmedian(every, axis=0))


def run() -> Iterator[Row]:
    rng, usual = np.random.default_rng(5), np.nanmedian(records.ragged_maxima(STATIONS), axis=1)
    values = usual[:, None, None] * rng.lognormal(-0.4, 0.3, (STATIONS, MEMBERS, STEPS))
    values[rng.random((STATIONS, MEMBERS)) < 0.01] = np.nan
    parameters = np.column_stack([usual, usual / 5, rng.uniform(0, 0.2, STATIONS)])
    content, theirs = as_netcdf(values), partial(timed, partial(scipy_loop, parameters, values))
    with serving(concurrency=2) as service, watching_memory(service) as peaks:
        batch = submit(
            service, {"series": upload_country(service, STATIONS), "model": records.TREND}
        )
        atlas = service.client.post("/v1/atlases/country/versions", json={"batch": batch}).json()

        def forecast() -> None:
            dataset = service.client.post("/v1/datasets", content=content).json()["id"]
            request = {"atlas": "country", "forecast": {"dataset": dataset}}
            job = service.finish("/v1/analyses/forecast", request)
            assert job["result"]["succeeded"] == atlas["stations"]

        def predictions() -> None:
            own = {f"cell{k}": [x] for k, x in enumerate((1.5 * usual).tolist())}
            request = {"return_periods": PERIODS.tolist(), "values": own, "at": [{"year": 2026}]}
            reply = service.client.post("/v1/atlases/country/predictions", json=request)
            assert len(reply.json()["series"]) == STATIONS

        work = "2,000 stations, 51 members and 60 steps in NetCDF, from the upload to the answer"
        yield race(work, partial(timed, forecast), "SciPy loop", theirs, 0.5)
        yield race(
            "Predictions for all of them", partial(timed, predictions), "the same", theirs, 2
        )
    work = "Peak memory of any process there"
    yield Row(work, f"{max(peaks):,.0f} MB", target="under 1,000 MB", met=max(peaks) < 1000)
