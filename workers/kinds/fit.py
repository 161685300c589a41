"""One model on one series."""

from service.requests import FitRequest
from service.store.fit_rows import Member, fit_rows
from stormtail.fitting.pipeline import draft_one
from stormtail.fitting.plan import make_plan
from stormtail.spec.base import validate
from stormtail.tables.select import read_series
from workers.task import Output, Task


def run(task: Task) -> Output:
    request, claim = validate(FitRequest, task.body()), task.claim
    plan = make_plan(request)
    fitted = draft_one(read_series(request.series, task.library, plan.model.variables), plan)
    return Output(fit_rows(claim.job_id, [Member(claim.job_id, 0, claim.name, fitted)]), final=True)
