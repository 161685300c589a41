"""Read a version of an atlas from the store. Its fits may be of several jobs and models."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import func, select

from service.exports.batch import columns_of
from service.exports.fews import PiSeries, write_series
from service.store import fits, jobs
from service.store.atlases import Edition
from service.store.database import Database
from service.store.tables import atlas_fits
from service.store.tables import fits as fit_table
from stormtail.reports.batch_rows import level_columns, level_names_of, member_row
from stormtail.reports.sheet import Record, Sheet

_PAGE = 1000
_REQUESTS = 20
"""An atlas that was built one station at a time has thousands."""


@dataclass(frozen=True)
class AtlasResults:
    edition: Edition

    def open(self, database: Database) -> Sheet:
        kinds = atlas_fits.c.job_id, fit_table.c.distribution
        query = select(kinds[0], func.min(fit_table.c.id)).where(self.edition.own_fits)
        query = query.join_from(atlas_fits, fit_table, fit_table.c.id == atlas_fits.c.fit_id)
        with database.reading() as connection:
            examples = connection.execute(query.group_by(*kinds).order_by(*kinds)).all()
            every = [columns_of(connection, job_id, fit_id) for job_id, fit_id in examples]
            job_ids = list(dict.fromkeys(job_id for job_id, _ in examples))
            grid = (
                jobs.context_of(connection, job_ids[0]).get("grid") if len(job_ids) == 1 else None
            )
            requests = {
                own: jobs.find(connection, None, own).request for own in job_ids[:_REQUESTS]
            }
        columns = {name: kind for own in every for name, kind in own.kinds.items()}
        units = {name: text for own in every for name, text in own.units.items()}
        if len({next(iter(own.units.values()), None) for own in every}) > 1:
            columns, units = columns | {"units": "text"}, {}
        info = self.edition.info
        request = {"atlas": info.name, "version": info.version, "jobs": requests}
        return Sheet(columns, self._pages(database), info.stations, grid, units, request)

    def _pages(self, database: Database) -> Iterator[list[Record]]:
        own = atlas_fits.c.station, fit_table.c.id, fit_table.c.site
        query = select(*own).join_from(atlas_fits, fit_table, fit_table.c.id == atlas_fits.c.fit_id)
        query = query.where(self.edition.own_fits).order_by(atlas_fits.c.position)
        with database.reading() as connection:
            left = connection.execute(query).all()
        while left:
            with database.reading() as connection:
                ids = [row[1] for row in left[:_PAGE]]
                ids = ids[: fits.page_length(connection, ids)]
                results = fits.results(connection, ids, covariance=False)
            yield [
                member_row(
                    {
                        "name": name,
                        "id": fit_id,
                        "status": "succeeded",
                        "error": None,
                        **(site or {}),
                    },
                    results[fit_id],
                    level_names_of(results[fit_id]["return_levels"]),
                )
                for name, fit_id, site in left[: len(ids)]
            ]
            left = left[len(ids) :]

    def for_fews(self, database: Database) -> Iterator[bytes]:
        """Each level is a series of one value, at the time of publication."""
        sheet, moment = self.open(database), [self.edition.info.created_at.replace(microsecond=0)]
        levels = level_columns(sheet.columns)
        return write_series(
            [
                PiSeries(row["name"], level, row["units"], moment, [row[level]])
                for row in page
                for level in levels
                if level in row
            ]
            for page in sheet.pages
        )
