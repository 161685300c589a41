"""A whole country, from submission until every fit is stored with its covariance and levels."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import psutil

from benchmarks import peers, records
from benchmarks.measure import Row, duration, peak_megabytes, race, serving, timed
from tests.harness import Deployment

CELLS = 16_156


def upload_country(service: Deployment, cells: int) -> dict[str, Any]:
    text, header = io.BytesIO(), "year," + ",".join(f"cell{k}" for k in range(cells))
    np.savetxt(
        text,
        np.c_[records.YEARS, records.annual_maxima(cells).T],
        "%g",
        ",",
        header=header,
        comments="",
    )
    return {
        "dataset": service.client.post("/v1/datasets", content=text.getvalue()).json()["id"],
        "columns": "*",
    }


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


def seconds_for(service: Deployment, series: dict[str, Any], cells: int) -> float:
    jobs = []
    seconds = timed(
        lambda: jobs.append(
            service.finish("/v1/batches", {"series": series, "model": records.TREND})
        )
    )
    assert jobs[0]["result"]["succeeded"] > 0.999 * cells
    return seconds


def against_evd(service: Deployment, manner: str, target: float = 0) -> Row:
    ours = partial(seconds_for, service, upload_country(service, CELLS), CELLS)
    work = f"16,156 trend fits, from submission to stored, {manner}"
    return race(work, ours, "evd loop", lambda: CELLS * peers.evd_trend(), target)


def run() -> Iterator[Row]:
    with serving(concurrency=1) as service:
        yield against_evd(service, "one worker process", 40)
    with serving(concurrency=2) as service:
        yield against_evd(service, "two worker processes", 40)
        two = seconds_for(service, upload_country(service, CELLS), CELLS)
        with watching_memory(service) as peaks:
            tenfold = seconds_for(service, upload_country(service, 10 * CELLS), 10 * CELLS)
    yield Row(
        "Ten times as many",
        duration(tenfold),
        "",
        f"{tenfold / two:.1f}× the time",
        "at most 12×",
        tenfold < 12 * two,
    )
    yield Row(
        "Peak memory of any process there, upload included",
        f"{max(peaks):,.0f} MB",
        target="under 1,500 MB",
        met=max(peaks) < 1500,
    )
