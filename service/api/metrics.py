"""`/metrics`, for Prometheus. Jobs are counted from the database, so workers need no port."""

import threading
from datetime import UTC, datetime, timedelta
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from sqlalchemy import Connection, func, select

from service.queue.broker import Broker
from service.queue.readiness import has_able_worker
from service.store.database import Database
from service.store.jobs import QueueName
from service.store.tables import deliveries, jobs, tasks

_SECONDS = (0.005, 0.02, 0.1, 0.5, 2, 10, 60, 300, 1800)
_LATE = timedelta(seconds=10)
"""A job's end can be committed this long after the time that it shows."""


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def seconds(name: str, meaning: str, *labels: str) -> Histogram:
            return Histogram(
                f"stormtail_{name}_seconds", meaning, labels, buckets=_SECONDS, registry=registry
            )

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"stormtail_{name}", meaning, labels, registry=registry)

        self.requests = seconds("http_request", "Time to answer", "method", "route", "status")
        self._waits = seconds("job_wait", "From acceptance to the start", "kind")
        self._durations = seconds("job_duration", "From the start to the end", "kind")
        self._ended = Counter(
            "stormtail_jobs", "Jobs that have ended", ["kind", "status", "code"], registry=registry
        )
        self._tasks = gauge("queue_depth", "Outstanding tasks", "lane", "status")
        self._oldest = gauge("oldest_queued_seconds", "How long the oldest job has waited to start")
        self._webhooks = gauge("webhooks", "Webhooks that are not delivered", "status")
        self._up = gauge("up", "Whether a part answers", "part")
        self._lock, self._start = threading.Lock(), datetime.now(UTC)
        self._seen: dict[str, datetime] = {}

    def count_endings(self, database: Database) -> None:
        """Call it often, since a job that is deleted first is never counted."""
        with self._lock, database.reading() as connection:
            since = max(self._start, max(self._seen.values(), default=self._start) - _LATE)
            self._seen = {job: end for job, end in self._seen.items() if end >= since}
            times = jobs.c.created_at, jobs.c.started_at, jobs.c.finished_at
            query = select(jobs.c.id, jobs.c.kind, jobs.c.status, jobs.c.error, *times)
            for job in connection.execute(query.where(jobs.c.finished_at >= since)):
                if job.id not in self._seen:
                    self._seen[job.id] = job.finished_at
                    self._ended.labels(
                        job.kind, job.status, job.error["code"] if job.error else ""
                    ).inc()
                    if job.started_at:
                        self._waits.labels(job.kind).observe(
                            (job.started_at - job.created_at).total_seconds()
                        )
                        self._durations.labels(job.kind).observe(
                            (job.finished_at - job.started_at).total_seconds()
                        )

    def _read_queues(self, connection: Connection) -> None:
        by_state = select(tasks.c.queue, tasks.c.status, func.count()).group_by(
            tasks.c.queue, tasks.c.status
        )
        counts = {(queue, status): count for queue, status, count in connection.execute(by_state)}
        for state in (
            (queue, status) for queue in get_args(QueueName) for status in ("queued", "running")
        ):
            self._tasks.labels(*state).set(counts.get(state, 0))
        oldest = connection.scalar(
            select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued")
        )
        self._oldest.set((datetime.now(UTC) - oldest).total_seconds() if oldest else 0)
        for status in ("pending", "abandoned"):
            self._webhooks.labels(status).set(
                connection.execute(
                    select(func.count()).where(deliveries.c.status == status)
                ).scalar_one()
            )

    def text(self, database: Database, broker: Broker) -> bytes:
        self.count_endings(database)
        with database.reading() as connection:
            self._read_queues(connection)
        self._up.labels("broker").set(answers := broker.ping() is None)
        self._up.labels("worker").set(answers and has_able_worker(database, broker))
        return generate_latest(self._registry)
