"""`/v1/batches`"""

from functools import partial
from typing import Annotated, Any, Literal

from fastapi import Body, Query, Response
from sqlalchemy import Connection

from service.api import examples
from service.api.context import Context, Services
from service.api.downloads import MEDIA_TYPES, Extension, download, file_replies
from service.api.job_routes import add_job_routes, require_ended, require_result
from service.api.job_views import member_views, page_of
from service.api.parameters import Id, Limit, Position
from service.api.plot_routes import add_plot_routes
from service.api.replies import FitJob, Job, Page, reply
from service.api.routing import Router
from service.api.submission import Accepting, submission_replies
from service.exports.batch import BatchResults
from service.requests import BatchRequest, BatchResult
from service.store import fits, jobs
from stormtail.data.tables.checks import check_series
from stormtail.data.tables.sites import read_stations
from stormtail.fitting.plan import make_plan
from stormtail.schema.atlas import StationPredictions, StationPredictionSpec
from stormtail.schema.base import Label

router = Router("/v1/batches", "batches")
BatchJob = Job[BatchResult]


@router.post("", **submission_replies(BatchJob))
async def create_batch(
    submitter: Accepting, body: Annotated[BatchRequest, Body(openapi_examples=examples.BATCHES)]
) -> Response:
    """Fit one model to many series. Each succeeds or fails alone."""
    return await submitter.accept(
        "batches", "batch", body, lambda: _check(body, submitter.services)
    )


def _check(body: BatchRequest, services: Services) -> dict[str, object]:
    plan = make_plan(body.with_usual_interval(services.settings.default_interval))
    store = services.store()
    check_series(body.series, store, plan.model.variables, plan.check_available)
    read_stations(body.stations, store)
    return plan.filled


add_job_routes(router, "batches", BatchJob)
add_plot_routes(
    router, "batches", lambda c, job_id: ["map"] * bool(jobs.context_of(c, job_id)["axes"])
)


@router.get("/{id}/fits", response_model=Page[FitJob])
async def list_batch_fits(
    services: Context,
    id: Id,
    status: Literal["succeeded", "failed"] | None = None,
    name: Label | None = None,
    error: Annotated[Label | None, Query(description="An error code.")] = None,
    limit: Limit = 100,
    cursor: Position = -1,
) -> Response:
    """The members stored so far, in input order. Each is a full fit under /v1/fits."""

    def read(connection: Connection) -> Page[Job[Any]]:
        job = jobs.find(connection, "batches", id)
        only = {"status": status, "name": name, "error_code": error}
        rows = fits.members(connection, id, cursor, limit + 1, only)
        return page_of(connection, rows, limit, partial(member_views, connection, job), "position")

    return reply(await services.read(read))


@router.post("/{id}/predictions", response_model=StationPredictions)
async def create_batch_predictions(
    services: Context, id: Id, body: StationPredictionSpec
) -> Response:
    """A fit's predictions, for every station in one call. Each succeeds or fails alone."""
    await services.read(lambda c: require_result(c, "batches", id))
    return await services.predict_many(id, body)


@router.get("/{id}/results.{extension}", **file_replies(*MEDIA_TYPES.values()))
async def download_batch(services: Context, id: Id, extension: Extension) -> Response:
    """One row for each member. NetCDF is on the input's own grid or stations."""
    await services.read(lambda c: require_ended(c, "batches", id))
    return await download(services, BatchResults(id), id, extension)
