"""A job in the calling process: its datasets in memory, and the fits that it makes."""

import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stormtail import __version__
from stormtail.data.series.series import Series
from stormtail.data.tables.checks import check_series
from stormtail.data.tables.memory import MemoryStore
from stormtail.data.tables.select import read_series
from stormtail.data.tables.table import Table
from stormtail.data.tables.writer import write_table, write_unscreened
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import Plan, make_plan
from stormtail.interface.cubes import Cube
from stormtail.interface.fit import Fit
from stormtail.interface.inputs import Data, File, Json, Uploaded, resolved
from stormtail.schema.base import validate
from stormtail.schema.encoding import as_json, echo, to_bytes
from stormtail.schema.errors import StormtailError
from stormtail.schema.fit import FitSpec, PredictionSpec
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading
from stormtail.schema.results import Extremes, FitResult, Prediction
from stormtail.schema.series import InlineSeries, StoredSeries

if TYPE_CHECKING:
    from stormtail.plots.fit_with_series import FitWithSeries
    from stormtail.reports.drawings import Drawing
    from stormtail.reports.page import Provenance

_SCREENED_ROWS = 1_000
"""Far values in a shorter column are found when it is fitted, which is much quicker for many."""


class LocalJob:
    def __init__(self, route: str) -> None:
        self.route, self.store, self.created_at = (
            route,
            MemoryStore(),
            datetime.now(UTC).isoformat(),
        )
        self.body: Json = {}
        self.filled: Json = {}
        """The fields of the request, with their defaults."""
        self._datasets: dict[str, Json] = {}

    def add(self, data: Data) -> Uploaded:
        if isinstance(data, Uploaded):
            raise StormtailError("invalid_request", "That dataset is on a service. Use its Client.")
        if isinstance(data, Cube):
            with tempfile.TemporaryDirectory(prefix="stormtail-") as directory:
                data.write(path := Path(directory, "DataArray"))
                return self.add(File(path))
        if isinstance(data, File):
            from stormtail.interface.files import load

            dataset_id, info = load(data, self.store)
        else:
            dataset_id = self._add_table(data)
            info = {"name": "from Python"} | self.store.manifest(dataset_id).summary()
        self._datasets[dataset_id] = info
        return Uploaded(dataset_id, info)

    def _add_table(self, table: Table) -> str:
        if len(table) > _SCREENED_ROWS or len(table.fields) < 100:
            return self.store.add(lambda put: write_table("a data frame", [table], put))
        return self.store.add(lambda put: write_unscreened(table, "a data frame", put))

    def provenance(self, name: str | None) -> "Provenance":
        from stormtail.reports.page import Provenance

        request, datasets = echo(self.body | self.filled, ""), as_json(self._datasets)
        return Provenance(
            name,
            self.route,
            as_json(request),
            to_bytes(self.body),
            datasets,
            self.created_at,
            __version__,
        )


def plan_of(body: Json) -> Plan:
    return make_plan(
        validate(FitSpec, {name: body[name] for name in FitSpec.model_fields if name in body})
    )


@dataclass(frozen=True, eq=False)
class LocalFit:
    fitted: Fitted
    name: str | None
    job: LocalJob
    request: Json
    series: Series | None = None
    id: None = None

    @property
    def result(self) -> FitResult:
        return self.fitted.result

    def sample(self) -> Extremes:
        return self.fitted.extremes()

    def predict(self, spec: PredictionSpec) -> Prediction:
        return self.fitted.predict(spec)

    def plots(self) -> list[str]:
        from stormtail.plots.fit import plots_of

        return plots_of(self.fitted)

    def _shown(self) -> "FitWithSeries":
        from stormtail.plots.fit_with_series import FitWithSeries

        return FitWithSeries(
            self.fitted, self.series if self.result.sample.method != "values" else None
        )

    def drawing(self, name: str, options: PlotOptions) -> "Drawing":
        from stormtail.reports.drawings import of_fit

        return of_fit(self._shown(), name, options)

    def report(self, heading: Heading) -> str:
        from stormtail.reports.fit_page import fit_page

        return fit_page(self._shown(), self.request, self.job.provenance(self.name), heading)


def fit_locally(request: Json) -> Fit:
    job = LocalJob("fits")
    job.body = resolved(request, job.add)
    spec: Any = validate(
        StoredSeries if "dataset" in job.body["series"] else InlineSeries, job.body["series"]
    )
    plan = plan_of(job.body)
    check_series(spec, job.store, plan.model.variables, plan.check_available)
    series, job.filled = read_series(spec, job.store, plan.model.variables), plan.filled
    return Fit(LocalFit(fit_one(series, plan), spec.name, job, job.filled, series), spec.name)
