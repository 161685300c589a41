"""Read a table of an analysis from the store."""

from dataclasses import dataclass, replace

from service.store import jobs, pages
from service.store.database import Database
from stormtail.reports.analysis_rows import analysis_sheet
from stormtail.reports.sheet import Sheet


@dataclass(frozen=True)
class AnalysisTable:
    job_id: str
    name: str

    def open(self, database: Database) -> Sheet:
        with database.reading() as connection:
            table = pages.table_of(connection, self.job_id, self.name)
            grid = jobs.context_of(connection, self.job_id).get("grid")
            request = jobs.find(connection, None, self.job_id).request
        return replace(
            analysis_sheet(lambda: table.pages(database), len(table), grid), request=request
        )
