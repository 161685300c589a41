"""Keep a claim alive while its task computes, and stop the task when it must not go on."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy.exc import SQLAlchemyError

from service.queue.broker import Broker
from service.settings import Settings
from service.store import heartbeats, tasks
from service.store.database import Database
from service.store.tasks import Claim
from workers.pool_state import PoolState

_LONG_SECONDS = 2.0
_LONG_FORECAST_SECONDS = 20.0
"""Even a large forecast must not wait behind a study."""
logger = logging.getLogger(__name__)


@dataclass
class _Watched:
    claim: Claim
    started: float
    beaten: float
    long: bool = False


class Watchdog:
    """Nothing can interrupt compiled code, so a task is stopped by ending its process.

    Celery forks a new one at once, from a parent that is already warm.
    """

    def __init__(
        self,
        settings: Settings,
        database: Database,
        broker: Broker,
        pool: PoolState,
        on_timeout: Callable[[Claim], None],
    ) -> None:
        self._settings, self._database, self._broker, self._pool = settings, database, broker, pool
        self._on_timeout, self._lock = on_timeout, threading.Lock()
        self._current: _Watched | None = None
        threading.Thread(target=self._patrol, daemon=True, name="watchdog").start()

    @contextmanager
    def watching(self, claim: Claim) -> Iterator[None]:
        self._current = _Watched(claim, time.monotonic(), time.monotonic())
        try:
            yield
        finally:
            with self._lock:
                self._current = None

    def _hand_back(self, claim: Claim) -> None:
        with self._database.writing() as connection:
            tasks.hand_back(connection, claim)
        self._broker.publish(1)

    def _patrol(self) -> None:
        next_beat = 0.0
        while True:
            try:
                with self._lock:
                    if self._current and (reason := self._stop_reason(self._current)):
                        job_id = self._current.claim.job_id
                        logger.warning("Stopping a task of job %s, as %s.", job_id, reason)
                        os._exit(0)
                if time.monotonic() >= next_beat and self._pool.stopping_for is None:
                    next_beat = time.monotonic() + heartbeats.EVERY_SECONDS
                    with self._database.writing() as connection:
                        heartbeats.beat(connection, "worker", self._pool.worker_id, os.getpid())
            except SQLAlchemyError as error:
                logger.warning("No heartbeat could be stored: %s", error)
                time.sleep(0.8)
            time.sleep(0.2)

    def _stop_reason(self, task: _Watched) -> str | None:
        settings, claim, moment = self._settings, task.claim, time.monotonic()
        if moment - task.started > settings.time_limit:
            self._on_timeout(claim)
            return "it has passed the time limit"
        if (stopping := self._pool.stopping_for) is not None and stopping > settings.stop_grace:
            self._hand_back(claim)
            return "the worker is stopping; it is queued again"
        allowed = _LONG_FORECAST_SECONDS if claim.kind == "forecast" else _LONG_SECONDS
        if moment - task.started > allowed and not task.long:
            with self._database.writing() as connection:
                tasks.mark_long(connection, claim)
            if not self._pool.take_slot():
                self._hand_back(claim)
                return "it is too long for the spare process; it is queued again"
            task.long = True
        if moment - task.beaten > min(1.0, settings.stale_after / 5):
            task.beaten = moment
            with self._database.writing() as connection:
                if not tasks.beat(connection, claim):
                    return "it is no longer wanted"
        return None
