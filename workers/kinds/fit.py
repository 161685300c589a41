"""One model on one series."""

import orjson

from service.requests import FitRequest
from service.store import jobs
from service.store.database import Database
from service.store.fit_rows import Member, fit_rows
from service.store.tasks import Claim
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import make_plan
from stormtail.series.inline import read_inline
from stormtail.spec.base import validate
from workers.output import Output


def run(database: Database, claim: Claim) -> Output:
    with database.reading() as connection:
        request = validate(FitRequest, orjson.loads(jobs.body_of(connection, claim.job_id)))
    plan = make_plan(request)
    fitted = fit_one(read_inline(request.series, plan.model.variables), plan)
    return Output(fit_rows(claim.job_id, [Member(claim.job_id, 0, claim.name, fitted)]))
