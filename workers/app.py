"""The Celery app, with its one task."""

import logging
import os
import socket
import warnings
from functools import cache
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import SecurityWarning

from service.queue.broker import QUEUE, TASK, Broker, make_celery
from service.settings import Settings
from service.store.heartbeats import EVERY_SECONDS
from workers.pool_state import PoolState
from workers.runner import Runner


def make_worker(settings: Settings, broker_url: str) -> Any:
    broker, pool = Broker(broker_url, settings), PoolState(settings.concurrency)
    celery = make_celery(broker_url, broker.tls)
    celery.conf.update(
        # A process takes a message only when free, so that other workers get the rest.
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
        return Runner(settings, broker_url, pool)

    def run() -> None:
        with pool.deferring_signals():
            runner().run()

    celery.task(name=TASK)(run)
    celery.steps["consumer"] |= {
        _NoRestore,
        _presence(broker, pool.worker_id, settings.concurrency),
    }
    signals.worker_process_init.connect(lambda **_: runner(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: pool.stop(), weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # or Celery would set up its own
    logging.getLogger("celery.worker.request").addFilter(_is_not_a_planned_exit)
    celery.set_default()
    warnings.simplefilter("ignore", SecurityWarning)  # about pickle, which is not accepted
    return celery.Worker(
        hostname=f"stormtail-{os.getpid()}@{socket.gethostname()}",
        concurrency=settings.concurrency + 1,
        queues=[QUEUE],
        loglevel="WARNING",
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
        quiet=True,
    )


def _is_not_a_planned_exit(record: logging.LogRecord) -> bool:
    """Celery logs an error when the watchdog ends a process, which has already said why."""
    return "exited prematurely: exitcode 0 " not in record.getMessage()


class _NoRestore(bootsteps.StartStopStep):  # type: ignore[misc]
    """Kombu would put messages back as it disconnects, or dump them in files. The sweeper suffices."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def start(self, consumer: Any) -> None:
        consumer.task_consumer.channel.do_restore = False


def _presence(broker: Broker, worker_id: str, processes: int) -> type:
    class Presence(bootsteps.StartStopStep):  # type: ignore[misc]
        """Tells the readiness check, for as long as this worker is connected, that it takes messages."""

        requires = ("celery.worker.consumer.tasks:Tasks",)

        def start(self, consumer: Any) -> None:
            logging.getLogger(__name__).info("A worker is ready, with %d process(es).", processes)
            broker.mark_worker(worker_id)
            self.entry = consumer.timer.call_repeatedly(
                EVERY_SECONDS, broker.mark_worker, (worker_id,)
            )

        def stop(self, _consumer: Any) -> None:
            if entry := getattr(self, "entry", None):
                entry.cancel()

    return Presence
