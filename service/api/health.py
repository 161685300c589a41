"""`/health` and `/metrics`"""

from dataclasses import dataclass
from typing import Literal

from fastapi import Response
from sqlalchemy import select

from service.api.context import Context
from service.api.downloads import file_replies
from service.api.replies import reply
from service.api.routing import make_router
from service.store.tables import jobs
from stormtail import __version__
from stormtail.schema.errors import StormtailError
from stormtail.schema.results import Result

router = make_router("", "operations")


@dataclass(frozen=True)
class Health(Result):
    status: Literal["ok"]
    version: str


@router.get("/health/live", response_model=Health)
async def live() -> Response:
    """The API process answers."""
    return reply(Health("ok", __version__))


@router.get("/health/ready", response_model=Health)
def ready(services: Context) -> Response:
    """The database and the broker answer, and a worker is warm. Otherwise 503 says which is not."""
    with services.database.reading() as connection:
        connection.execute(select(jobs.c.id).limit(1))
    warm = services.broker.has_warm_worker()
    if warm is None:
        raise StormtailError("unavailable", "The broker is not answering. Jobs wait until it does.")
    if not warm:
        detail = "No worker is ready: one may be compiling. If none runs, start `stormtail worker`."
        raise StormtailError("unavailable", detail)
    return reply(Health("ok", __version__))


@router.get("/metrics", **file_replies("text/plain"))
def metrics(services: Context) -> Response:
    """For Prometheus, over all workspaces."""
    return Response(
        services.metrics.text(services.database, services.broker),
        media_type="text/plain; version=0.0.4",
    )
