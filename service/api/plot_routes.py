"""The plots of datasets, fits, batches and analyses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from sqlalchemy import Connection

from service.api.context import Context
from service.api.downloads import file_replies
from service.api.job_routes import require_result
from service.api.parameters import Id
from service.api.replies import Page, reply
from service.store import datasets
from service.store.jobs import NOUNS, Collection
from stormtail.schema.plot import PlotOptions
from stormtail.schema.results import Result

_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}


@dataclass(frozen=True)
class PlotInfo(Result):
    name: str
    href: str


def add_plot_routes(
    router: APIRouter,
    collection: Collection | Literal["datasets"],
    names: Callable[[Connection, str], list[str]],
) -> None:
    noun = "dataset" if collection == "datasets" else NOUNS[collection]

    def require(connection: Connection, own_id: str) -> str:
        if collection == "datasets":
            return datasets.find(connection, own_id).id
        return require_result(connection, collection, own_id)

    @router.get("/{id}/plots", name=f"list_{noun}_plots", response_model=Page[PlotInfo])
    async def list_plots(services: Context, id: Id) -> Response:
        """The plots that have something to show."""
        found = await services.read(lambda c: names(c, require(c, id)))
        return reply(
            Page([PlotInfo(n, f"/v1/{collection}/{id}/plots/{n}.png") for n in found], None)
        )

    described = file_replies(*_MEDIA_TYPES.values())

    @router.get("/{id}/plots/{name}.{extension}", name=f"draw_{noun}", **described)
    async def draw(
        services: Context,
        id: Id,
        name: str,
        extension: Literal["png", "svg"],
        options: Annotated[PlotOptions, Query()],
    ) -> Response:
        await services.read(lambda c: require(c, id))
        picture = await services.plot_runner.run("draw", collection, id, name, options, extension)
        return Response(picture, media_type=_MEDIA_TYPES[extension])
