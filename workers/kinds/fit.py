"""One model on one series."""

from typing import Any

from service.store.fit_rows import FitToStore, fit_rows
from stormtail.data.tables.select import read_series
from stormtail.fitting.pipeline import fit_member
from stormtail.fitting.plan import Plan, make_plan
from stormtail.schema.base import validate
from stormtail.schema.fit import FitSpec
from stormtail.schema.series import InlineSeries, StoredSeries
from workers.task import Output, Task


def fit_options(body: dict[str, Any]) -> dict[str, Any]:
    return {name: body[name] for name in FitSpec.model_fields if name in body}


def plan_of(task: Task, body: dict[str, Any]) -> Plan:
    return make_plan(
        validate(FitSpec, fit_options(body)).with_usual_interval(task.settings.default_interval)
    )


def run(task: Task) -> Output:
    body, claim = task.body(), task.claim
    plan, sent = plan_of(task, body), body["series"]
    # The API has checked the values, which for a long series takes as long as the fit.
    spec = (
        validate(StoredSeries, sent) if "dataset" in sent else InlineSeries.model_construct(**sent)
    )
    fitted = fit_member(read_series(spec, task.store, plan.model.variables), plan)
    return Output(
        fit_rows(claim.job_id, [FitToStore(claim.job_id, 0, claim.name, fitted)]), final=True
    )
