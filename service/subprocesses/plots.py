"""Fetch what a plot shows, and draw it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

import orjson
from pydantic import ValidationError

from service.exports.analysis import AnalysisTable
from service.exports.batch import BatchResults
from service.store import fits, jobs, pages
from service.store.database import Database
from service.store.datasets import SqlDatasetStore
from service.store.ids import split_member_id
from stormtail.analyses import ANALYSES
from stormtail.data.series.series import Rows, Series
from stormtail.data.tables.dataset import Dataset
from stormtail.data.tables.select import read_series, value_column
from stormtail.plots.dataset import overview
from stormtail.plots.fit import FIT_PLOTS
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.plots.maps import MapTable, draw_map
from stormtail.plots.render import render
from stormtail.reports.sheet import Sheet
from stormtail.schema.errors import StormtailError, quote, suggest
from stormtail.schema.plot import PlotOptions
from stormtail.schema.series import InlineSeries, StoredSeries

Named = TypeVar("Named")


def _pick(plots: Mapping[str, Named], name: str) -> Named:
    if (plot := plots.get(name.replace("-", "_"))) is None:
        raise StormtailError("not_found", f"There is no plot {quote(name)}. {suggest(name, plots)}")
    return plot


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
        named = [m for k, m in enumerate(sent) if (m.get("name") or f"series {k + 1}") == name]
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
    plot, fit = _pick(FIT_PLOTS, name), load_fit_with_series(database, fit_id, name == "series")
    if plot is not FIT_PLOTS["return_levels"]:
        fit.fitted.require_record()
    return render(plot, fit, options, extension)


def _map(sheet: Sheet, default: str | None, options: PlotOptions, extension: str) -> bytes:
    rows = [row for page in sheet.pages for row in page]
    return render(
        draw_map, MapTable(rows, list(sheet.columns), default, sheet.units), options, extension
    )


def draw_batch(
    database: Database, job_id: str, name: str, options: PlotOptions, extension: str
) -> bytes:
    _pick({"map": draw_map}, name)
    sheet = BatchResults(job_id).open(database)
    levels = [c for c in sheet.columns if c.startswith("level_") and f"{c}_se" in sheet.columns]
    return _map(sheet, levels[-1] if levels else "n", options, extension)


def draw_analysis(
    database: Database, job_id: str, name: str, options: PlotOptions, extension: str
) -> bytes:
    with database.reading() as connection:
        analysis = ANALYSES[jobs.find(connection, "analyses", job_id).kind]
    plots: dict[str, Any] = {"map": draw_map, **analysis.plots}
    plot = _pick(plots, name)
    other_table = options.table and options.table not in analysis.own_maps
    if plot is draw_map or (name == "map" and (options.value or other_table)):
        sheet = AnalysisTable(job_id, options.table or analysis.mapped_table).open(database)
        if (options.value or analysis.mapped or "").replace(".", "_") == analysis.mapped:
            options = options.model_copy(
                update={"significant": options.significant or analysis.stippled}
            )
        return _map(sheet, analysis.mapped, options, extension)
    return render(plot, pages.whole(database, job_id), options, extension)


def draw_dataset(
    database: Database, dataset_id: str, name: str, options: PlotOptions, extension: str
) -> bytes:
    """Of a huge table, the first rows."""
    dataset = Dataset.open(SqlDatasetStore(database), dataset_id)
    numeric = [column.name for column in dataset.manifest.columns if column.type == "number"]
    column = value_column(dataset.manifest, options.value or next(iter(numeric), "value"))
    table = dataset.read_rows([column], 0, min(dataset.manifest.bounds[-1], 3_000_000))
    series = Series(
        table.fields[0].column(), Rows(len(table), table.times), column.name, column.units
    )
    return render(_pick({"series": overview}, name), series, options, extension)


DRAWERS = {
    "datasets": draw_dataset,
    "fits": draw_fit,
    "batches": draw_batch,
    "analyses": draw_analysis,
}
