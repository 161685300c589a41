"""Many clients on PostgreSQL and Redis, over loopback, while processes are frozen, stopped and killed."""

import http.client
import json
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import cycle

import numpy as np

from benchmarks import records
from benchmarks.batch import against_evd, upload_country
from benchmarks.measure import Row, duration, timed
from tests.harness import (
    STORMTAIL,
    Deployment,
    Postgres,
    Program,
    free_port,
    running_postgres,
    until,
)
from tests.support import TREND

CLIENTS, FITS, HOLDERS = 50, 20_000, 200


def client(ports: list[int], name: str, bodies: list[bytes]) -> list[float]:
    """Each fit is sent when the last has come back. After a failure it goes to the next API."""
    connections = deque(http.client.HTTPConnection("127.0.0.1", port) for port in ports)

    def succeeds(body: bytes, key: str) -> bool:
        headers = {"content-type": "application/json", "idempotency-key": key}
        try:
            connections[0].request("POST", "/v1/fits?wait=120", body, headers)
            job = json.load(connections[0].getresponse())
        except (OSError, http.client.HTTPException):
            connections[0].close()
        else:
            assert job["status"] in ("succeeded", "queued", "running", 503), job
            if job["status"] == "succeeded":
                return True
        connections.rotate()
        return False

    return [
        timed(partial(until, partial(succeeds, body, f"{name}-{k}"), 300))
        for k, body in enumerate(bodies)
    ]


def megabytes(service: Deployment) -> float:
    return max(p.memory_info().rss for p in [service.api.family()[0], *service.children()]) / 1e6


def faults(
    service: Deployment, postgres: Postgres, second: Program
) -> Iterator[Callable[[], None]]:
    def restart(program: Program, end: Callable[[], None]) -> None:
        end()
        program.start()

    def freeze() -> None:
        with postgres.frozen():
            time.sleep(20)

    def kill_a_child() -> None:
        until(service.children)[-1].kill()

    yield freeze
    yield from cycle(
        [
            kill_a_child,
            partial(restart, service.worker, service.worker.stop),
            partial(restart, second, second.kill),
            partial(restart, service.worker, service.worker.kill),
            partial(restart, second, second.stop),
        ]
    )


def under_fire(service: Deployment, postgres: Postgres, bodies: list[bytes]) -> Iterator[Row]:
    ports = [service.port, free_port()]
    second = service.run("second", STORMTAIL, "serve", "--port", ports[1])
    coming, sizes, started = faults(service, postgres, second), [], time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        running = [
            pool.submit(client, ports[:: (-1) ** k], f"client{k}", bodies[k::CLIENTS])
            for k in range(CLIENTS)
        ]
        while wait(running, 25).not_done:
            sizes.append((service.api.family()[0].memory_info().rss / 1e6, megabytes(service)))
            next(coming)()
    second.stop()
    seconds, latencies = (
        time.perf_counter() - started,
        np.concatenate([f.result() for f in running]),
    )
    work = f"{FITS:,} fits from {CLIENTS} clients, through two APIs, with {len(sizes)} faults"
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
        held = [pool.submit(client, [service.port], f"held{k}", [body]) for k in range(HOLDERS)]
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


def behind_long_jobs(service: Deployment) -> Iterator[Row]:
    network = {"series": [{"values": y[:47]} for y in records.annual_maxima(79).tolist()]}
    country = {"series": upload_country(service, 16_000), "model": records.TREND}
    small = {"series": upload_country(service, 30), "model": records.TREND}
    for work, long, short in (
        (
            "One fit, behind two analyses of dependence at 79 stations",
            [("analyses/dependence", network)] * 2,
            ("/v1/fits", TREND),
        ),
        (
            "A batch of 30, behind a bootstrap batch of 16,000",
            [("batches", country | {"interval": {"method": "bootstrap"}})],
            ("/v1/batches", small),
        ),
    ):
        sent = [service.client.post(f"/v1/{path}", json=body) for path, body in long]
        time.sleep(1)
        seconds = max(timed(partial(service.finish, *short)) for _ in range(10))
        for reply in sent:
            service.client.delete(reply.headers["location"])
        yield Row(f"{work}: slowest of 10", duration(seconds), target="under 2 s", met=seconds < 2)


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
                    yield from under_fire(service, postgres, bodies)
                    yield held_open(service, bodies[0])
                    yield from behind_long_jobs(service)
                yield against_evd(
                    service, f"on PostgreSQL, {processes} worker process{'es' * (processes - 1)}"
                )
