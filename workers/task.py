"""What a task is given, and what it hands back to be stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import orjson

from service.settings import Settings
from service.store import heartbeats, jobs
from service.store.bulk import Bulk
from service.store.database import Database
from service.store.datasets import NewDataset, SqlDatasetStore
from service.store.tasks import Claim


@dataclass(frozen=True)
class Task:
    database: Database
    claim: Claim
    settings: Settings

    @cached_property
    def store(self) -> SqlDatasetStore:
        return SqlDatasetStore(self.database)

    def body(self) -> dict[str, Any]:
        """The job's request, as it was sent."""
        with self.database.reading() as connection:
            return orjson.loads(jobs.body_of(connection, self.claim.job_id))

    def payload(self) -> dict[str, Any]:
        """Of a chunk: the request less its series, and this task's share of the work."""
        return orjson.loads(self.claim.payload or b"")

    def slots(self) -> int:
        """How many long tasks can run at once, if the other workers are like this one."""
        with self.database.reading() as connection:
            workers = len(heartbeats.alive(connection, "worker"))
        return max(workers, 1) * self.settings.concurrency

    def context(self) -> dict[str, Any]:
        with self.database.reading() as connection:
            return jobs.context_of(connection, self.claim.job_id)


@dataclass(frozen=True)
class Output:
    rows: Sequence[Bulk] = ()
    datasets: Sequence[NewDataset] = ()
    chunks: Sequence[bytes] = ()
    """The payloads of further tasks. When all are done, the job gets its `conclude` task."""
    context: dict[str, Any] | None = None
    """What later stages and exports need to know."""
    final: bool = False
    result: Any = None
