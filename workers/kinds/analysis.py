"""Any analysis: divide its series or fits, examine each chunk, and gather what was found."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import zstandard

from service.store import fits, pages, stations
from service.store.bulk import Bulk, Rows
from service.store.database import Database
from service.store.datasets import NewDataset
from service.store.fit_rows import FitToStore, fit_rows
from service.store.ids import member_id, not_found
from service.store.tables import pages as page_table
from stormtail.analyses import ANALYSES
from stormtail.analyses.core import run, tables
from stormtail.analyses.core.analysis import Member, Owner, SharedWork
from stormtail.analyses.core.matching import fit_ids_of, with_station_fits
from stormtail.analyses.core.requests import Options, StationFitOptions
from stormtail.analyses.core.results import Json
from stormtail.analyses.core.start import divide, options_in, require_modest
from stormtail.data.tables.chunks import Chunk, load_chunk
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.table import Table
from stormtail.fitting.fitted import Fitted, StationFit
from stormtail.fitting.group_fit import GroupMember
from stormtail.prediction.conditions import Asked
from stormtail.schema.base import validate
from stormtail.schema.encoding import to_bytes
from stormtail.schema.errors import StormtailError
from workers.chunks import Staging, divide_fits, fitted_stations
from workers.task import Output, Task


@dataclass
class _Context:
    job_id: str
    database: Database
    store: DatasetStore
    total: int = 0
    stride: int = 1
    fit_ids: dict[int, str | StormtailError] = field(default_factory=dict)
    """Of the members' stations, by position."""
    members: dict[int, FitToStore] = field(default_factory=dict)
    datasets: list[NewDataset] = field(default_factory=list)

    def keep(self, owner: Member | Owner, number: int, fitted: GroupMember, request: Json) -> str:
        position = owner.position * self.stride + number
        fit_id = member_id(self.job_id, position)
        self.members[position] = FitToStore(
            fit_id, position, owner.name or None, fitted, owner.site, request
        )
        return fit_id

    def station_fits(
        self, members: Sequence[Member], at: Sequence[Asked]
    ) -> list[StationFit | StormtailError]:
        with self.database.reading() as connection:
            return stations.load(
                connection, [self.fit_ids[member.position] for member in members], at
            )

    def rows_with(self, pages: Sequence[Any]) -> list[Bulk]:
        return [*fit_rows(self.job_id, self.members.values()), Rows(page_table, pages)]

    def publish(self, table: Table, name: str) -> str:
        self.datasets.append(NewDataset.of(table, "analysis", name[:200], temporary=False))
        return self.datasets[-1].id


def start(task: Task) -> Output:
    analysis, staging = ANALYSES[task.claim.kind], Staging()
    body = analysis.inputs.completed(task.body(), task.store)
    options: Options = validate(analysis.options, sent := options_in(analysis, body))
    options = options.with_usual_interval(task.settings.default_interval)
    division = divide(analysis, options, body, task.store, staging)
    if isinstance(options, StationFitOptions):
        among, version = fitted_stations(task, options)
        division = with_station_fits(division, among, single=bool(options.fit))
        sent |= {"version": version}
    elif source := body.get("fit") or body.get("batch"):
        division = divide_fits(task, source, single=bool(body.get("fit")), effort=options.effort())
    require_modest(options, division.members)
    output = staging.output(task, division, sent, body.get("stations"))
    return replace(output, context=(output.context or {}) | {"options": sent})


def examine_chunk(task: Task) -> Output:
    analysis, job_id = ANALYSES[task.claim.kind], task.claim.job_id
    payload = task.payload()
    options: Options = validate(analysis.options, payload["options"])
    if isinstance(analysis.gather, SharedWork) and "part" in payload:
        context = _Context(job_id, task.database, task.store)
        with np.errstate(all="ignore"):
            found = analysis.gather.work(options, payload["part"], context)
        return Output(
            context.rows_with([pages.page_row(job_id, pages.PART, task.claim.number, found)])
        )
    options, chunk = (
        options.with_usual_interval(task.settings.default_interval),
        Chunk(**payload["share"]),
    )
    fit_ids = chunk.source.get("fits") if isinstance(chunk.source, dict) else None
    sources = (
        _load_fits(task, fit_ids)
        if fit_ids
        else load_chunk(chunk, task.store, (*options.variables(), *chunk.columns))
    )
    context = _Context(
        job_id, task.database, task.store, chunk.total, options.fits_kept(), fit_ids_of(chunk)
    )
    entries = run.examine(analysis, options, chunk, sources, context, fit_ids)
    piece = pages.page_row(job_id, pages.PIECE, chunk.first, entries)
    # Refused as soon as one chunk shows how large the whole would be.
    pages.require_modest(zstandard.frame_content_size(piece.body) / len(entries) * chunk.total / 2)
    return Output(context.rows_with([piece]), context.datasets)


def _load_fits(task: Task, fit_ids: list[str]) -> list[Fitted | StormtailError]:
    with task.database.reading() as connection:
        found: dict[str, Fitted | StormtailError] = {**fits.load_many(connection, fit_ids)}
        found |= fits.errors(connection, fit_ids)
    return [found.get(fit_id) or not_found("fit", fit_id) for fit_id in fit_ids]


def conclude(task: Task) -> Output:
    analysis, job_id, context = ANALYSES[task.claim.kind], task.claim.job_id, task.context()
    with task.database.reading() as connection:
        entries, found = (
            pages.pieces(connection, job_id, name) for name in (pages.PIECE, pages.PART)
        )
    options = validate(analysis.options, context["options"])
    # This stage comes twice where its work is shared out: before the parts, and after them.
    shared = analysis.gather
    if isinstance(shared, SharedWork) and not found and len(entries) > 1:
        with np.errstate(all="ignore"):
            parts = shared.divide(options, entries)
        if len(parts) > 1:
            return Output(
                chunks=[to_bytes({"options": context["options"], "part": p}) for p in parts]
            )
    own = _Context(job_id, task.database, task.store)
    result = run.conclude(analysis, options, entries, context["warnings"], own, found or None)
    rows = own.rows_with(pages.result_rows(job_id, analysis, result))
    return Output(rows, final=True, result=tables.shown(analysis, result, most=0))
