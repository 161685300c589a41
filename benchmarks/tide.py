"""45 years of hourly sea level, from submission until the decomposed dataset is stored."""

import time
from collections.abc import Iterator

import utide

from benchmarks.measure import Row, memory, serving, speed, timed
from stormtail.data import simulated


def run() -> Iterator[Row]:
    gauge = simulated.tide_gauge(45)
    times, level = gauge["time"], gauge["level"]
    started = time.perf_counter()
    utide.reconstruct(times, utide.solve(times, level, lat=25.7, verbose=False), verbose=False)
    theirs = time.perf_counter() - started
    with serving(concurrency=1) as service:
        text = simulated.as_csv({"time": times, "level": level})
        series = {
            "dataset": service.client.post("/v1/datasets", content=text).json()["id"],
            "value": "level",
        }
        ours = timed(
            lambda: service.finish("/v1/analyses/tide", {"series": series, "latitude": 25.7})
        )
        yield speed(
            "Tide of 45 hourly years, from submission to stored", ours, "UTide", theirs, 0.84
        )
        yield memory("Peak memory of the worker process there", service.children(), 1500)
