"""A whole country, from submission until every fit is stored with its covariance and levels."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import psutil

from benchmarks import peers, records
from benchmarks.measure import Row, duration, peak_megabytes, serving, speed, timed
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


def run() -> Iterator[Row]:
    with serving(concurrency=1) as service:
        series = upload_country(service, CELLS)
        one = min(seconds_for(service, series, CELLS) for _ in range(3))
    work = "16,156 trend fits, from submission to stored, one worker process"
    yield speed(work, one, "evd loop", CELLS * peers.evd_trend(), 40)
    with serving(concurrency=2) as service:
        series = upload_country(service, CELLS)
        two = min(seconds_for(service, series, CELLS) for _ in range(3))
        yield speed(
            "The same, two worker processes", two, "evd loop", CELLS * peers.evd_trend(), 40
        )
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
