"""What routes share."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Annotated, TypeVar

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Connection

from service.api.metrics import Metrics
from service.queue.broker import Broker
from service.queue.waiters import JobWaiters
from service.settings import Settings
from service.store.database import Database
from service.store.datasets import SqlDatasetStore
from service.store.deletion import finish_deleting
from service.store.faults import OUTAGES
from service.store.keys import Caller
from service.subprocesses.runner import SubprocessRunner
from stormtail.schema.atlas import AtlasVersion, StationPredictionSpec

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Services:
    settings: Settings
    database: Database
    broker: Broker
    file_runner: SubprocessRunner
    plot_runner: SubprocessRunner
    """Plots take turns of their own, so that they neither wait for uploads nor delay them."""
    prediction_runner: SubprocessRunner
    """For predictions that are many, or that need a kernel, which the API itself never loads."""
    waiters: JobWaiters = field(default_factory=JobWaiters)
    metrics: Metrics = field(default_factory=Metrics)
    publisher: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "outbox"))
    """Talks to the broker, so that no request waits for one that is down."""
    caller: Caller = field(default_factory=Caller)

    async def predict_many(
        self, source: str | AtlasVersion, spec: StationPredictionSpec
    ) -> Response:
        found = await self.prediction_runner.run(
            "predict_many", self.caller.workspace, source, spec
        )
        return Response(found, media_type="application/json")

    def store(self) -> SqlDatasetStore:
        return SqlDatasetStore(self.database)

    def _read(self, query: Callable[[Connection], Answer]) -> Answer:
        with self.database.reading() as connection:
            return query(connection)

    async def read(self, query: Callable[[Connection], Answer]) -> Answer:
        return await run_in_threadpool(self._read, query)

    async def glance(self, query: Callable[[Connection], Answer]) -> Answer:
        """For a few small rows. SQLite's readers never wait, so a thread would cost more."""
        return self._read(query) if self.database.sqlite else await self.read(query)

    async def write(self, change: Callable[[Connection], Answer], adding: bool = True) -> Answer:
        """Committed by the time it returns, so a reply never promises what was not stored."""

        def run() -> Answer:
            if not adding:
                self.database.backend.make_room()
            with self.database.writing(adding) as connection:
                return change(connection)

        return await run_in_threadpool(run)

    async def delete(self, own_id: str, hide: Callable[[Connection], None]) -> None:
        await self.write(hide, adding=False)
        self.waiters.wake(own_id)
        with suppress(*OUTAGES):  # it is gone for good, and a sweep will remove the rest
            await run_in_threadpool(finish_deleting, self.database, own_id)


async def _services(request: Request) -> Services:
    """A route's database shows the caller's workspace and nothing else."""
    services: Services = request.app.state.services
    caller = getattr(request.state, "caller", Caller(workspace=""))
    return replace(services, database=services.database.within(caller.workspace), caller=caller)


Context = Annotated[Services, Depends(_services)]
