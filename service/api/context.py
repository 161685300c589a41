"""What routes share."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Connection

from service.isolated.process import Isolated
from service.queue.broker import Broker
from service.queue.endings import Endings
from service.settings import Settings
from service.store.database import Database
from service.store.datasets import StoredLibrary

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Services:
    settings: Settings
    database: Database
    broker: Broker
    endings: Endings = field(default_factory=Endings)
    outbox: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1, "outbox"))
    """Talks to the broker, so that no request waits for one that is down."""

    @cached_property
    def isolated(self) -> Isolated:
        return Isolated(self.settings)

    @cached_property
    def studio(self) -> Isolated:
        """Plots take turns of their own, so that they neither wait for uploads nor delay them."""
        return Isolated(self.settings)

    def library(self) -> StoredLibrary:
        return StoredLibrary(self.database)

    async def read(self, query: Callable[[Connection], Answer]) -> Answer:
        def run() -> Answer:
            with self.database.reading() as connection:
                return query(connection)

        return await run_in_threadpool(run)

    async def write(self, change: Callable[[Connection], Answer]) -> Answer:
        """Committed by the time it returns, so a reply never promises what was not stored."""

        def run() -> Answer:
            with self.database.writing() as connection:
                return change(connection)

        return await run_in_threadpool(run)


async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


Context = Annotated[Services, Depends(_services)]
