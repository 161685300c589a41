"""Assemble the application."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path
from typing import Any

import orjson
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service.api import analyses, atlases, batches, datasets, fits, health, pages
from service.api.access import AccessControl
from service.api.context import Services
from service.api.errors import handle_errors
from service.api.request_log import RequestLog
from service.problem import Problem
from service.queue import webhooks
from service.queue.sweeper import clear_away, recover
from service.store import heartbeats
from service.store.ids import new_id
from stormtail import __version__

logger = logging.getLogger(__name__)


async def _repeat(chore: Callable[[], Awaitable[None]], pause: float) -> None:
    while True:
        try:
            await chore()
        except Exception as error:  # whatever went wrong, recovery must go on
            logger.warning("A chore failed, and will be tried again: %s", error)
        await asyncio.sleep(pause)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    services: Services = app.state.services
    settings, database = services.settings, services.database

    broker, api_id, pause = services.broker, new_id(), settings.stale_after / 5

    def sweep() -> None:
        services.metrics.count_endings(database)
        recover(database, broker, settings)

    def show_presence() -> None:
        """A worker that starts can then tell whether it has this API's database."""
        with database.writing() as connection:
            heartbeats.beat(connection, "api", api_id, 0)
        broker.mark_api(api_id)

    work = [
        _repeat(lambda: asyncio.to_thread(sweep), pause),
        _repeat(lambda: asyncio.to_thread(clear_away, database, settings), pause),
        _repeat(lambda: asyncio.to_thread(show_presence), heartbeats.EVERY_SECONDS),
        services.waiters.listen(broker),
    ]
    if settings.callback_hosts:
        work.append(_repeat(lambda: webhooks.deliver(database, settings), 1))
    chores = [asyncio.create_task(chore) for chore in work]
    yield
    for chore in chores:
        chore.cancel()
    await asyncio.gather(*chores, return_exceptions=True)
    services.publisher.shutdown(wait=False, cancel_futures=True)


@cache
def _committed_document() -> dict[str, Any]:
    """Describing every result takes seconds, so it is done once, and CI keeps the file current."""
    places = (
        Path(__file__).with_name("openapi.json"),
        Path(__file__).parents[2] / "openapi/openapi.json",
    )
    return orjson.loads(next(place for place in places if place.exists()).read_bytes())


def create_app(services: Services | None = None) -> FastAPI:
    """Without services the app can only describe itself."""
    problem = {"model": Problem, "description": "An RFC 9457 problem"}
    app = FastAPIOffline(
        title="Stormtail",
        version=__version__,
        summary="Extreme value analysis as a service",
        license_info={"name": "MIT"},
        lifespan=_lifespan,
        redoc_url=None,
        redirect_slashes=False,
        responses=None if services else {"default": problem},
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    handle_errors(app)
    for router in (
        fits.router,
        datasets.router,
        batches.router,
        analyses.kinds(described=services is None),
        analyses.router,
        atlases.router,
        health.router,
        pages.router,
    ):
        app.include_router(router if services else router.described())
    if services:
        app.state.services = services
        app.add_middleware(AccessControl, services=services)
        app.add_middleware(RequestLog, metrics=services.metrics)
        app.openapi = _committed_document  # type: ignore[method-assign]
    return app
