"""An analysis in the calling process, through the stages that the workers use."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from pydantic import create_model

from stormtail.analyses import ANALYSES
from stormtail.analyses.core import run, tables
from stormtail.analyses.core.analysis import Analysis, Member, Owner
from stormtail.analyses.core.findings import shared_units
from stormtail.analyses.core.matching import FittedStations, fit_ids_of, with_station_fits
from stormtail.analyses.core.requests import Options, StationFitOptions
from stormtail.analyses.core.start import check_request, divide, options_in, require_modest
from stormtail.data.tables.chunks import Chunk, Cutter, load_chunk
from stormtail.data.tables.division import Division
from stormtail.data.tables.memory import MemoryStore
from stormtail.data.tables.sites import Site
from stormtail.data.tables.table import Table
from stormtail.fitting.fitted import Fitted, StationFit
from stormtail.fitting.group_fit import GroupMember
from stormtail.fitting.stored_format import read_station_fit
from stormtail.interface.fit import Fit
from stormtail.interface.frames import frame_of
from stormtail.interface.inputs import Json, resolved
from stormtail.interface.local import LocalFit, LocalJob
from stormtail.interface.local_batch import LocalBatch
from stormtail.interface.progress import progress_bar
from stormtail.prediction.conditions import Asked
from stormtail.reports import drawings
from stormtail.reports.analysis_rows import TableRows, analysis_sheet
from stormtail.reports.drawings import AnalysisSource, Drawing
from stormtail.reports.sheet import Sheet
from stormtail.schema.base import validate
from stormtail.schema.encoding import as_json
from stormtail.schema.errors import StormtailError, quote
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading

if TYPE_CHECKING:
    import pandas as pd

Earlier = list[tuple[str, Site, Fitted | StormtailError]]
"""Fits that an analysis starts from, each with its name and its place."""


@cache
def _request_model(kind: str) -> Any:
    bases: Any = ANALYSES[kind].options, ANALYSES[kind].inputs
    return create_model("Request", __base__=bases)


def _fits_of(result: Any) -> Earlier:
    source = getattr(result, "_source", None)
    if isinstance(source, LocalFit):
        return [(source.name or "series 1", {}, source.fitted)]
    if isinstance(source, LocalBatch):
        outcomes = map(source.outcome, range(len(source.names)))
        fits = (own.finish() if isinstance(own, GroupMember) else own for own in outcomes)
        return list(zip(source.names, source.sites, fits, strict=True))
    if isinstance(source, LocalStudy) and source.kept:
        return [
            (owner.name, owner.site, fit.finish())
            for _, (owner, fit, _) in sorted(source.kept.items())
        ]
    detail = "Give fits that were made in this process. For those of a service, or an atlas, use its Client."
    raise StormtailError("invalid_request", detail)


class LocalStudy:
    """It is also the context of its own analysis."""

    id = None

    def __init__(self, kind: str, request: Json) -> None:
        self._analysis: Analysis[Any] = ANALYSES[kind]
        self._job, self.total = LocalJob(f"analyses/{kind}"), 0
        self.kept: dict[str, tuple[Owner, GroupMember, Json]] = {}
        self._tables: dict[str, Table] = {}
        self._fit_ids: dict[int, str | StormtailError] = {}
        named = [name for name in ("fit", "batch", "atlas") if name in request]
        self._job.body = resolved(request | dict.fromkeys(named, "from-Python"), self._job.add)
        checked = validate(_request_model(kind), self._job.body)
        check_request(self._analysis, checked, self.store)
        self._job.filled = self._analysis.inputs.implied(dict(checked))
        self._earlier = _fits_of(request[named[0]]) if named else []
        self._given_fit = getattr(request.get("fit"), "_source", None)
        self._whole = self._run(self._analysis.inputs.completed(self._job.body, self.store))

    @property
    def store(self) -> MemoryStore:
        return self._job.store

    def _run(self, body: Json) -> Json:
        analysis, store = self._analysis, self.store
        options: Options = validate(analysis.options, options_in(analysis, body))
        division, self._stride = (
            divide(analysis, options, body, store, store.stage),
            options.fits_kept(),
        )
        on_fits = bool(self._earlier) and not isinstance(options, StationFitOptions)
        if on_fits:
            division = self._of_fits(options)
        elif self._earlier:
            division = with_station_fits(division, self._stations(), single="fit" in body)
        require_modest(options, division.members)
        chunks, context = division.placed(body.get("stations"), store)
        self.total, self._axes, entries = context["members"], context["axes"], []
        with progress_bar() as show:
            for chunk in chunks:
                self._fit_ids = fit_ids_of(chunk)
                if on_fits:
                    sources: Any = [
                        fit for *_, fit in self._earlier[chunk.first :][: len(chunk.names)]
                    ]
                else:
                    sources = load_chunk(chunk, store, (*options.variables(), *chunk.columns))
                entries += as_json(run.examine(analysis, options, chunk, sources, self))
                show(len(entries) / self.total)
            return as_json(run.conclude(analysis, options, entries, context["warnings"], self))

    def _of_fits(self, options: Options) -> Division:
        names, sites, fits = map(list, zip(*self._earlier, strict=True))
        parts = Cutter(options.effort()).cuts(
            [fit.result.n or 1 if isinstance(fit, Fitted) else 1 for fit in fits]
        )
        return Division(tuple(Chunk(part.start, names[part], sites[part], None) for part in parts))

    def _stations(self) -> FittedStations:
        """Here a fit's name serves as its id."""
        found = (
            (name, site, name if isinstance(fit, Fitted) else fit)
            for name, site, fit in self._earlier
        )
        return FittedStations.of(found, "The set of fits")

    def keep(self, owner: Member | Owner, number: int, fitted: GroupMember, request: Json) -> str:
        fit_id = f"fit-{owner.position * self._stride + number:07}"
        self.kept[fit_id] = Owner(owner.position, owner.name, owner.site), fitted, request
        return fit_id

    def station_fits(
        self, members: Sequence[Member], at: Sequence[Asked]
    ) -> list[StationFit | StormtailError]:
        fits = {name: fit for name, _, fit in self._earlier if isinstance(fit, Fitted)}
        return [
            read_station_fit(own, fits[own].predictor, as_json(fits[own].result))
            if isinstance(own, str)
            else own
            for own in (self._fit_ids[member.position] for member in members)
        ]

    def publish(self, table: Table, name: str) -> str:
        self._tables[dataset_id := f"table-{len(self._tables) + 1}"] = table
        return dataset_id

    @cached_property
    def result(self) -> Json:
        return {"kind": self._analysis.kind} | tables.shown(self._analysis, self._whole)

    def table_names(self) -> list[str]:
        return list(tables.table_paths(self._analysis))

    def sheet(self, name: str) -> Sheet:
        first, *below = path = drawings.pick(tables.table_paths(self._analysis), name)
        rows = list(tables.rows_at(self._whole[first], below, first))
        table = TableRows(path, lambda: [rows], len(rows), shared_units(self._whole))
        return analysis_sheet(self._analysis, table)

    def fit(self, fit_id: str) -> Fit:
        if fit_id not in self.kept:
            raise StormtailError("not_found", f"The analysis made no fit {quote(fit_id)}.")
        owner, fit, request = self.kept[fit_id]
        return Fit(LocalFit(fit.finish(), owner.name, self._job, request), owner.name)

    def dataset(self, dataset_id: str) -> "pd.DataFrame":
        if dataset_id not in self._tables:
            raise StormtailError("not_found", f"The analysis made no dataset {quote(dataset_id)}.")
        return frame_of(self._tables[dataset_id])

    def _source(self) -> AnalysisSource:
        return AnalysisSource(self._analysis, lambda: self._whole, self.sheet, self._axes)

    def plots(self) -> list[str]:
        return drawings.analysis_plots(self._analysis, self._whole, self._axes)

    def drawing(self, name: str, options: PlotOptions) -> Drawing:
        return drawings.of_analysis(self._source(), name, options)

    def report(self, heading: Heading) -> str:
        from stormtail.reports.analysis_page import Basis, analysis_page

        basis = None
        if isinstance(fit := self._given_fit, LocalFit):
            basis = Basis(fit.fitted, fit.request, fit.job.provenance(fit.name))
        return analysis_page(self._source(), self._job.provenance(None), heading, basis)
