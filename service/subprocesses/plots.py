"""Fetch what a plot shows, and draw it."""

from contextlib import suppress
from functools import cache
from typing import Any

import orjson
from pydantic import ValidationError

from service.exports.analysis import AnalysisTable
from service.exports.batch import BatchResults
from service.store import fits, jobs, pages
from service.store.database import Database
from service.store.datasets import SqlDatasetStore
from service.store.ids import split_member_id
from stormtail.analyses import ANALYSES
from stormtail.data.series.series import Series
from stormtail.data.tables.dataset import Dataset
from stormtail.data.tables.select import read_series
from stormtail.plots.dataset import first_rows, overview
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.plots.render import render
from stormtail.reports import drawings
from stormtail.reports.drawings import AnalysisSource
from stormtail.schema.errors import StormtailError
from stormtail.schema.plot import PlotOptions
from stormtail.schema.series import InlineSeries, StoredSeries


def load_fit_with_series(database: Database, fit_id: str, with_series: bool) -> FitWithSeries:
    with database.reading() as connection:
        fitted = fits.load_fitted(connection, fit_id)
    taken = with_series and fitted.result.sample.method != "values"
    return FitWithSeries(fitted, _series_behind(database, fit_id) if taken else None)


def _series_behind(database: Database, fit_id: str) -> Series | None:
    """None once its dataset is gone."""
    job_id, position = split_member_id(fit_id) or (fit_id, 0)
    with database.reading() as connection:
        sent: Any = orjson.loads(jobs.body_of(connection, job_id)).get("series")
        name = fits.members(connection, job_id, position - 1, 1)[0].name
    if isinstance(sent, list):
        named = [
            m
            for k, m in enumerate(sent)
            if (m.get("name") or m.get("value") or f"series {k + 1}") == name
        ]
        sent = named[0] if len(named) == 1 else None
    elif sent and sent.pop("columns", None):
        sent["value"] = name
    elif sent and (by := sent.pop("by", None)):
        sent["where"] = sent.get("where", {}) | dict(zip(by, name.split(", "), strict=False))
    with suppress(StormtailError, ValidationError):
        spec = StoredSeries if sent and "dataset" in sent else InlineSeries
        return read_series(spec.model_validate(sent), SqlDatasetStore(database), ())
    return None


def draw_fit(
    database: Database, fit_id: str, name: str, options: PlotOptions, extension: str
) -> bytes:
    fit = load_fit_with_series(database, fit_id, name == "series")
    return render(*drawings.of_fit(fit, name, options), extension)


def draw_batch(
    database: Database, job_id: str, name: str, options: PlotOptions, extension: str
) -> bytes:
    return render(*drawings.of_batch(BatchResults(job_id).open(database), name, options), extension)


def analysis_source(database: Database, job_id: str) -> AnalysisSource:
    with database.reading() as connection:
        kind, context = (
            jobs.find(connection, "analyses", job_id).kind,
            jobs.context_of(connection, job_id),
        )
    return AnalysisSource(
        ANALYSES[kind],
        cache(lambda: pages.whole(database, job_id)),
        lambda name: AnalysisTable(job_id, name).open(database),
        context.get("axes", ()),
    )


def draw_analysis(
    database: Database, job_id: str, name: str, options: PlotOptions, extension: str
) -> bytes:
    return render(
        *drawings.of_analysis(analysis_source(database, job_id), name, options), extension
    )


def draw_dataset(
    database: Database, dataset_id: str, name: str, options: PlotOptions, extension: str
) -> bytes:
    series = first_rows(Dataset.open(SqlDatasetStore(database), dataset_id), options.value)
    return render(drawings.pick({"series": overview}, name), series, options, extension)


DRAWERS = {
    "datasets": draw_dataset,
    "fits": draw_fit,
    "batches": draw_batch,
    "analyses": draw_analysis,
}
