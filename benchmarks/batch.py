"""A whole country, from submission until every fit is stored with its covariance and levels."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import psutil

from benchmarks import peers, records
from benchmarks.measure import Row, duration, in_turns, peak_megabytes, race, serving, timed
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


def timer(service: Deployment, cells: int) -> Callable[[], float]:
    request = {"series": upload_country(service, cells), "model": records.TREND}

    def fit() -> None:
        assert service.finish("/v1/batches", request)["result"]["succeeded"] > 0.999 * cells

    return partial(timed, fit)


def against_evd(service: Deployment, manner: str, target: float = 0) -> Row:
    work = f"16,156 trend fits, from submission to stored, {manner}"
    return race(work, timer(service, CELLS), "evd loop", lambda: CELLS * peers.evd_trend(), target)


def run() -> Iterator[Row]:
    with serving(concurrency=1) as service:
        yield against_evd(service, "one worker process", 40)
    with serving(concurrency=2) as service:
        yield against_evd(service, "two worker processes", 40)
        with watching_memory(service) as peaks:
            tenfold, once = in_turns(*(timer(service, cells) for cells in (10 * CELLS, CELLS)))
    ratio = tenfold / once
    yield Row(
        "Ten times as many",
        duration(tenfold),
        "",
        f"{ratio:.1f}× the time",
        "at most 12×",
        ratio < 12,
    )
    yield Row(
        "Peak memory of any process there, upload included",
        f"{max(peaks):,.0f} MB",
        target="under 1,500 MB",
        met=max(peaks) < 1500,
    )
