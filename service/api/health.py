"""`/health`"""

from dataclasses import dataclass
from typing import Literal

from fastapi import Response
from sqlalchemy import select

from service.api.context import Context
from service.api.replies import reply
from service.api.routing import make_router
from service.store.tables import jobs
from stormtail import __version__
from stormtail.errors import StormtailError
from stormtail.results import Result

router = make_router("/health", "health")


@dataclass(frozen=True)
class Health(Result):
    status: Literal["ok"]
    version: str


@router.get("/live", response_model=Health)
async def live() -> Response:
    """The API process answers."""
    return reply(Health("ok", __version__))


@router.get("/ready", response_model=Health)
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
