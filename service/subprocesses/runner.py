"""Run a function of `service.subprocesses.functions` in another process, within limits of time and memory."""

import asyncio
import errno
import importlib
import logging
import multiprocessing
import os
import re
import resource
import signal
import sys
import time
import traceback
from contextlib import suppress
from copy import copy
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple

from service.settings import Settings
from service.store.faults import OUTAGES, storage_fault
from service.tuning import tune_process
from stormtail.schema.errors import StormtailError

_WORK = "service.subprocesses.functions"
_SMALL_WORK = 10.0
"""In seconds. A process that took longer may hold much memory, so it is not kept."""
_CRASHES = (signal.SIGSEGV, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGABRT)
"""What a damaged file can do to a library. Any other death is the server's own failure."""
_SCARCE = re.compile(
    "Cannot allocate memory|Memory allocation|start new thread|launch worker thread|failed to map"
)
_OF_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EMFILE)
_DIED = StormtailError(
    "unavailable",
    "The server's process for this was stopped, perhaps for lack of memory. What you sent may be "
    "sound. Try again, and if it recurs, ask the operator to look at the log.",
)
logger = logging.getLogger(__name__)


class _Child(NamedTuple):
    process: BaseProcess
    pipe: Connection

    def end(self) -> None:
        self.pipe.close()
        self.process.kill()
        self.process.join()


class SubprocessRunner:
    def __init__(self, settings: Settings, at_once: int = 2, reuse: bool = False) -> None:
        """With `reuse`, a process that has answered is kept, with all that it has loaded."""
        self._settings, self._turns, self._reuse = settings, asyncio.Semaphore(at_once), reuse
        self._idle: list[_Child] = []
        os.environ["PYTHONSAFEPATH"] = "1"  # or modules where the user stands could be imported
        # Processes are forked from a server that has done the slow imports once.
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload([_WORK, "pandas"])  # Arrow imports it late

    async def run(
        self, function: str, *arguments: Any, on_crash: StormtailError | None = None
    ) -> Any:
        async with self._turns:
            outcome = await asyncio.to_thread(self._wait, function, arguments)
        if isinstance(outcome, int):
            logger.error("The process for %s died, with exit code %d.", function, outcome)
            raise on_crash if on_crash and -outcome in _CRASHES else copy(_DIED)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome[0]

    def _child(self) -> _Child:
        with suppress(IndexError):
            while not (child := self._idle.pop()).process.is_alive():
                child.end()
            return child
        ours, theirs = self._context.Pipe()
        process = self._context.Process(target=_serve, args=(theirs, self._settings), daemon=True)
        process.start()
        theirs.close()
        return _Child(process, ours)

    def _wait(self, function: str, arguments: tuple[Any, ...]) -> tuple[Any] | Exception | int:
        """The answer, or an error, or the exit code of a process that died."""
        child, answered, started = self._child(), False, time.monotonic()
        try:
            child.pipe.send((function, arguments))
            if not child.pipe.poll(self._settings.time_limit):
                detail = f"That took over {self._settings.time_limit:g} s. Send or ask for less."
                return StormtailError("time_limit", detail)
            outcome, answered = child.pipe.recv(), True
        except (EOFError, OSError):
            child.process.join(5)
            return child.process.exitcode or 0
        finally:
            if answered and self._reuse and time.monotonic() - started < _SMALL_WORK:
                self._idle.append(child)
            else:
                child.end()
        return outcome


def _serve(pipe: Connection, settings: Settings) -> None:
    tune_process()
    if sys.platform == "linux":
        _limit_memory(settings.max_process_bytes)
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            pipe.send(_outcome(settings, *pipe.recv()))


def _limit_memory(most: int) -> None:
    """A limit that the operator has set stands, if it is the lower."""
    limits = [n for n in resource.getrlimit(resource.RLIMIT_DATA) if n != resource.RLIM_INFINITY]
    resource.setrlimit(resource.RLIMIT_DATA, (min([most, *limits]),) * 2)


def _outcome(
    settings: Settings, function: str, arguments: tuple[Any, ...]
) -> tuple[Any] | Exception:
    try:
        return (getattr(importlib.import_module(_WORK), function)(settings, *arguments),)
    except Exception as error:
        return _explained(error)


def _explained(error: Exception) -> Exception:
    """A reader calls a file damaged whatever its library raised, so the first cause is looked at."""
    causes: list[BaseException] = [error]
    while cause := causes[-1].__context__:
        causes.append(cause)
    for cause in causes:
        scarce = isinstance(cause, OSError | RuntimeError | ImportError) and _SCARCE.search(
            str(cause)
        )
        if scarce or isinstance(cause, MemoryError):
            return StormtailError(
                "too_large",
                "That needs more memory than the server gives a process. Split the file or ask for "
                "less, or ask the operator to raise STORMTAIL_MAX_PROCESS_BYTES and the system's limit.",
            )
        if isinstance(cause, OSError) and cause.errno in _OF_DISK:
            return storage_fault(cause)
    if isinstance(error, (*OUTAGES, OSError)):
        return storage_fault(error)
    return error if isinstance(error, StormtailError) else RuntimeError(traceback.format_exc())
