"""Cut a job on many series or fits into chunks, and take one up again."""

from dataclasses import dataclass, field, replace
from typing import Any

from service.store import fits, jobs, stations
from service.store.datasets import NewDataset
from service.store.ids import new_id, split_member_id
from stormtail.analyses.core.requests import StationFitOptions
from stormtail.analyses.core.results import failure
from stormtail.data.tables.chunks import Chunk, Cutter
from stormtail.data.tables.division import Division
from stormtail.data.tables.manifest import Manifest
from stormtail.data.tables.station_names import name_finder, place_checker
from stormtail.data.tables.table import Table
from stormtail.data.tables.writer import Part, write_copy
from stormtail.schema.encoding import to_bytes
from stormtail.schema.errors import StormtailError
from workers.task import Output, Task


@dataclass
class Staging:
    """Collects the regrouped copies of datasets that a job needs while it runs."""

    datasets: list[NewDataset] = field(default_factory=list)

    def __call__(self, table: Table, like: Manifest) -> tuple[str, Manifest]:
        parts: list[Part] = []
        own = NewDataset(new_id(), None, write_copy(table, like, parts.append), parts, True)
        self.datasets.append(own)
        return own.id, own.manifest

    def output(
        self, task: Task, division: Division, options: dict[str, Any], stations: Any
    ) -> Output:
        chunks, context = division.placed(stations, task.store)
        payloads = [to_bytes({"options": options, "share": chunk}) for chunk in chunks]
        return Output(datasets=self.datasets, chunks=payloads, context=context)


def divide_fits(task: Task, source: str, single: bool, effort: float) -> Division:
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
        for cut in Cutter(effort).cuts([row.n or 1 for row in found])
    ]
    return Division(tuple(chunks), grid=grid)


def with_station_fits(
    task: Task, division: Division, options: StationFitOptions
) -> tuple[Division, int | None]:
    """Each member gets its station's fit and place, all from one version. Also returns that version."""
    with task.database.reading() as connection:
        if options.atlas:
            among = stations.in_atlas(connection, options.atlas, options.version)
        else:
            among = stations.in_job(
                connection, options.fit or options.batch or "", bool(options.fit)
            )
    only = next(iter(among.ids), None) if options.fit and division.members == 1 else None
    known_as, misplaced = name_finder(among.ids), place_checker(among.sites)

    def with_fits(chunk: Chunk) -> Chunk:
        names = [only] if only else [*map(known_as, chunk.names)]
        ids = (
            misplaced(n, own) or among.id_of(n) for n, own in zip(names, chunk.sites, strict=True)
        )
        found = [own if isinstance(own, str) else failure(own) for own in ids]
        placed = ({a: x for a, x in among.sites.get(n, {}).items() if a != "cell"} for n in names)
        sites = [site | own for site, own in zip(placed, chunk.sites, strict=True)]
        return replace(chunk, station_fits=found, sites=sites)

    chunks = tuple(map(with_fits, division.chunks))
    return replace(division, chunks=chunks, grid=None), among.atlas.version if among.atlas else None
