"""`/v1/analyses`"""

from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain, islice
from operator import or_
from typing import Annotated, Any, cast

from fastapi import APIRouter, Body, Response
from pydantic import create_model
from sqlalchemy import Connection

from service.api.context import Context, Services
from service.api.downloads import MEDIA_TYPES, Extension, download, file_replies
from service.api.job_routes import add_job_routes, require_result
from service.api.parameters import Id, Limit, Position
from service.api.plot_routes import add_plot_routes
from service.api.replies import Job, Page, page, reply
from service.api.routing import Router
from service.api.submission import Accepting, submission_replies
from service.exports.analysis import AnalysisTable
from service.requests import JobRequest
from service.store import atlases, jobs, pages
from stormtail.analyses import ANALYSES
from stormtail.analyses.core.analysis import Analysis
from stormtail.analyses.core.start import check_request
from stormtail.analyses.core.tables import public
from stormtail.reports.drawings import analysis_plots
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.results import Result

router = Router("/v1/analyses", "analyses")


@dataclass(frozen=True)
class TableInfo(Result):
    name: str
    rows: int
    href: str


def _check(services: Services, analysis: Analysis[Any], body: Any) -> dict[str, Any]:
    check_request(analysis, body, services.store())
    with services.database.reading() as connection:
        if name := getattr(body, "atlas", None):
            atlases.find(connection, name, body.version)
        if fit_id := getattr(body, "fit", None):
            require_result(connection, "fits", fit_id)
        if job_id := getattr(body, "batch", None):
            require_result(connection, jobs.find(connection, None, job_id).collection, job_id)
    return analysis.inputs.implied(dict(body))


def _add_kind(router: APIRouter, analysis: Analysis[Any], described: bool) -> None:
    bases: Any = (analysis.options, analysis.inputs, JobRequest)
    request: Any = create_model(
        analysis.options.__name__.replace("Options", "Request"), __base__=bases
    )
    examples: Any = {
        "simulated": {"summary": "On simulated data", "value": described and analysis.example()}
    }
    result: Any = analysis.result if described else Any

    async def create(
        submitter: Accepting, body: Annotated[request, Body(openapi_examples=examples)]
    ) -> Response:
        check = partial(_check, submitter.services, analysis, body)
        return await submitter.accept("analyses", analysis.kind, cast(JobRequest, body), check)

    name, description = f"create_{analysis.kind.replace('-', '_')}", analysis.options.__doc__
    replies = submission_replies(Job[result])
    router.post(f"/{analysis.kind}", name=name, description=description, **replies)(create)


def kinds(described: bool) -> Router:
    """The routes whose replies depend on the kind. Only the OpenAPI document needs them described."""
    own = Router("/v1/analyses", "analyses")
    for analysis in ANALYSES.values():
        _add_kind(own, analysis, described)
    result: Any = (
        reduce(or_, (analysis.result for analysis in ANALYSES.values())) if described else Any
    )
    add_job_routes(own, "analyses", Job[result])
    return own


@router.post("/{kind}", include_in_schema=False)
async def unknown_kind(kind: str, _: Accepting) -> Response:
    raise StormtailError(
        "not_found", f"There is no analysis {quote(kind)}. {suggest(kind, ANALYSES)}"
    )


def _plots(connection: Connection, job_id: str) -> list[str]:
    job = jobs.find(connection, "analyses", job_id)
    return analysis_plots(
        ANALYSES[job.kind], job.result, jobs.context_of(connection, job_id).get("axes")
    )


add_plot_routes(router, "analyses", _plots)


@router.get("/{id}/tables", response_model=Page[TableInfo])
async def list_tables(services: Context, id: Id) -> Response:
    """Every list of objects in the result is a table."""
    found = await services.read(lambda c: pages.tables_of(c, require_result(c, "analyses", id)))
    items = [
        TableInfo(n, len(table), f"/v1/analyses/{id}/tables/{n}") for n, table in found.items()
    ]
    return reply(Page(items, None))


@router.get("/{id}/tables/{name}.{extension}", **file_replies(*MEDIA_TYPES.values()))
async def download_table(services: Context, id: Id, name: str, extension: Extension) -> Response:
    """Flattened, so that `pettitt.year` is the column `pettitt_year`."""
    await services.read(lambda c: pages.table_of(c, require_result(c, "analyses", id), name))
    return await download(services, AnalysisTable(id, name), f"{id}-{name}", extension)


@router.get("/{id}/results.{extension}", **file_replies(*MEDIA_TYPES.values()))
async def download_analysis(services: Context, id: Id, extension: Extension) -> Response:
    """The table `series`."""
    return await download_table(services, id, "series", extension)


@router.get("/{id}/tables/{name}", response_model=Page[dict[str, Any]])
def read_table(
    services: Context, id: Id, name: str, limit: Limit = 100, cursor: Position = -1
) -> Response:
    """All rows, as the result shows its first 1,000. Nested rows carry their parents' keys."""
    with services.database.reading() as connection:
        table = pages.table_of(connection, require_result(connection, "analyses", id), name)
    rows = islice(chain.from_iterable(table.pages(services.database, cursor + 1)), limit + 1)
    return page([public(row) for row in rows], limit, lambda _: cursor + limit)
