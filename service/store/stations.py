"""Find each station's fit, in an atlas or in a job."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select

from service.store import atlases, jobs
from service.store import fits as fit_store
from service.store.ids import not_found
from service.store.tables import atlas_fits, fits
from stormtail.data.tables.sites import Site
from stormtail.fitting.fitted import StationFit
from stormtail.prediction.conditions import Asked
from stormtail.schema.atlas import AtlasVersion
from stormtail.schema.errors import StormtailError, quote

_AT_ONCE = 5_000


@dataclass(frozen=True)
class Stations:
    """Each has the id of its fit, or the reason why it has none."""

    ids: dict[str, str | StormtailError]
    sites: dict[str, Site]
    holder: str
    atlas: AtlasVersion | None = None

    def id_of(self, name: str) -> str | StormtailError:
        return self.ids.get(name) or atlases.lacking(name, self.holder)


def in_atlas(connection: Connection, name: str, version: int | None) -> Stations:
    edition = atlases.find(connection, name, version)
    query = select(atlas_fits.c.station, fits.c.id, fits.c.site).where(edition.own_fits)
    query = query.join_from(atlas_fits, fits, fits.c.id == atlas_fits.c.fit_id)
    rows = connection.execute(query.order_by(atlas_fits.c.position)).all()
    ids, sites = {row[0]: row[1] for row in rows}, {row[0]: row[2] for row in rows if row[2]}
    return Stations(ids, sites, atlases.describe(edition), edition.info)


def in_job(connection: Connection, source: str, single: bool = False) -> Stations:
    """Of a batch or an analysis or, if `single`, of one fit."""
    job = jobs.find(connection, None, atlases.job_of(source))
    query = select(fits.c.name, fits.c.id, fits.c.site, fits.c.error)
    query = query.where(fits.c.id == source if single else atlases.of_stations(job))
    ids: dict[str, Any] = {}
    sites = {}
    for own, fit_id, site, error in connection.execute(query.order_by(fits.c.position)):
        name = own or "series 1"
        if name in ids:
            detail = f"Several fits are named {quote(name)}. Give each series its own name."
            ids[name] = StormtailError("conflict", detail)
        elif error:
            ids[name] = StormtailError("not_found", f"Its fit failed. {error['detail']}")
        else:
            ids[name] = fit_id
        sites[name] = site or {}
    return Stations(ids, sites, f"The {'fit' if single else 'job'} {source}")


def load(
    connection: Connection, ids: Sequence[str | StormtailError], at: Sequence[Asked] | None
) -> list[StationFit | StormtailError]:
    wanted = [own for own in ids if isinstance(own, str)]
    found: dict[str, StationFit] = {}
    for start in range(0, len(wanted), _AT_ONCE):
        found |= fit_store.load_station_fits(connection, wanted[start : start + _AT_ONCE], at)
    return [found.get(own) or not_found("fit", own) if isinstance(own, str) else own for own in ids]
