"""Wake the requests that wait for a job, as soon as a worker announces its end."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

from service.queue.broker import ENDED, Broker


class JobWaiters:
    def __init__(self) -> None:
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self.closed = False

    @contextmanager
    def watch(self, job_id: str) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        self._waiting.setdefault(job_id, set()).add(event)
        try:
            yield event
        finally:
            self._waiting[job_id].discard(event)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    def wake(self, job_id: str) -> None:
        for event in self._waiting.get(job_id, ()):
            event.set()

    def close(self) -> None:
        """Let every held request answer now, with the job as it stands."""
        self.closed = True
        for job_id in self._waiting:
            self.wake(job_id)

    async def listen(self, broker: Broker) -> None:
        """Runs until cancelled. Waiters also poll, slowly, so a missed message costs little."""
        while True:
            with suppress(RedisError, OSError):
                client = Redis.from_url(broker.url, **broker.tls)
                async with client, client.pubsub() as channel:
                    await channel.subscribe(ENDED)
                    while True:
                        message = await channel.get_message(True, timeout=30)
                        if message:
                            self.wake(message["data"].decode(errors="replace"))
            await asyncio.sleep(0.2)
