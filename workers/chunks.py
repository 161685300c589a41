"""Cut a job on many series or fits into chunks, and take one up again."""

from dataclasses import dataclass, field
from typing import Any

from service.store import atlases, fits, jobs, stations
from service.store.datasets import NewDataset
from service.store.ids import new_id, split_member_id
from stormtail.analyses.core.matching import FittedStations
from stormtail.analyses.core.requests import StationFitOptions
from stormtail.data.tables.chunks import Chunk, Cutter
from stormtail.data.tables.division import Division
from stormtail.data.tables.manifest import Manifest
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


def fitted_stations(task: Task, options: StationFitOptions) -> tuple[FittedStations, int | None]:
    """Those of an atlas are all from one version, which is returned too."""
    with task.database.reading() as connection:
        if options.atlas:
            edition = atlases.find(connection, options.atlas, options.version)
            return stations.in_atlas(connection, edition), edition.info.version
        source = options.fit or options.batch or ""
        return stations.in_job(connection, source, single=bool(options.fit)), None
