"""Fetch what the report of a job shows."""

from contextlib import suppress
from functools import partial
from typing import Any

from service.exports.batch import BatchResults
from service.store import datasets, fits, jobs
from service.store.database import Database
from service.store.ids import split_member_id
from service.subprocesses.plots import analysis_source, load_fit_with_series
from stormtail.reports.analysis_page import Basis, analysis_page
from stormtail.reports.batch_page import batch_page
from stormtail.reports.fit_page import fit_page
from stormtail.reports.page import Provenance, dataset_ids
from stormtail.schema.encoding import as_json
from stormtail.schema.errors import StormtailError
from stormtail.schema.report import Heading

Json = dict[str, Any]


def _provenance(database: Database, shown: Json) -> Provenance:
    with database.reading() as connection:
        job, known = jobs.find(connection, None, shown["id"].partition("-")[0]), {}
        for dataset_id in dataset_ids(job.request):
            with suppress(StormtailError):  # it has been deleted
                known[dataset_id] = as_json(datasets.find(connection, dataset_id))
        route = f"analyses/{job.kind}" if job.collection == "analyses" else job.collection
        return Provenance(
            name=shown["name"],
            route=route,
            request=job.request,
            body=jobs.body_of(connection, job.id),
            datasets=known,
            created_at=shown["created_at"],
            engine_version=job.engine_version,
            id=shown["id"],
        )


def _fit(database: Database, job: Json, heading: Heading) -> str:
    fit = load_fit_with_series(database, job["id"], with_series=True)
    return fit_page(fit, job["request"], _provenance(database, job), heading)


def _result_of(database: Database, row: Any) -> Json:
    with database.reading() as connection:
        failed = fits.errors(connection, [row["id"]]).get(row["id"])
        return (
            {"detail": failed.detail}
            if failed
            else fits.results(connection, [row["id"]])[row["id"]]
        )


def _batch(database: Database, job: Json, heading: Heading) -> str:
    sheet, origin = BatchResults(job["id"]).open(database), _provenance(database, job)
    return batch_page(
        sheet, partial(_result_of, database), job["result"]["warnings"], origin, heading
    )


def _basis(database: Database, fit_id: str) -> Basis | None:
    """None once the fit has been deleted."""
    job_id, position = split_member_id(fit_id) or (fit_id, None)
    try:
        with database.reading() as connection:
            job, fitted = jobs.find(connection, None, job_id), fits.load_fitted(connection, fit_id)
            members = fits.members(connection, job_id, (position or 0) - 1, 1, {"id": fit_id})
    except StormtailError:
        return None
    request = members[0].request if members and members[0].request else job.request
    shown = {"id": fit_id, "name": job.name, "created_at": str(job.created_at)}
    return Basis(fitted, request, _provenance(database, shown))


def _analysis(database: Database, job: Json, heading: Heading) -> str:
    basis = _basis(database, fit_id) if (fit_id := job["request"].get("fit")) else None
    source, origin = analysis_source(database, job["id"]), _provenance(database, job)
    return analysis_page(source, origin, heading, basis)


REPORTS = {"fits": _fit, "batches": _batch, "analyses": _analysis}
