"""Atlases: named and versioned sets of the fits that are in force."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, delete, insert, select
from sqlalchemy.dialects import postgresql, sqlite

from service.store import jobs as job_store
from service.store.bulk import insert_rows
from service.store.database import AnyRow, now, workspace_of
from service.store.ids import new_id, not_found, split_member_id
from service.store.tables import atlas_fits, atlas_versions, atlases, fits, jobs
from stormtail.analyses.core.matching import lacking_station
from stormtail.schema.atlas import AtlasVersion, Publication
from stormtail.schema.errors import StormtailError, count, listing, quote


class Edition(NamedTuple):
    """One version of one atlas."""

    atlas_id: str
    info: AtlasVersion

    @property
    def own_fits(self) -> ColumnElement[bool]:
        return (atlas_fits.c.atlas_id == self.atlas_id) & (
            atlas_fits.c.version == self.info.version
        )


class _FitRow(NamedTuple):
    atlas_id: str
    version: int
    station: str
    position: int
    fit_id: str
    job_id: str


def _versions(connection: Connection) -> Select[Any]:
    own = (atlas_versions.c[name] for name in ("version", "stations", "note", "created_at"))
    query = select(atlases.c.id, atlases.c.name, *own).join_from(atlases, atlas_versions)
    return query.where(atlases.c.workspace == workspace_of(connection))


def _edition(row: AnyRow) -> Edition:
    info = AtlasVersion(row.name, row.version, row.stations, row.note, row.created_at)
    return Edition(row.id, info)


def find(connection: Connection, name: str, version: int | None = None) -> Edition:
    """The current version, unless one is named."""
    wanted = atlas_versions.c.version == (version or atlases.c.version)
    if row := connection.execute(
        _versions(connection).where(atlases.c.name == name, wanted)
    ).first():
        return _edition(row)
    if version is None:
        raise not_found("atlas", name)
    detail = f"The atlas {quote(name)} has versions up to {find(connection, name).info.version}."
    raise StormtailError("not_found", f"There is no version {version}. {detail}")


def listed(connection: Connection, after: str, limit: int) -> list[AtlasVersion]:
    current = atlas_versions.c.version == atlases.c.version, atlases.c.name > after
    query = _versions(connection).where(*current).order_by(atlases.c.name).limit(limit)
    return [_edition(row).info for row in connection.execute(query)]


def history(
    connection: Connection, name: str, before: int | None, limit: int
) -> list[AtlasVersion]:
    query = _versions(connection).where(atlases.c.id == find(connection, name).atlas_id)
    query = query.where(atlas_versions.c.version < before) if before else query
    rows = connection.execute(query.order_by(atlas_versions.c.version.desc()).limit(limit))
    return [_edition(row).info for row in rows]


def fit_ids(connection: Connection, edition: Edition) -> dict[str, str]:
    """By station, in the order of publication."""
    query = select(atlas_fits.c.station, atlas_fits.c.fit_id).where(edition.own_fits)
    return dict(connection.execute(query.order_by(atlas_fits.c.position)).all())


def fit_id(connection: Connection, edition: Edition, station: str) -> str:
    query = select(atlas_fits.c.fit_id).where(edition.own_fits, atlas_fits.c.station == station)
    if (found := connection.scalar(query)) is None:
        raise lacking_station(station, describe(edition))
    return found


def describe(edition: Edition) -> str:
    return f"Version {edition.info.version} of the atlas {quote(edition.info.name)}"


def remove(connection: Connection, name: str) -> None:
    connection.execute(delete(atlases).where(atlases.c.id == find(connection, name).atlas_id))


def job_of(fit: str) -> str:
    return (split_member_id(fit) or (fit,))[0]


def of_stations(job: Any) -> ColumnElement[bool]:
    """A job's fits, less any that an analysis made of all its stations together."""
    own = fits.c.job_id == job.id
    return own & fits.c.name.is_not(None) if job.collection == "analyses" else own


def _fits_of(connection: Connection, request: Publication) -> dict[str, str]:
    job = job_store.find(connection, None, job_of(request.batch or request.fit or ""))
    held = select(jobs.c.status).where(jobs.c.id == job.id).with_for_update(read=True)
    if (status := connection.scalar(held)) != "succeeded":
        detail = f"The job's status is {status}. Publish one that has succeeded."
        raise StormtailError("conflict", detail)
    own = fits.c.id == request.fit if request.fit else of_stations(job)
    query = select(fits.c.name, fits.c.id).where(own, fits.c.status == "succeeded")
    rows: Sequence[AnyRow] = connection.execute(query.order_by(fits.c.position)).all()
    if not rows:
        detail = (
            "That holds no fit that succeeded. Give a fit's id as `fit`, or a batch's as `batch`."
        )
        raise StormtailError("conflict", detail)
    names = [request.station or name for name, _ in rows]
    if None in names:
        raise StormtailError(
            "invalid_request", "The fit has no name. Give its `station`.", "station"
        )
    if twice := [quote(name) for name, times in Counter(names).items() if times > 1]:
        detail = f"Several fits are named {listing(twice, 5)}. An atlas has one for each station."
        raise StormtailError("conflict", detail)
    return {name: row[1] for name, row in zip(names, rows, strict=True)}


def _next_version(connection: Connection, name: str) -> tuple[str, int]:
    """It locks the atlas, so publishers take turns."""
    dialect: Any = sqlite if connection.dialect.name == "sqlite" else postgresql
    first = {"id": new_id(), "workspace": workspace_of(connection), "name": name, "version": 1}
    statement = dialect.insert(atlases).values(first)
    statement = statement.on_conflict_do_update(
        index_elements=["workspace", "name"], set_={"version": atlases.c.version + 1}
    )
    atlas_id, version = connection.execute(
        statement.returning(atlases.c.id, atlases.c.version)
    ).one()
    return atlas_id, version


def publish(connection: Connection, name: str, request: Publication) -> AtlasVersion:
    earlier = find(connection, name, request.version) if request.version else None
    atlas_id, version = _next_version(connection, name)
    if earlier and earlier.atlas_id != atlas_id:  # it was deleted meanwhile
        raise not_found("atlas", name)
    stations = fit_ids(connection, earlier) if earlier else _fits_of(connection, request)
    before = fit_ids(connection, find(connection, name, version - 1)) if version > 1 else {}
    lost = {station: fit for station, fit in before.items() if station not in stations}
    missing = request.missing or ("drop" if earlier else "refuse")
    if lost and missing == "refuse":
        raise StormtailError(
            "conflict",
            f"{count(len(lost), 'station')} of version {version - 1} would have no fit: "
            f'{listing([*map(quote, lost)], 20)}. Fit them, or send "missing": "keep" or "drop".',
        )
    stations |= lost if missing == "keep" else {}
    row = {
        "atlas_id": atlas_id,
        "version": version,
        "stations": len(stations),
        "note": request.note,
    }
    connection.execute(insert(atlas_versions).values(created_at=now(connection)), row)
    rows = [
        _FitRow(atlas_id, version, station, position, fit, job_of(fit))
        for position, (station, fit) in enumerate(stations.items())
    ]
    insert_rows(connection, atlas_fits, rows)
    return find(connection, name, version).info
