"""The routes that fits, batches and analyses have in common."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from sqlalchemy import Connection

from service.api.context import Context
from service.api.downloads import file_replies
from service.api.job_views import look_up, once_ended, page_of, views
from service.api.parameters import Cursor, Id, Limit, Moment, Wait
from service.api.replies import Job, Page, reply
from service.store import jobs
from service.store.ids import split_member_id
from service.store.jobs import NOUNS, Collection, Filter, Status
from stormtail.schema.base import Label
from stormtail.schema.encoding import to_bytes
from stormtail.schema.errors import StormtailError
from stormtail.schema.report import Heading


def add_job_routes(router: APIRouter, collection: Collection, model: Any) -> None:
    noun = NOUNS[collection]

    @router.get("", name=f"list_{collection}", response_model=Page[model])
    async def list_jobs(  # noqa: PLR0913, PLR0917 (the options of the route)
        services: Context,
        status: Status | None = None,
        name: Label | None = None,
        kind: Label | None = None,
        uses: Annotated[
            Label | None,
            Query(description="A dataset, fit, batch or atlas that the request names."),
        ] = None,
        created_after: Moment | None = None,
        created_before: Moment | None = None,
        limit: Limit = 100,
        cursor: Cursor = None,
    ) -> Response:
        """Newest first."""
        only = Filter(status, name, created_after, created_before, kind, uses)

        def read(connection: Connection) -> Page[Job[Any]]:
            rows = jobs.newest(connection, collection, only, cursor, limit + 1)
            return page_of(connection, rows, limit, partial(views, connection), "id")

        return reply(await services.read(read))

    @router.get("/{id}", name=f"read_{noun}", response_model=model)
    async def read(services: Context, id: Id, wait: Wait = 0) -> Response:
        with services.waiters.watch(id) as ended:
            ended.set()
            return reply(await once_ended(services, collection, id, wait, ended))

    @router.get("/{id}/request", name=f"read_{noun}_request", response_model=dict[str, Any])
    async def read_request(services: Context, id: Id) -> Response:
        """The body exactly as it was sent, long arrays and all."""
        body = await services.read(lambda c: jobs.body_of(c, _whole(c, collection, id)))
        return Response(body, media_type="application/json")

    @router.get(
        "/{id}/report.html",
        name="read_report" if noun == "fit" else f"read_{noun}_report",
        **file_replies("text/html"),
    )
    async def read_report(
        services: Context, id: Id, heading: Annotated[Heading, Query()]
    ) -> Response:
        """One printable file: the answer, its caveats, and all that a checker needs to repeat it."""
        job = await services.read(
            lambda c: look_up(c, collection, require_result(c, collection, id))
        )
        page = await services.plot_runner.run("report", collection, to_bytes(job), heading)
        return Response(page, media_type="text/html")

    @router.post("/{id}/cancel", name=f"cancel_{noun}", response_model=model)
    async def cancel(services: Context, id: Id) -> Response:
        """Stop a job that is queued or running. One that has succeeded or failed is a `conflict`."""
        job = await services.write(lambda c: _cancel(c, collection, id), adding=False)
        services.waiters.wake(id)
        return reply(job)

    @router.delete("/{id}", name=f"delete_{noun}", status_code=204)
    async def delete(services: Context, id: Id) -> Response:
        """Remove a job and all that it stored, stopping it first if it runs."""
        await services.delete(id, lambda c: _hide(c, collection, id))
        return Response(status_code=204)


def _whole(connection: Connection, collection: Collection, job_id: str) -> str:
    if member := split_member_id(job_id):
        look_up(connection, collection, job_id)
        raise StormtailError(
            "conflict", f"This fit is part of the job {member[0]}. Ask that of the job as a whole."
        )
    return jobs.find(connection, collection, job_id).id


def _hide(connection: Connection, collection: Collection, job_id: str) -> None:
    if member := split_member_id(job_id):
        jobs.require_unpublished(connection, jobs.find(connection, None, member[0]).id)
    jobs.hide(connection, _whole(connection, collection, job_id))


def require_ended(connection: Connection, collection: Collection, job_id: str) -> None:
    if (status := jobs.find(connection, collection, job_id).status) in jobs.ACTIVE:
        raise StormtailError("conflict", f"The job is still {status}. Wait for it with ?wait=30.")


def require_result(connection: Connection, collection: Collection, job_id: str) -> str:
    """The id of a job, or of a fit within one, that has succeeded."""
    member = collection == "fits" and split_member_id(job_id)
    status = (look_up if member else jobs.find)(connection, collection, job_id).status
    if status != "succeeded":
        remedy = "Wait for it with ?wait=30." if status in jobs.ACTIVE else "Send a new one."
        detail = f"The {NOUNS[collection]} has no result: its status is {status}. {remedy}"
        raise StormtailError("conflict", detail)
    return job_id


def _cancel(connection: Connection, collection: Collection, job_id: str) -> Job[Any]:
    jobs.end(connection, _whole(connection, collection, job_id), "cancelled")
    job = look_up(connection, collection, job_id)
    if job.status != "cancelled":
        detail = (
            f"The job has {job.status} already, so there is nothing to stop. DELETE removes it."
        )
        raise StormtailError("conflict", detail)
    return job
