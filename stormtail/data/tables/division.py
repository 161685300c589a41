"""The members of a job, divided into chunks and given their places."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from stormtail.data.tables import chunks as chunking
from stormtail.data.tables.chunks import Chunk, Cutter, Stage
from stormtail.data.tables.dataset import DatasetStore
from stormtail.data.tables.sites import Site, read_stations
from stormtail.schema.errors import Notice, listing
from stormtail.schema.series import AnySeries, SeriesByGroup, SeriesInColumns, Stations

_SERIES: TypeAdapter[Any] = TypeAdapter(AnySeries)
_STATIONS: TypeAdapter[Any] = TypeAdapter(Stations | None)


@dataclass(frozen=True)
class Division:
    chunks: tuple[Chunk, ...] = ()
    grid: dict[str, Any] | None = None

    @property
    def members(self) -> int:
        return sum(len(chunk.names) for chunk in self.chunks)

    def then(self, other: "Division", group: str | None = None) -> "Division":
        before = self.members
        later = (replace(chunk, first=before + chunk.first, group=group) for chunk in other.chunks)
        return Division((*self.chunks, *later), self.grid or other.grid)

    def across(self, columns: Collection[str]) -> "Division":
        """With its grid less the dimensions of these columns, such as that of an ensemble's members."""
        if not self.grid:
            return self
        variables, sizes = self.grid["variables"], dict(self.grid["dimensions"])
        gone = {*columns, *(d for v in variables if v["name"] in columns for d in v["dimensions"])}
        kept = {name: size for name, size in sizes.items() if name not in gone}
        if kept == sizes:
            return self
        grid = self.grid | {
            "dimensions": [*map(list, kept.items())],
            "variables": [v for v in variables if gone.isdisjoint(v["dimensions"])],
        }
        shape = [kept.get(name, 1) for name in sizes]
        cells = np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), [*sizes.values()]).flat

        def moved(site: Site) -> Site:
            return site | {"cell": int(cells[int(site["cell"])])} if "cell" in site else site

        chunks = (replace(chunk, sites=[*map(moved, chunk.sites)]) for chunk in self.chunks)
        return Division(tuple(chunks), grid)

    def placed(self, stations: Any, store: DatasetStore) -> tuple[list[Chunk], dict[str, Any]]:
        """The chunks with the request's `stations`, and what the job must know of them all."""
        placed, total = read_stations(_STATIONS.validate_python(stations), store), self.members
        chunks = [replace(chunk, sites=_sites(chunk, placed), total=total) for chunk in self.chunks]
        sites = [site for chunk in chunks for site in chunk.sites]
        lost = [name for chunk in chunks for name in chunk.names if placed and name not in placed]
        notice = Notice("unknown_stations", f"`stations` does not place {listing(lost)}.")
        known = set().union(*sites)
        on_grid = "cell" in known and len({site.get("cell") for site in sites} - {None}) == total
        return chunks, {
            "members": total,
            "axes": [axis for axis in ("lon", "lat", "x", "y") if axis in known],
            "grid": self.grid if on_grid else None,
            "warnings": [notice] if lost else [],
        }


def _sites(chunk: Chunk, placed: dict[str, Site]) -> list[Site]:
    if not placed:
        return chunk.sites
    return [s | placed.get(name, {}) for name, s in zip(chunk.names, chunk.sites, strict=True)]


def divide_series(
    sent: Any, store: DatasetStore, variables: Collection[str], cutter: Cutter, stage: Stage
) -> Division:
    """Inline series are passed on as they were sent, since they have been checked."""
    if "dataset" not in sent:
        return _divide_list(sent if isinstance(sent, list) else [sent], cutter)
    spec = _SERIES.validate_python(sent)
    if isinstance(spec, SeriesByGroup):
        chunks = chunking.chunk_groups(spec, store, variables, cutter, stage)
    elif isinstance(spec, SeriesInColumns):
        chunks = chunking.chunk_columns(spec, store, variables, cutter)
    else:
        chunks = chunking.chunk_stored(spec, store)
    return Division(tuple(chunks), store.manifest(spec.dataset).grid)


def _divide_list(members: list[dict[str, Any]], cutter: Cutter) -> Division:
    chunks: list[Chunk] = []
    for stored, run in groupby(enumerate(members), lambda item: "dataset" in item[1]):
        positions, some = zip(*run, strict=True)
        if not stored:
            chunks += chunking.chunk_inline(list(some), cutter, positions[0])
            continue
        for position, sent in zip(positions, some, strict=True):
            chunks.append(Chunk(position, [sent.get("name") or sent["value"]], [{}], sent))
    return Division(tuple(chunks))
