"""`/health` and `/metrics`"""

from dataclasses import dataclass
from typing import Literal

from fastapi import Response

from service.api.context import Context
from service.api.downloads import file_replies
from service.api.replies import reply
from service.api.routing import Router
from service.queue.readiness import require_ready
from stormtail import __version__
from stormtail.schema.results import Result

router = Router("", "operations")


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
    """A fit that was sent now would be run and stored. Otherwise 503 says what is in the way."""
    require_ready(services.database, services.broker)
    return reply(Health("ok", __version__))


@router.get("/metrics", **file_replies("text/plain"))
def metrics(services: Context) -> Response:
    """For Prometheus, over all workspaces."""
    return Response(
        services.metrics.text(services.database, services.broker),
        media_type="text/plain; version=0.0.4",
    )
