"""The life of one task: claim it, compute, and store the outcome if the claim still holds."""

import logging
import time

from sqlalchemy.exc import InterfaceError, OperationalError

from service import logs
from service.queue.broker import Broker
from service.settings import Settings
from service.store import datasets, jobs, pages, tasks
from service.store.database import Database, disk_fault
from service.store.tasks import Claim
from stormtail.schema.errors import INTERNAL, StormtailError
from workers.kinds import STAGES
from workers.task import Output, Task
from workers.watchdog import Watchdog

logger = logging.getLogger(__name__)


class Runner:
    def __init__(self, settings: Settings, database: Database, broker: Broker) -> None:
        self._settings, self._database, self._broker = settings, database, broker
        self._watchdog = Watchdog(settings, database, self._time_out)

    def run(self, job_id: str, number: int) -> None:
        logs.job_id.set(job_id)
        try:
            with self._database.writing() as connection:
                claim = tasks.claim(connection, job_id, number)
            if claim is not None:
                self._work(claim)
        except (OperationalError, InterfaceError) as error:
            logger.warning(
                "The database failed, so the sweeper will retry job %s: %s", job_id, error
            )

    def _work(self, claim: Claim) -> None:
        started = time.perf_counter()
        try:
            with self._watchdog.watching(claim):
                output = STAGES[claim.collection, claim.stage](
                    Task(
                        self._database.within(claim.workspace),
                        claim,
                        self._settings.default_interval,
                    )
                )
            self._store(claim, output)
            logger.info(
                "Done.",
                extra={"stage": claim.stage, "seconds": round(time.perf_counter() - started, 4)},
            )
        except (OperationalError, InterfaceError) as error:
            if (full := disk_fault(error)) is None:
                raise
            self._fail(claim, full)
        except StormtailError as error:
            self._fail(claim, error)
        except MemoryError:
            detail = "The worker ran out of memory. Send the job in smaller parts."
            self._fail(claim, StormtailError("too_large", detail))
        except Exception:
            logger.exception("Job %s met a fault in Stormtail.", claim.job_id)
            self._fail(claim, INTERNAL)

    def _store(self, claim: Claim, output: Output) -> None:
        with self._database.within(claim.workspace).writing() as connection:
            if not tasks.release(connection, claim):
                return
            for rows in output.rows:
                rows.insert(connection)
            for dataset in output.datasets:
                datasets.store(connection, dataset, claim.job_id)
            if output.context:
                jobs.store_context(connection, claim.job_id, output.context)
            if claim.stage == "conclude" and output.final:
                pages.drop_pieces(connection, claim.job_id)
            if not output.final:
                messages = tasks.advance(connection, claim, output.chunks)
            else:
                messages = (
                    []
                    if jobs.end(connection, claim.job_id, "succeeded", result=output.result)
                    else None
                )
            if messages is None:  # it was cancelled at the last moment
                connection.rollback()
                return
        self._broker.publish(messages)
        if output.final:
            self._broker.announce(claim.job_id)

    def _fail(self, claim: Claim, error: StormtailError) -> None:
        logger.info(
            "Failed.", extra={"job_id": claim.job_id, "stage": claim.stage, "code": error.code}
        )
        with self._database.writing() as connection:
            if tasks.release(connection, claim):
                jobs.end(connection, claim.job_id, "failed", error=error)
        self._broker.announce(claim.job_id)

    def _time_out(self, claim: Claim) -> None:
        detail = (
            f"The job ran past the limit of {self._settings.time_limit:g} s. Simplify the model, "
            "take "
            "blocks or peaks, or ask the operator to raise STORMTAIL_TIME_LIMIT."
        )
        self._fail(claim, StormtailError("time_limit", detail))
