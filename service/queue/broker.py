"""Tell workers that there are tasks, announce that jobs have ended, and show who is connected."""

import logging
import os
import ssl
from collections.abc import Sequence
from typing import Any

from celery import Celery
from kombu.exceptions import KombuError
from redis import AuthenticationError, Redis, RedisError
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from service.settings import Settings

TASK = "stormtail.run"
QUEUE = "stormtail.tasks"
ENDED = "stormtail.ended"
_API, _WORKER = "stormtail.api", "stormtail.worker"
MARK_SECONDS = 6
_TIMEOUTS: dict[str, Any] = {"socket_timeout": 2, "socket_connect_timeout": 2}
_FAULTS = (KombuError, RedisError, OSError)

logger = logging.getLogger(__name__)


def tls_options(url: str, settings: Settings) -> dict[str, Any]:
    """For both clients, since Kombu would verify nothing. Options in the URL win."""
    if not url.startswith("rediss://"):
        return {}
    options: dict[str, Any] = {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
    if settings.broker_ca_file:
        options["ssl_ca_certs"] = str(settings.broker_ca_file)
    options |= {name: value for name, value in parse_url(url).items() if name.startswith("ssl_")}
    wanted = str(options["ssl_cert_reqs"]).upper().removeprefix("CERT_")
    options["ssl_cert_reqs"] = getattr(ssl, f"CERT_{wanted}", ssl.CERT_REQUIRED)
    return options | ({"ssl_check_hostname": False} if wanted == "NONE" else {})


def _for_kombu(url: str) -> str:
    """Kombu spells the address of a Unix socket in its own way, and takes TLS options apart."""
    if url.startswith("rediss://"):
        address, _, query = url.partition("?")
        others = "&".join(part for part in query.split("&") if not part.startswith("ssl_"))
        return f"{address}?{others}".removesuffix("?")
    if url.startswith("unix://"):
        return url.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host=", 1)
    return url


def make_celery(url: str, tls: dict[str, Any] | None = None) -> Any:
    # Celery would let these override the settings below.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    celery = Celery("stormtail", set_as_current=False)
    celery.conf.update(
        broker_url=_for_kombu(url),
        broker_use_ssl=tls or False,
        broker_transport_options={
            "max_retries": 0,
            # An acknowledgement that cannot reach Redis would hold its process's slot for ever.
            # None needs to, since the sweeper publishes again whatever is lost.
            "ack_emulation": False,
            **_TIMEOUTS,
        },
        accept_content=["json"],
        task_ignore_result=True,
        task_publish_retry=False,
        task_default_queue=QUEUE,
    )
    return celery


def lasting_fault(error: Exception) -> str | None:
    """What is wrong with the settings, if waiting will not mend this error."""
    if isinstance(error, AuthenticationError):
        return "The broker refused the user or password in STORMTAIL_BROKER_URL."
    if "certificate verify failed" in (cause := str(error)):
        reason = cause.partition("certificate verify failed: ")[2].partition(" (")[0].rstrip(".")
        return (
            f"The broker's certificate cannot be verified ({reason}). Set STORMTAIL_BROKER_CA_FILE "
            "to its authority's certificate, and use a host name that it was issued for."
        )
    return None


class Broker:
    """No method raises when the broker is down, since the sweeper makes up for it."""

    def __init__(self, url: str, settings: Settings) -> None:
        self.url, self.tls = url, tls_options(url, settings)
        self._celery = make_celery(url, self.tls)
        self._redis: Any = Redis.from_url(url, retry=Retry(NoBackoff(), 1), **_TIMEOUTS, **self.tls)

    def publish(self, tasks: int) -> None:
        """One message for each task. It names none, since the database says whose turn it is."""
        try:
            for _ in range(tasks):
                self._celery.send_task(TASK)
        except _FAULTS as error:
            logger.warning(
                "The broker took no message, so the job waits for the sweeper: %s", error
            )

    def announce(self, job_id: str) -> None:
        self._call("publish", ENDED, job_id)

    def messages(self) -> int | None:
        """How many wait, or None if the broker does not answer."""
        return self._call("llen", QUEUE)

    def mark_api(self, api_id: str) -> None:
        self._call("set", _API, api_id, ex=MARK_SECONDS)

    def api_id(self) -> str | None:
        """Of an API that is on this broker now."""
        found: bytes | None = self._call("get", _API)
        return found.decode() if found else None

    def mark_worker(self, worker_id: str) -> None:
        for key in (_WORKER, f"{_WORKER}.{worker_id}"):
            self._call("set", key, 1, ex=MARK_SECONDS)

    def has_worker(self, among: Sequence[str] | None = None) -> bool:
        keys = [_WORKER] if among is None else [f"{_WORKER}.{worker_id}" for worker_id in among]
        return bool(keys and self._call("exists", *keys))

    def ping(self) -> Exception | None:
        """What went wrong, if anything."""
        try:
            self._redis.ping()
        except _FAULTS as error:
            return error
        return None

    def _call(self, command: str, *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(self._redis, command)(*arguments, **options)
        except _FAULTS as error:
            logger.info("The broker did not answer %s: %s", command, error)
            return None
