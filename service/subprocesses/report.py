"""Fetch what the report of a fit shows."""

from contextlib import suppress
from typing import Any

from service.store import datasets, jobs
from service.store.database import Database
from service.subprocesses.plots import load_fit_with_series
from stormtail.reports.fit_page import Provenance, fit_page
from stormtail.schema.errors import StormtailError


def _provenance(database: Database, job_id: str) -> Provenance:
    with database.reading() as connection:
        job, dataset = jobs.find(connection, None, job_id), None
        series = job.request["series"]
        source = series if isinstance(series, dict) and "dataset" in series else None
        with suppress(StormtailError):
            dataset = datasets.find(connection, source["dataset"]) if source else None
        return Provenance(job, jobs.body_of(connection, job_id), source, dataset)


def write_report(database: Database, job: dict[str, Any]) -> str:
    fit = load_fit_with_series(database, job["id"], with_series=True)
    return fit_page(fit, job, _provenance(database, job["id"].partition("-")[0]))
