"""Cut a job on many series or fits into chunks, and take one up again."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter

from service.encoding import to_bytes
from service.store import fits, jobs, stations
from service.store.datasets import NewDataset
from service.store.ids import new_id, split_member_id
from stormtail.analyses.core.requests import StationFitOptions
from stormtail.analyses.core.results import failure
from stormtail.data.tables import chunks as chunking
from stormtail.data.tables.chunks import Chunk
from stormtail.data.tables.manifest import Manifest
from stormtail.data.tables.sites import Site, read_stations
from stormtail.data.tables.table import Table
from stormtail.data.tables.writer import Part, write_copy
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.series import (
    AnySeries,
    SeriesByGroup,
    SeriesInColumns,
    Stations,
    StoredSeries,
)
from workers.task import Output, Task

_SERIES: TypeAdapter[Any] = TypeAdapter(AnySeries)
_STATIONS: TypeAdapter[Any] = TypeAdapter(Stations | None)


@dataclass(frozen=True)
class JobChunks:
    chunks: tuple[Chunk, ...] = ()
    staged: tuple[NewDataset, ...] = ()
    grid: dict[str, Any] | None = None

    @property
    def members(self) -> int:
        return sum(len(chunk.names) for chunk in self.chunks)

    def then(self, other: "JobChunks", group: str | None) -> "JobChunks":
        before = self.members
        later = (replace(chunk, first=before + chunk.first, group=group) for chunk in other.chunks)
        return JobChunks(
            (*self.chunks, *later), self.staged + other.staged, self.grid or other.grid
        )

    def output(self, task: Task, options: dict[str, Any], places: Any) -> Output:
        placed = read_stations(_STATIONS.validate_python(places), task.store)
        total = self.members
        chunks = [replace(chunk, sites=_sites(chunk, placed), total=total) for chunk in self.chunks]
        sites = [site for chunk in chunks for site in chunk.sites]
        lost = [name for chunk in chunks for name in chunk.names if placed and name not in placed]
        notice = Notice("unknown_stations", f"`stations` does not place {listing(lost)}.")
        on_grid = len({site.get("cell", -1) for site in sites} - {-1}) == total
        context = {
            "members": total,
            "axes": [axis for axis in ("lon", "lat", "x", "y") if any(axis in s for s in sites)],
            "grid": self.grid if on_grid else None,
            "warnings": [notice] if lost else [],
        }
        payloads = [to_bytes({"options": options, "share": chunk}) for chunk in chunks]
        return Output(datasets=self.staged, chunks=payloads, context=context)


def _sites(chunk: Chunk, placed: dict[str, Site]) -> list[Site]:
    if not placed:
        return chunk.sites
    return [s | placed.get(name, {}) for name, s in zip(chunk.names, chunk.sites, strict=True)]


def divide_series(task: Task, sent: Any, variables: Collection[str], effort: float) -> JobChunks:
    """Inline series are passed on as they were sent, since the API has checked them."""
    if "dataset" not in sent:
        return JobChunks(
            tuple(chunking.chunk_inline(sent if isinstance(sent, list) else [sent], effort))
        )
    spec, staged = _SERIES.validate_python(sent), []

    def stage(table: Table, like: Manifest) -> tuple[str, Manifest]:
        parts: list[Part] = []
        staged.append(
            NewDataset(new_id(), None, write_copy(table, like, parts.append), parts, True)
        )
        return staged[-1].id, staged[-1].manifest

    if isinstance(spec, SeriesByGroup):
        chunks = chunking.chunk_groups(spec, task.store, variables, effort, stage)
    elif isinstance(spec, SeriesInColumns):
        chunks = chunking.chunk_columns(spec, task.store, variables, effort)
    else:
        assert isinstance(spec, StoredSeries)
        chunks = chunking.chunk_stored(spec, task.store)
    return JobChunks(tuple(chunks), tuple(staged), task.store.manifest(spec.dataset).grid)


def divide_fits(task: Task, source: str, single: bool, effort: float) -> JobChunks:
    job_id = (split_member_id(source) or (source,))[0]
    with task.database.reading() as connection:
        grid = jobs.context_of(connection, jobs.find(connection, None, job_id).id).get("grid")
        found = fits.members(connection, job_id, -1, 2**31 - 1, {"id": source if single else None})
    if not found:
        detail = "That job stored no fits. Name a batch, a selection or a comparison."
        raise StormtailError("invalid_request", detail).within("batch")
    chunks = [
        Chunk(
            cut.start,
            [row.name or "series 1" for row in found[cut]],
            [row.site or {} for row in found[cut]],
            {"fits": [row.id for row in found[cut]]},
        )
        for cut in chunking.cuts([row.n or 1 for row in found], effort)
    ]
    return JobChunks(tuple(chunks), grid=grid)


def with_station_fits(
    task: Task, division: JobChunks, options: StationFitOptions
) -> tuple[JobChunks, int | None]:
    """Each member gets its station's fit and place, all from one version. Also returns that version."""
    with task.database.reading() as connection:
        if options.atlas:
            among = stations.in_atlas(connection, options.atlas, options.version)
        else:
            among = stations.in_job(
                connection, options.fit or options.batch or "", bool(options.fit)
            )
    only = next(iter(among.ids), None) if options.fit and division.members == 1 else None

    def with_fits(chunk: Chunk) -> Chunk:
        names = [only] if only else chunk.names
        found = [own if isinstance(own, str) else failure(own) for own in map(among.id_of, names)]
        placed = ({a: x for a, x in among.sites.get(n, {}).items() if a != "cell"} for n in names)
        sites = [site | own for site, own in zip(placed, chunk.sites, strict=True)]
        return replace(chunk, station_fits=found, sites=sites)

    chunks = tuple(map(with_fits, division.chunks))
    return replace(division, chunks=chunks, grid=None), among.atlas.version if among.atlas else None
