"""Results that a service keeps. It draws their plots and answers their predictions."""

import io
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from stormtail.interface.connection import Connection, error_of, escaped
from stormtail.interface.fit import Fit
from stormtail.interface.inputs import File, Json
from stormtail.reports.sheet import Record, Sheet
from stormtail.schema.errors import Notice, StormtailError
from stormtail.schema.fit import PredictionSpec
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading
from stormtail.schema.results import Extremes, FitResult, Prediction

if TYPE_CHECKING:
    import pandas as pd

    from stormtail.reports.drawings import Drawing

_adapter = cache(TypeAdapter)


def _as(kind: Any, document: Json) -> Any:
    """A later service may have added fields."""
    return _adapter(kind).validate_python(document, extra="ignore")


@dataclass(frozen=True, eq=False)
class _Remote:
    connection: Connection
    path: str
    job: Json

    @property
    def id(self) -> str | None:
        return self.job.get("id")

    def plots(self) -> list[str]:
        return [item["name"] for item in self.connection.call("GET", f"{self.path}/plots")["items"]]

    def drawing(self, name: str, options: PlotOptions) -> "Drawing":
        from stormtail.plots.render import show_png
        from stormtail.reports.drawings import Drawing

        picture = self.connection.content(
            f"{self.path}/plots/{escaped(name)}.png", **options.model_dump(exclude_defaults=True)
        )
        return Drawing(show_png, picture, options)

    def report(self, heading: Heading) -> str:
        return self.connection.content(
            f"{self.path}/report.html", **heading.model_dump(exclude_none=True)
        ).decode()

    def _sheet(self, stem: str, **params: Any) -> Sheet:
        import pyarrow.parquet as pq

        from stormtail.reports.arrow import sheet_of

        table = pq.read_table(io.BytesIO(self.connection.content(f"{stem}.parquet", **params)))
        return replace(sheet_of(table), request=self.job.get("request"))

    def fit(self, fit_id: str) -> Fit:
        return remote_fit(
            self.connection, self.connection.call("GET", f"/v1/fits/{escaped(fit_id)}")
        )


class RemoteFit(_Remote):
    @cached_property
    def result(self) -> FitResult:
        return _as(FitResult, self.job["result"])

    def sample(self) -> Extremes:
        return _as(Extremes, self.connection.call("GET", f"{self.path}/sample"))

    def predict(self, spec: PredictionSpec) -> Prediction:
        return _as(
            Prediction,
            self.connection.call("POST", f"{self.path}/predictions", json=spec.model_dump()),
        )


def remote_fit(connection: Connection, job: Json) -> Fit:
    if job["error"]:
        raise error_of(job["error"])
    return Fit(RemoteFit(connection, f"/v1/fits/{job['id']}", job), job["name"])


@dataclass(frozen=True, eq=False)
class RemoteFits(_Remote):
    """Of a batch, or of one version of an atlas."""

    params: Json = field(default_factory=dict)

    @cached_property
    def _export(self) -> Sheet:
        return self._sheet(f"{self.path}/results", **self.params)

    @cached_property
    def _rows(self) -> list[Record]:
        return [row for page in self._export.pages for row in page]

    @cached_property
    def names(self) -> list[str]:
        return [row["name"] for row in self._rows]

    def sheet(self) -> Sheet:
        return self._export

    def member(self, position: int) -> Fit:
        return self.fit(self._rows[position]["id"])

    def _each_kind(self) -> Iterator[Notice]:
        having: dict[str, list[Record]] = {}
        for row in self._rows:
            for code in (row["error"] or row["warnings"] or "").split():
                having.setdefault(code, []).append(row)
        for code, (first, *others) in having.items():
            try:
                message = next(
                    own.message for own in self.fit(first["id"]).warnings if own.code == code
                )
            except StormtailError as error:
                message = f"It failed. {error.detail}"
            yield Notice(code, f"{1 + len(others):,} series, the first {first['name']}: {message}")

    def warnings(self) -> list[Notice]:
        return [
            *(Notice(**own) for own in self.job.get("result", {}).get("warnings", ())),
            *self._each_kind(),
        ]

    def plots(self) -> list[str]:
        return ["map"] * bool({"lon", "x"} & self._export.columns.keys())

    def drawing(self, name: str, options: PlotOptions) -> "Drawing":
        from stormtail.reports.drawings import of_batch

        return of_batch(self.sheet(), name, options)

    def report(self, heading: Heading) -> str:
        if self.id is None:
            raise StormtailError(
                "conflict", "An atlas has no report. Ask for that of a fit, or of its batch."
            )
        return super().report(heading)


class RemoteStudy(_Remote):
    @property
    def result(self) -> Json:
        return self.job["result"]

    def table_names(self) -> list[str]:
        return [
            item["name"] for item in self.connection.call("GET", f"{self.path}/tables")["items"]
        ]

    def sheet(self, name: str) -> Sheet:
        return self._sheet(f"{self.path}/tables/{name}")

    def dataset(self, dataset_id: str) -> "pd.DataFrame":
        from stormtail.interface.files import read_frame

        path = f"/v1/datasets/{escaped(dataset_id)}"
        with tempfile.TemporaryDirectory(prefix="stormtail-") as directory:
            self.connection.download(f"{path}/rows.csv", file := Path(directory, "rows.csv"))
            frame = read_frame(File(file, {"missing": "none"}))
        columns = self.connection.call("GET", path)["columns"]
        frame.attrs = {
            "units": {column["name"]: column["units"] for column in columns if column["units"]}
        }
        return frame
