"""Assemble the application."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service.api import analyses, batches, datasets, fits, health
from service.api.context import Services
from service.api.errors import MEDIA_TYPE, handle_errors
from service.problem import Problem
from service.queue.sweeper import sweep
from stormtail import __version__

logger = logging.getLogger(__name__)


async def _keep_sweeping(services: Services) -> None:
    while True:
        try:
            await asyncio.to_thread(sweep, services.database, services.broker, services.settings)
        except Exception as error:  # whatever went wrong, recovery must go on
            logger.warning("A sweep failed, and will be tried again: %s", error)
        await asyncio.sleep(services.settings.stale_after / 5)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    services: Services = app.state.services
    chores = [
        asyncio.create_task(_keep_sweeping(services)),
        asyncio.create_task(services.endings.listen(services.broker.url)),
    ]
    yield
    for chore in chores:
        chore.cancel()
    await asyncio.gather(*chores, return_exceptions=True)
    services.outbox.shutdown(wait=False, cancel_futures=True)


def create_app(services: Services | None = None) -> FastAPI:
    """Without services the app can only describe itself."""
    app = FastAPIOffline(
        title="Stormtail",
        version=__version__,
        summary="Extreme value analysis as a service",
        license_info={"name": "MIT"},
        lifespan=_lifespan,
        redoc_url=None,
        responses={"default": {"model": Problem, "description": "An RFC 9457 problem"}},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.services = services
    handle_errors(app)
    for module in (fits, datasets, batches, analyses, health):
        app.include_router(module.router)
    describe = app.openapi
    app.openapi = lambda: _with_problem_type(describe())  # type: ignore[method-assign]
    return app


def _with_problem_type(document: dict[str, Any]) -> dict[str, Any]:
    """FastAPI lists every model under application/json."""
    for path in document["paths"].values():
        for operation in path.values():
            problem = operation["responses"]["default"]
            problem["content"] = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return document
