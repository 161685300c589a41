"""The life of one task: claim it, compute, and store the outcome if the claim still holds."""

import gc
import logging
import time

from service import logs
from service.queue.broker import Broker
from service.settings import Settings
from service.store import datasets, jobs, pages, tasks
from service.store.database import Database
from service.store.faults import OUTAGES, is_disk_full, storage_fault
from service.store.tasks import Claim
from stormtail.schema.errors import INTERNAL, StormtailError
from workers.kinds import STAGES
from workers.pool_state import PoolState
from workers.task import Output, Task
from workers.watchdog import Watchdog

_SLOT_PATIENCE, _IDLE_PATIENCE = 0.05, 0.25
"""Seconds that a process waits for a slot. The longer is for one that found no small job last time."""
_GOING_ON_SECONDS = 5.0
"""Well within what Celery's own time limit allows a message beyond ours."""
logger = logging.getLogger(__name__)


class Runner:
    def __init__(self, settings: Settings, broker_url: str, pool: PoolState) -> None:
        self._settings, self._pool = settings, pool
        self._database = Database(settings.database, for_worker=True)
        self._broker = Broker(broker_url, settings)
        self._watchdog = Watchdog(settings, self._database, self._broker, pool, self._time_out)
        self._patience = _SLOT_PATIENCE

    def run(self) -> None:
        """Answer one message. After a task that leaves its job unfinished, go straight on to the next."""
        deadline = time.monotonic() + _GOING_ON_SECONDS
        try:
            claim = self._claim()
            while claim:
                added = self._work(claim)
                gc.collect(0)
                if added is None or not self._pool.has_slot or time.monotonic() > deadline:
                    self._pool.leave_slot()  # for whichever process gets the next message
                    self._broker.publish(added or 0)
                    break
                self._broker.publish(max(added - 1, 0))
                claim = self._claim()
        except OUTAGES as error:
            logger.warning("The database failed, so the sweeper will retry the task: %s", error)
        finally:
            self._pool.leave_slot()

    def _claim(self) -> Claim | None:
        """If this process may take none of the tasks that wait, it passes the message on."""
        pool = self._pool
        spare = not pool.take_slot(self._patience)
        with self._database.writing() as connection:
            stopping = pool.stopping_for is not None
            claim = None if stopping else tasks.claim(connection, pool.last_workspace, spare)
            left = not claim and (spare or stopping) and tasks.any_with(connection, "queued")
        self._patience = _IDLE_PATIENCE if left else _SLOT_PATIENCE
        if claim:
            pool.last_workspace = claim.workspace
            logs.job_id.set(claim.job_id)
        elif left:
            self._broker.publish(1)
        return claim

    def _work(self, claim: Claim) -> int | None:
        """The number of tasks that it added, or None if its job goes no further here."""
        started = time.perf_counter()
        try:
            with self._watchdog.watching(claim):
                output = STAGES[claim.collection, claim.stage](
                    Task(self._database.within(claim.workspace), claim, self._settings)
                )
            added = self._store(claim, output)
        except OUTAGES as error:
            if not is_disk_full(error):
                raise
            self._fail(claim, storage_fault(error))
        except StormtailError as error:
            self._fail(claim, error)
        except MemoryError:
            detail = "The worker ran out of memory. Send the job in smaller parts."
            self._fail(claim, StormtailError("too_large", detail))
        except Exception:
            logger.exception("Job %s met a fault in Stormtail.", claim.job_id)
            self._fail(claim, INTERNAL)
        else:
            seconds = round(time.perf_counter() - started, 4)
            logger.info("Done.", extra={"stage": claim.stage, "seconds": seconds})
            return added
        return None

    def _store(self, claim: Claim, output: Output) -> int | None:
        with self._database.within(claim.workspace).writing(adding=True) as connection:
            if not tasks.release(connection, claim):
                return None
            for rows in output.rows:
                rows.insert(connection)
            for dataset in output.datasets:
                datasets.store(connection, dataset, claim.job_id)
            if output.context:
                jobs.store_context(connection, claim.job_id, output.context)
            if claim.stage == "conclude" and output.final:
                pages.drop_pieces(connection, claim.job_id)
            if output.final:
                ended = jobs.end(connection, claim.job_id, "succeeded", result=output.result)
                following = 0 if ended else None
            else:
                following = tasks.advance(connection, claim, output.chunks)
            if following is None:  # it was cancelled at the last moment
                connection.rollback()
                return None
        if not output.final:
            return following
        self._pool.leave_slot()
        self._broker.announce(claim.job_id)
        return None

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
            "take blocks or peaks, or ask the operator to raise STORMTAIL_TIME_LIMIT."
        )
        self._fail(claim, StormtailError("time_limit", detail))
