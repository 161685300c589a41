"""Accept a job: commit it, then publish it, then wait for it if asked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from service import logs
from service.api.context import Context, Services
from service.api.job_views import once_ended
from service.api.parameters import IdempotencyKey, Wait
from service.api.replies import reply
from service.queue import webhooks
from service.requests import JobRequest
from service.store import jobs
from service.store.ids import new_id
from service.store.jobs import ACTIVE, Collection, Submission
from stormtail.schema.encoding import echo

Check = Callable[[], Mapping[str, Any]]
"""Refuses a faulty request, or gives the fields whose defaults are worked out from the others."""


def submission_replies(model: Any) -> dict[str, Any]:
    """For OpenAPI."""
    ended = {"model": model, "description": "The job ended within `wait`. Look at its `status`."}
    described = {"response_description": "Accepted. Follow `Location`."}
    return {"status_code": 202, "response_model": model, "responses": {201: ended}} | described


@dataclass(frozen=True)
class JobSubmitter:
    services: Services
    request: Request
    wait: float
    idempotency_key: str | None

    async def accept(
        self, collection: Collection, kind: str, body: JobRequest, check: Check
    ) -> Response:
        services, raw = self.services, await self.request.body()
        fresh = new_id()
        job_id = await run_in_threadpool(self._commit, fresh, collection, kind, body, raw, check)
        logs.job_id.set(job_id)
        with services.waiters.watch(job_id) as ended:
            if job_id == fresh:
                services.publisher.submit(services.broker.publish, 1)
            else:  # a retry, whose job may be long over
                ended.set()
            job = await once_ended(services, collection, job_id, self.wait, ended)
        status = 201 if self.wait and job.status not in ACTIVE else 202
        return reply(job, status, {"Location": f"/v1/{collection}/{job_id}"})

    def _commit(
        self,
        job_id: str,
        collection: Collection,
        kind: str,
        body: JobRequest,
        raw: bytes,
        check: Check,
    ) -> str:
        services, key = self.services, self.idempotency_key
        if key:  # before the check, since what the first attempt named may be gone
            with services.database.reading() as connection:
                if first := jobs.first_attempt(connection, key, jobs.fingerprint_of(kind, raw)):
                    return first
        shown = echo(body.model_copy(update=check()), f"/v1/{collection}/{job_id}/request")
        url = body.callback_url
        url = None if url is None else str(webhooks.allowed(url, services.settings))
        caller = services.caller.key_id
        submission = Submission(
            job_id, collection, kind, shown["name"], shown, raw, key, caller, url, body.keep_days
        )
        return jobs.create(services.database, submission, services.settings.max_queued_jobs)


async def _intake(
    services: Context, request: Request, wait: Wait = 0, key: IdempotencyKey = None
) -> JobSubmitter:
    return JobSubmitter(services, request, wait, key)


Accepting = Annotated[JobSubmitter, Depends(_intake)]
