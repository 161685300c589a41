"""What the processes of one worker share. It is made before they are forked."""

import fcntl
import multiprocessing
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from service.store.ids import new_id

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


class PoolState:
    """A worker has one process more than it has slots, and a long task must hold a slot.

    So one process is always spare for small jobs. A slot is a lock on one byte of a file, which the
    system frees when its holder dies.
    """

    def __init__(self, slots: int) -> None:
        self.worker_id, self._slots = new_id(), slots
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (open for as long as the worker runs)
        self._stopped_at = multiprocessing.RawValue("d", 0.0)
        self._workspace = multiprocessing.RawArray("c", 1024)
        self._signals: dict[int, float] = {}
        """Those that this process alone has received and put off, with the moment of each."""
        self.has_slot = False

    def take_slot(self, patience: float = 0.0) -> bool:
        deadline = time.monotonic() + patience
        while not self.has_slot:
            self.has_slot = any(map(self._lock, range(self._slots)))
            if self.has_slot or time.monotonic() >= deadline:
                break
            time.sleep(0.004)
        return self.has_slot

    def _lock(self, slot: int) -> bool:
        with suppress(BlockingIOError, PermissionError):
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, slot)
            return True
        return False

    def leave_slot(self) -> None:
        fcntl.lockf(self._file, fcntl.LOCK_UN)
        self.has_slot = False

    @property
    def last_workspace(self) -> str:
        """The one that was served last."""
        return bytes(self._workspace).partition(b"\0")[0].decode(errors="ignore")

    @last_workspace.setter
    def last_workspace(self, name: str) -> None:
        self._workspace[:] = name.encode()[:1024].ljust(1024, b"\0")

    def stop(self) -> None:
        self._stopped_at.value = self._stopped_at.value or time.monotonic()

    @contextmanager
    def deferring_signals(self) -> Iterator[None]:
        """Take a signal to this process as a request to stop, and deliver it afterwards.

        A service manager may signal every process. Celery would raise `SystemExit` at any line,
        and compiled code turns that into an error, which would fail the job.
        """

        def note(number: int, _frame: object) -> None:
            self._signals.setdefault(number, time.monotonic())

        handlers = {number: signal.signal(number, note) for number in _STOP_SIGNALS}
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            if self._signals:
                signal.raise_signal(next(iter(self._signals)))

    @property
    def stopping_for(self) -> float | None:
        """The seconds since the worker, or this process of it, was told to stop."""
        moments = [moment for moment in (self._stopped_at.value, *self._signals.values()) if moment]
        return time.monotonic() - min(moments) if moments else None
