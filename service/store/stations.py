"""Find each station's fit, in an atlas or in a job."""

from collections.abc import Sequence

from sqlalchemy import Connection, select

from service.store import atlases, jobs
from service.store import fits as fit_store
from service.store.ids import not_found
from service.store.tables import atlas_fits, fits
from stormtail.analyses.core.matching import FittedStations
from stormtail.fitting.fitted import StationFit
from stormtail.prediction.conditions import Asked
from stormtail.schema.errors import StormtailError

_AT_ONCE = 5_000


def in_atlas(connection: Connection, edition: atlases.Edition) -> FittedStations:
    query = select(atlas_fits.c.station, fits.c.id, fits.c.site).where(edition.own_fits)
    query = query.join_from(atlas_fits, fits, fits.c.id == atlas_fits.c.fit_id)
    rows = connection.execute(query.order_by(atlas_fits.c.position)).all()
    ids, sites = {row[0]: row[1] for row in rows}, {row[0]: row[2] for row in rows if row[2]}
    return FittedStations(ids, sites, atlases.describe(edition))


def in_job(connection: Connection, source: str, single: bool = False) -> FittedStations:
    """Of a batch or an analysis or, if `single`, of one fit."""
    job = jobs.find(connection, None, atlases.job_of(source))
    query = select(fits.c.name, fits.c.id, fits.c.site, fits.c.error)
    query = query.where(fits.c.id == source if single else atlases.of_stations(job))
    found = (
        (
            name or "series 1",
            site or {},
            StormtailError(error["code"], error["detail"]) if error else fit_id,
        )
        for name, fit_id, site, error in connection.execute(query.order_by(fits.c.position))
    )
    return FittedStations.of(found, f"The {'fit' if single else 'job'} {source}")


def load(
    connection: Connection, ids: Sequence[str | StormtailError], at: Sequence[Asked] | None
) -> list[StationFit | StormtailError]:
    wanted = [own for own in ids if isinstance(own, str)]
    found: dict[str, StationFit] = {}
    for start in range(0, len(wanted), _AT_ONCE):
        found |= fit_store.load_station_fits(connection, wanted[start : start + _AT_ONCE], at)
    return [found.get(own) or not_found("fit", own) if isinstance(own, str) else own for own in ids]
