"""The Celery app, with its one task."""

import logging
import os
import socket
import warnings
from functools import cache
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import SecurityWarning

from service.queue.broker import QUEUES, TASK, Broker, make_celery
from service.settings import Settings
from service.store.database import Database
from workers.runner import Runner

_WARM_SECONDS = 2


def make_worker(settings: Settings, broker_url: str) -> Any:
    celery = make_celery(broker_url)
    celery.conf.update(
        # A process takes a message only when free, or a single fit would wait behind chunks.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # The watchdog stops a task first. This is for one that has stopped the watchdog too.
        task_time_limit=settings.time_limit + 30,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
    )

    @cache
    def runner() -> Runner:
        """Made in each child, since connections and threads do not survive a fork."""
        return Runner(settings, Database(settings.database, for_worker=True), Broker(broker_url))

    def run(job_id: str, number: int) -> None:
        runner().run(job_id, number)

    celery.task(name=TASK)(run)
    celery.steps["consumer"] |= {_NoRestore, _warm_signal(Broker(broker_url), settings.concurrency)}
    signals.setup_logging.connect(lambda **_: None, weak=False)  # or Celery would set up its own
    celery.set_default()
    warnings.simplefilter("ignore", SecurityWarning)  # about pickle, which is not accepted
    return celery.Worker(
        hostname=f"stormtail-{os.getpid()}@{socket.gethostname()}",
        concurrency=settings.concurrency,
        queues=list(QUEUES.values()),
        loglevel="WARNING",
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        quiet=True,
    )


class _NoRestore(bootsteps.StartStopStep):  # type: ignore[misc]
    """Kombu would put messages back as it disconnects, or dump them in files. The sweeper suffices."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def start(self, consumer: Any) -> None:
        consumer.task_consumer.channel.do_restore = False


def _warm_signal(broker: Broker, processes: int) -> type:
    class WarmSignal(bootsteps.StartStopStep):  # type: ignore[misc]
        """Tells the readiness check, for as long as this worker is connected, that it can work."""

        requires = ("celery.worker.consumer.tasks:Tasks",)

        def start(self, consumer: Any) -> None:
            logging.getLogger(__name__).info("A worker is ready, with %d process(es).", processes)
            broker.mark_warm(3 * _WARM_SECONDS)
            self.entry = consumer.timer.call_repeatedly(
                _WARM_SECONDS, broker.mark_warm, (3 * _WARM_SECONDS,)
            )

        def stop(self, _consumer: Any) -> None:
            if entry := getattr(self, "entry", None):
                entry.cancel()

    return WarmSignal
