"""Read a table of an analysis from the store."""

from dataclasses import dataclass, replace

from service.store import jobs, pages
from service.store.database import Database
from stormtail.analyses import ANALYSES
from stormtail.reports.analysis_rows import TableRows, analysis_sheet
from stormtail.reports.sheet import Sheet


@dataclass(frozen=True)
class AnalysisTable:
    job_id: str
    name: str

    def open(self, database: Database) -> Sheet:
        with database.reading() as connection:
            table = pages.table_of(connection, self.job_id, self.name)
            grid = jobs.context_of(connection, self.job_id).get("grid")
            job = jobs.find(connection, None, self.job_id)
        rows = TableRows(table.path, lambda: table.pages(database), len(table), table.units)
        return replace(analysis_sheet(ANALYSES[job.kind], rows, grid), request=job.request)
