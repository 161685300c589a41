"""Whole requests to `stormtail serve`: parsed, stored, queued, fitted, stored and read back."""

import json
import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

from scipy import stats

from benchmarks import peers, records
from benchmarks.measure import Row, median_time, memory, race, serving, speed, timed


def run() -> Iterator[Row]:
    with serving(concurrency=1) as service:

        def send(body: bytes) -> None:
            headers = {"content-type": "application/json"}
            job = service.client.post("/v1/fits?wait=60", content=body, headers=headers).json()
            assert job["status"] == "succeeded", job

        def encode(request: dict[str, Any]) -> bytes:
            return json.dumps(request).encode()

        ours, theirs = [], []
        for y in records.annual_maxima(300):  # in turns, so that both meet the same noise
            body = encode({"series": {"values": y.tolist()}, "model": {"distribution": "gev"}})
            ours.append(timed(partial(send, body)))
            theirs.append(timed(partial(stats.genextreme.fit, y)))
        work = "Median HTTP round trip, 69-value GEV"
        yield speed(work, statistics.median(ours), "SciPy in-process", statistics.median(theirs), 2)

        daily, work = (
            partial(send, encode(records.daily_gusts())),
            "HTTP round trip, 18 coefficients on 24,106 days",
        )
        yield race(work, lambda: median_time(daily, 9), "mgcv", lambda: peers.mgcv_daily()[0], 8)
        yield memory("Peak memory of the API after these", service.api.family()[:1], 250)
        workers = [*service.children(), service.children()[0].parent()]
        yield memory("Peak memory of a worker process after these", workers, 400)
