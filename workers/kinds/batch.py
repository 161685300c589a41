"""One model on many series."""

from service.requests import BatchResult
from service.store import fits
from service.store.fit_rows import FitToStore, fit_rows
from service.store.ids import member_id
from stormtail.data.tables.chunks import Chunk, Cutter, load_chunk
from stormtail.data.tables.division import divide_series
from stormtail.fitting.pipeline import fit_members
from workers.chunks import Staging
from workers.kinds.fit import fit_options, plan_of
from workers.task import Output, Task


def start(task: Task) -> Output:
    plan = plan_of(task, options := fit_options(body := task.body()))
    staging, cutter = Staging(), Cutter(plan.effort, fewest=2 * task.slots())
    division = divide_series(body["series"], task.store, plan.model.variables, cutter, staging)
    return staging.output(task, division, options, body.get("stations"))


def fit_chunk(task: Task) -> Output:
    payload, job_id = task.payload(), task.claim.job_id
    plan, chunk = plan_of(task, payload["options"]), Chunk(**payload["share"])
    outcomes = fit_members(load_chunk(chunk, task.store, plan.model.variables), plan)
    members = (
        FitToStore(member_id(job_id, position), position, name, outcome, site)
        for position, (name, outcome, site) in enumerate(
            zip(chunk.names, outcomes, chunk.sites, strict=True), chunk.first
        )
    )
    return Output(fit_rows(job_id, members))


def conclude(task: Task) -> Output:
    context = task.context()
    with task.database.reading() as connection:
        failures = fits.failures(connection, task.claim.job_id)
    failed = sum(failures.values())
    result = BatchResult(
        context["members"], context["members"] - failed, failed, failures, context["warnings"]
    )
    return Output(final=True, result=result)
