"""`/v1/atlases`"""

from typing import Annotated, Any, Literal

from fastapi import Path, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from service.api.context import Context
from service.api.downloads import MEDIA_TYPES, Extension, attachment, download, file_replies
from service.api.job_views import look_up
from service.api.parameters import Limit, Position
from service.api.replies import FitJob, Job, Page, page, reply
from service.api.routing import Router
from service.exports.atlas import AtlasResults
from service.store import atlases
from service.store.atlas_changes import changes
from stormtail.schema.atlas import (
    ATLAS_NAME,
    AtlasVersion,
    LevelChange,
    Publication,
    StationPredictions,
    StationPredictionSpec,
)
from stormtail.schema.base import Label
from stormtail.schema.errors import StormtailError

router = Router("/v1/atlases", "atlases")
Name = Annotated[str, Path(pattern=ATLAS_NAME, description="Letters, digits, and . _ or -")]
Version = Annotated[int | None, Query(ge=1, le=2**31 - 1)]


@router.post("/{name}/versions", status_code=201, response_model=AtlasVersion)
async def publish_atlas(services: Context, name: Name, body: Publication) -> Response:
    """Put fits in force, all at once. The first version makes the atlas."""
    published = await services.write(lambda c: atlases.publish(c, name, body))
    return reply(published, 201, {"Location": f"/v1/atlases/{name}?version={published.version}"})


@router.get("", response_model=Page[AtlasVersion])
async def list_atlases(
    services: Context,
    limit: Limit = 100,
    cursor: Annotated[str | None, Query(pattern=ATLAS_NAME)] = None,
) -> Response:
    """The current version of each, by name."""
    found = await services.read(lambda c: atlases.listed(c, cursor or "", limit + 1))
    return page(found, limit, lambda atlas: atlas.name)


@router.get("/{name}", response_model=AtlasVersion)
async def read_atlas(services: Context, name: Name, version: Version = None) -> Response:
    return reply(await services.read(lambda c: atlases.find(c, name, version).info))


@router.delete("/{name}", status_code=204)
async def delete_atlas(services: Context, name: Name) -> Response:
    """With all its versions. Its fits stay, and can then be deleted or expire."""
    await services.write(lambda c: atlases.remove(c, name), adding=False)
    return Response(status_code=204)


@router.get("/{name}/versions", response_model=Page[AtlasVersion])
async def list_atlas_versions(
    services: Context, name: Name, limit: Limit = 100, cursor: Version = None
) -> Response:
    """Newest first."""
    found = await services.read(lambda c: atlases.history(c, name, cursor, limit + 1))
    return page(found, limit, lambda atlas: atlas.version)


@router.get("/{name}/stations/{station:path}", response_model=FitJob)
async def read_atlas_station(
    services: Context, name: Name, station: Label, version: Version = None
) -> Response:
    """The station's fit, as /v1/fits shows it."""

    def read(connection: Connection) -> Job[Any]:
        edition = atlases.find(connection, name, version)
        return look_up(connection, "fits", atlases.fit_id(connection, edition, station))

    return reply(await services.read(read))


@router.get("/{name}/changes", response_model=Page[LevelChange])
async def list_atlas_changes(
    services: Context,
    name: Name,
    first: Version = None,
    last: Version = None,
    limit: Limit = 1000,
    cursor: Position = -1,
) -> Response:
    """The largest change first. By default `last` is the current version, and `first` the one before."""

    def read(connection: Connection) -> list[LevelChange]:
        later = atlases.find(connection, name, last)
        if not (earlier := first or later.info.version - 1):
            raise StormtailError("conflict", "Version 1 has none before it. Publish another first.")
        return changes(connection, atlases.find(connection, name, earlier), later)

    found = await services.read(read)
    return page(found[cursor + 1 : cursor + 2 + limit], limit, lambda _: cursor + limit)


@router.post("/{name}/predictions", response_model=StationPredictions)
async def create_atlas_predictions(
    services: Context, name: Name, body: StationPredictionSpec, version: Version = None
) -> Response:
    """A fit's predictions, for every station in one call. Each succeeds or fails alone."""
    atlas = await services.read(lambda c: atlases.find(c, name, version).info)
    return await services.predict_many(atlas, body)


@router.get("/{name}/results.{extension}", **file_replies(*MEDIA_TYPES.values(), "application/xml"))
async def download_atlas(
    services: Context, name: Name, extension: Literal[Extension, "xml"], version: Version = None
) -> Response:
    """One row for each station, as for a batch. `xml` holds the levels, for Delft-FEWS to import."""
    edition = await services.read(lambda c: atlases.find(c, name, version))
    source, stem = AtlasResults(edition), f"{name}-{edition.info.version}"
    if extension != "xml":
        return await download(services, source, stem, extension)
    stream = await run_in_threadpool(source.for_fews, services.database)
    return StreamingResponse(
        stream, headers=attachment(f"{stem}.xml"), media_type="application/xml"
    )
