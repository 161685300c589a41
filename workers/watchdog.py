"""Keep a claim alive while its task computes, and stop the task when it is no longer wanted."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError

from service.settings import Settings
from service.store import tasks
from service.store.database import Database
from service.store.tasks import Claim

logger = logging.getLogger(__name__)


class Watchdog:
    """Nothing can interrupt compiled code, so a task is stopped by ending its process.

    Celery forks a new one at once, from a parent that is already warm.
    """

    def __init__(
        self, settings: Settings, database: Database, on_timeout: Callable[[Claim], None]
    ) -> None:
        self._settings, self._database, self._on_timeout = settings, database, on_timeout
        self._lock = threading.Lock()
        self._current: tuple[Claim, float] | None = None
        threading.Thread(target=self._patrol, daemon=True, name="watchdog").start()

    @contextmanager
    def watching(self, claim: Claim) -> Iterator[None]:
        self._current = claim, time.monotonic()
        try:
            yield
        finally:
            with self._lock:
                self._current = None

    def _patrol(self) -> None:
        pause = min(1.0, self._settings.stale_after / 5)
        while True:
            time.sleep(pause)
            current = self._current
            if current is None or time.monotonic() - current[1] < pause / 2:
                continue
            try:
                wanted = self._check(*current)
            except SQLAlchemyError as error:
                logger.warning("No heartbeat could be stored: %s", error)
                continue
            with self._lock:
                if not wanted and self._current is current:
                    logger.warning(
                        "Stopping a task of job %s by ending its process.", current[0].job_id
                    )
                    os._exit(0)

    def _check(self, claim: Claim, started: float) -> bool:
        if time.monotonic() - started > self._settings.time_limit:
            self._on_timeout(claim)
            return False
        with self._database.writing() as connection:
            return tasks.beat(connection, claim)
