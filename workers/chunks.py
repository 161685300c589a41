"""Cut a job on many series into chunks, and take one up again."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import orjson
from pydantic import TypeAdapter

from service.encoding import to_bytes
from service.store.datasets import NewDataset
from stormtail.errors import Notice, listing
from stormtail.spec.series import AnySeries, SeriesByGroup, SeriesInColumns, Stations, StoredSeries
from stormtail.tables.manifest import Manifest
from stormtail.tables.shares import Share, share_columns, share_groups, share_inline, share_stored
from stormtail.tables.sites import read_stations
from stormtail.tables.table import Table
from workers.task import Output, Task

_SERIES: TypeAdapter[Any] = TypeAdapter(AnySeries)
_STATIONS: TypeAdapter[Any] = TypeAdapter(Stations | None)


def divide(task: Task, body: dict[str, Any], variables: Collection[str], effort: float) -> Output:
    """Inline series are passed on as they were sent, since the API has checked them."""
    sent, staged = body["series"], []

    def stage(table: Table) -> tuple[str, Manifest]:
        staged.append(NewDataset.of(table, "regrouped", None, temporary=True))
        return staged[-1].id, staged[-1].manifest

    spec = _SERIES.validate_python(sent) if "dataset" in sent else None
    if isinstance(spec, SeriesByGroup):
        shares = share_groups(spec, task.library, variables, effort, stage)
    elif isinstance(spec, SeriesInColumns):
        shares = share_columns(spec, task.library, variables, effort)
    elif isinstance(spec, StoredSeries):
        shares = share_stored(spec, task.library)
    else:
        shares = share_inline(sent if isinstance(sent, list) else [sent], effort)
    shares, notices = _at_stations(
        shares, read_stations(_STATIONS.validate_python(body.get("stations")), task.library)
    )

    sites = [site for share in shares for site in share.sites]
    on_grid = spec is not None and len({site.get("cell", -1) for site in sites} - {-1}) == len(
        sites
    )
    context = {
        "members": len(sites),
        "axes": [axis for axis in ("lon", "lat", "x", "y") if any(axis in site for site in sites)],
        "grid": task.library.manifest(spec.dataset).grid if spec and on_grid else None,
        "warnings": notices,
    }
    options = {name: value for name, value in body.items() if name not in ("series", "stations")}
    chunks = [to_bytes({"options": options, "share": share}) for share in shares]
    return Output(datasets=staged, chunks=chunks, context=context)


def _at_stations(
    shares: list[Share], stations: dict[str, dict[str, float]]
) -> tuple[list[Share], list[Notice]]:
    if not stations:
        return shares, []
    placed = [
        replace(
            share,
            sites=[
                site | stations.get(name, {})
                for name, site in zip(share.names, share.sites, strict=True)
            ],
        )
        for share in shares
    ]
    lost = [name for share in shares for name in share.names if name not in stations]
    return placed, [
        Notice("unknown_stations", f"`stations` does not place {listing(lost)}.")
    ] if lost else []


def take_up(task: Task) -> tuple[dict[str, Any], Share]:
    """The request less its series, and this chunk's share of them."""
    payload = orjson.loads(task.claim.payload or b"")
    return payload["options"], Share(**payload["share"])
