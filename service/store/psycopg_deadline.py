"""A psycopg connection that gives up on a silent server.

A frozen server's kernel still acknowledges every packet, so no setting of TCP notices it.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import psycopg
from psycopg.errors import ConnectionTimeout, _WaitTimeout


class _Connection(psycopg.Connection[Any]):
    seconds: float | None = None
    on_silence: Callable[[], None]

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        try:
            return super().wait(gen, interval, timeout or self.seconds)
        except _WaitTimeout:
            if timeout:
                raise
            self.pgconn.finish()
            self.on_silence()
            raise psycopg.OperationalError(f"no answer in {self.seconds} s") from None


def connect(
    arguments: Sequence[Any],
    options: Mapping[str, Any],
    seconds: float | None,
    paused: bool,
    on_silence: Callable[[], None],
) -> psycopg.Connection[Any]:
    if paused:
        raise ConnectionTimeout("the server was silent a moment ago, and a timeout expired")
    try:
        connection = _Connection.connect(*arguments, **options)
    except ConnectionTimeout:
        on_silence()
        raise
    connection.seconds, connection.on_silence = seconds, on_silence
    return connection
