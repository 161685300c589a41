"""Many clients on PostgreSQL and Redis, over loopback, while workers are killed."""

import http.client
import json
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from benchmarks import records
from benchmarks.batch import against_evd
from benchmarks.measure import Row, duration, timed
from tests.harness import Deployment, running_postgres, until

CLIENTS, FITS, HOLDERS = 50, 20_000, 200


def client(service: Deployment, bodies: list[bytes]) -> list[float]:
    """Each fit is sent when the last has come back."""
    connection, latencies = http.client.HTTPConnection("127.0.0.1", service.port), []
    for body in bodies:
        started = time.perf_counter()
        connection.request("POST", "/v1/fits?wait=120", body, {"content-type": "application/json"})
        job = json.load(connection.getresponse())
        assert job["status"] == "succeeded", job
        latencies.append(time.perf_counter() - started)
    return latencies


def megabytes(service: Deployment) -> float:
    return max(p.memory_info().rss for p in [service.api.family()[0], *service.children()]) / 1e6


def under_fire(service: Deployment, bodies: list[bytes]) -> Iterator[Row]:
    sizes, started = [], time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        running = [pool.submit(client, service, bodies[k::CLIENTS]) for k in range(CLIENTS)]
        while wait(running, 20).not_done:
            sizes.append((service.api.family()[0].memory_info().rss / 1e6, megabytes(service)))
            if len(sizes) % 4 == 2:
                service.worker.kill()
                service.worker.start()
            else:
                min(service.children(), key=lambda child: -child.pid).kill()
    seconds, latencies = (
        time.perf_counter() - started,
        np.concatenate([f.result() for f in running]),
    )
    work = f"{FITS:,} fits from {CLIENTS} clients, with {len(sizes)} kills of a worker or its child"
    yield Row(work, f"{FITS / seconds:.0f} a second")
    yield Row(
        "Their latency: median, 95%, 99%, longest",
        ", ".join(map(duration, np.quantile(latencies, [0.5, 0.95, 0.99, 1]))),
    )
    counts = [
        service.sql(f"SELECT count(*) FROM {table}")[0][0]
        for table in ("jobs", "fits", "return_levels")
    ]
    yield Row(
        "Jobs, fits and levels stored",
        ", ".join(f"{n:,}" for n in counts),
        target="each once",
        met=counts == [FITS, FITS, 4 * FITS],
    )
    for name, (first, last) in zip(
        ("the API", "the largest process"), np.array(sizes)[[0, -1]].T, strict=True
    ):
        yield Row(
            f"Memory of {name}, early and late",
            f"{first:.0f} MB, {last:.0f} MB",
            target="within 10%",
            met=last < 1.1 * first,
        )


def held_open(service: Deployment, body: bytes) -> Row:
    service.worker.stop()
    with ThreadPoolExecutor(HOLDERS) as pool:
        held = [pool.submit(client, service, [body]) for _ in range(HOLDERS)]
        until(lambda: service.sql("SELECT count(*) FROM tasks") == [(HOLDERS,)])
        slowest = max(timed(partial(service.client.get, "/health/ready")) for _ in range(300))
        service.worker.start()
        assert all(future.result() for future in held)
    return Row(
        f"The slowest of 300 health checks, while {HOLDERS} clients hold `?wait`",
        duration(slowest),
        target="under 1 s",
        met=slowest < 1,
    )


def run() -> Iterator[Row]:
    request = {"model": {"distribution": "gumbel"}}
    bodies = [
        json.dumps(request | {"series": {"values": y}}).encode()
        for y in records.annual_maxima(FITS).tolist()
    ]
    with running_postgres() as postgres:
        for processes in (2, 1):
            with (
                tempfile.TemporaryDirectory() as directory,
                Deployment(
                    directory, postgres.new_database(), apart=True, concurrency=processes
                ) as service,
            ):
                if processes == 2:
                    yield from under_fire(service, bodies)
                    yield held_open(service, bodies[0])
                yield against_evd(
                    service, f"on PostgreSQL, {processes} worker process{'es' * (processes - 1)}"
                )
