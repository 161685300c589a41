"""A whole country, from submission until every fit is stored with its covariance and levels."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import psutil

from benchmarks import peers, records
from benchmarks.measure import (
    Row,
    duration,
    in_turns,
    median_time,
    memory,
    peak_megabytes,
    race,
    serving,
    speed,
    timed,
)
from stormtail.numerics.arrays import Floats
from tests.harness import Deployment

CELLS = 16_156


def upload_wide(service: Deployment, times: Sequence[Any], values: Floats) -> dict[str, Any]:
    lines = [",".join(["time", *(f"cell{k}" for k in range(len(values)))])]
    lines += [
        ",".join(map(str, [time, *row])) for time, row in zip(times, values.T.tolist(), strict=True)
    ]
    dataset = service.client.post("/v1/datasets", content="\n".join(lines)).json()
    return {"dataset": dataset["id"], "columns": "*"}


def upload_country(service: Deployment, cells: int, ragged: bool = True) -> dict[str, Any]:
    values = (records.ragged_maxima if ragged else records.annual_maxima)(cells)
    return upload_wide(service, records.YEARS.tolist(), values)


def upload_long(service: Deployment, cells: int) -> dict[str, Any]:
    """Each station has an index of its own too."""
    values = records.ragged_maxima(cells)
    station, year = np.nonzero(~np.isnan(values))
    index = np.random.default_rng(7).normal(size=len(year)).round(2)
    rows = zip(
        station.tolist(),
        records.YEARS[year].tolist(),
        values[station, year].tolist(),
        index.tolist(),
        strict=True,
    )
    text = "station,year,rain,nao\n" + "\n".join(",".join(map(str, row)) for row in rows)
    dataset = service.client.post("/v1/datasets", content=text).json()
    return {"dataset": dataset["id"], "value": "rain", "by": ["station"]}


@contextmanager
def watching_memory(service: Deployment) -> Iterator[list[float]]:
    """Collects peaks, also of processes that come and go."""
    peaks, done = [], threading.Event()

    def watch() -> None:
        while not done.wait(0.25):
            with suppress(OSError, IndexError, psutil.Error):
                peaks.append(peak_megabytes(service.api.family()))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield peaks
    finally:
        done.set()
        thread.join()


def submit(service: Deployment, request: dict[str, Any]) -> str:
    job = service.finish("/v1/batches", request)
    assert job["result"]["failed"] <= 0.002 * job["result"]["members"], job["result"]
    return str(job["id"])


def timer(service: Deployment, series: dict[str, Any], **request: Any) -> Callable[[], float]:
    return partial(
        timed, partial(submit, service, {"series": series, "model": records.TREND} | request)
    )


def against_evd(service: Deployment, manner: str, target: float = 0) -> Row:
    work = f"16,156 ragged trend fits, from submission to stored, {manner}"
    ours = timer(service, upload_country(service, CELLS))
    return race(work, ours, "evd loop", lambda: CELLS * peers.evd_ragged(), target)


def other_shapes(service: Deployment) -> Iterator[Row]:
    ours = timer(service, upload_country(service, CELLS, ragged=False))
    yield race(
        "The same with identical years", ours, "evd loop", lambda: CELLS * peers.evd_trend(), 40
    )
    model = {"distribution": "gev", "location": "~ nao"}
    ours = timer(service, upload_long(service, CELLS), model=model)
    work = "Ragged, from a long table, each station with its own covariate"
    yield race(work, ours, "evd loop", lambda: CELLS * peers.evd_ragged())
    ours = timer(service, upload_country(service, 4_000), interval={"method": "profile"})
    work = "4,000 ragged trend fits with profile intervals"
    yield race(work, ours, "evd loop without them", lambda: 4_000 * peers.evd_ragged(), 15)
    daily = upload_wide(service, *records.daily_rain(1_000))
    sample = {"method": "peaks", "threshold": {"quantile": 0.98}, "separation": "72h"}
    ours = timer(service, daily, model={"distribution": "gpd"}, sample=sample)
    work = "Peaks at 1,000 gappy stations of 20 daily years"
    yield race(work, ours, "evd::fpot", lambda: 1_000 * peers.evd_peaks(), 5)
    ours = timer(service, daily, model={"distribution": "gumbel"}, sample={"method": "blocks"})
    yield Row("Their annual maxima", duration(ours()))


def exports(service: Deployment) -> Iterator[Row]:
    request, jobs = {"series": upload_country(service, CELLS), "model": records.TREND}, []
    batch = median_time(lambda: jobs.append(submit(service, request)), 3)
    for extension in ("csv", "parquet"):
        path = f"/v1/batches/{jobs[-1]}/results.{extension}"
        seconds = median_time(lambda path=path: service.client.get(path).raise_for_status(), 3)
        yield speed(
            f"Export of 16,156 ragged fits as {extension}", seconds, "their batch", batch, 1
        )


def growth(service: Deployment) -> Iterator[Row]:
    with watching_memory(service) as peaks:
        timers = [timer(service, upload_country(service, cells)) for cells in (10 * CELLS, CELLS)]
        tenfold, once = in_turns(*timers)
    ratio = tenfold / once
    yield Row(
        "Ten times as many",
        duration(tenfold),
        "",
        f"{ratio:.1f}× the time",
        "at most 12×",
        ratio < 12,
    )
    yield memory("Peak memory of a worker process there", service.children(), 400)
    work = "Peak memory of any process there, upload included"
    yield Row(work, f"{max(peaks):,.0f} MB", target="under 1,500 MB", met=max(peaks) < 1500)


def run() -> Iterator[Row]:
    with serving(concurrency=1) as service:
        yield against_evd(service, "one worker process")
    with serving(concurrency=2) as service:
        yield against_evd(service, "two worker processes", 40)
        yield from other_shapes(service)
        yield from exports(service)
    with serving(concurrency=2) as service:
        yield from growth(service)
