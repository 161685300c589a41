"""Publish tasks by name, and announce that jobs have ended."""

import logging
import os
import time
from collections.abc import Iterable
from typing import Any

from celery import Celery
from kombu.exceptions import KombuError
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from service.store.jobs import QueueName, TaskMessage

TASK = "stormtail.run"
QUEUES: dict[QueueName, str] = {"quick": "stormtail.quick", "bulk": "stormtail.bulk"}
ENDED = "stormtail.ended"
_WARM = "stormtail.warm"
_TIMEOUTS: dict[str, Any] = {"socket_timeout": 2, "socket_connect_timeout": 2}
_FAULTS = (KombuError, RedisError, OSError)

logger = logging.getLogger(__name__)


def _for_kombu(url: str) -> str:
    """Kombu spells the address of a Unix socket in its own way."""
    if not url.startswith("unix://"):
        return url
    return url.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host=", 1)


def make_celery(url: str) -> Any:
    # Celery would let these override the settings below.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    celery = Celery("stormtail", set_as_current=False)
    celery.conf.update(
        broker_url=_for_kombu(url),
        broker_transport_options={
            "queue_order_strategy": "priority",
            "max_retries": 0,
            # An acknowledgement that cannot reach Redis would hold its process's slot for ever.
            # None needs to, since the sweeper publishes again whatever is lost.
            "ack_emulation": False,
            **_TIMEOUTS,
        },
        accept_content=["json"],
        task_ignore_result=True,
        task_publish_retry=False,
        task_default_queue=QUEUES["quick"],
    )
    return celery


class Broker:
    """No method raises when the broker is down, since the sweeper makes up for it."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._celery = make_celery(url)
        self._redis: Any = Redis.from_url(url, retry=Retry(NoBackoff(), 1), **_TIMEOUTS)

    def publish(self, messages: Iterable[TaskMessage]) -> None:
        try:
            for message in messages:
                self._celery.send_task(
                    TASK, (message.job_id, message.number), queue=QUEUES[message.queue]
                )
        except _FAULTS as error:
            logger.warning(
                "The broker took no message, so the job waits for the sweeper: %s", error
            )

    def announce(self, job_id: str) -> None:
        self._call("publish", ENDED, job_id)

    def messages(self, queue: QueueName) -> int | None:
        """How many wait in a queue, or None if the broker does not answer."""
        waiting: int | None = self._call("llen", QUEUES[queue])
        return waiting

    def mark_warm(self, seconds: int) -> None:
        self._call("set", _WARM, time.time(), ex=seconds)

    def has_warm_worker(self) -> bool | None:
        """None if the broker does not answer."""
        found = self._call("exists", _WARM)
        return None if found is None else bool(found)

    def _call(self, command: str, *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(self._redis, command)(*arguments, **options)
        except _FAULTS as error:
            logger.info("The broker did not answer %s: %s", command, error)
            return None
