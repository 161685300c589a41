"""Run a function of `service.subprocesses.functions` in another process, within limits of time and memory."""

import asyncio
import importlib
import multiprocessing
import os
import resource
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple

from sqlalchemy.exc import OperationalError

from service.settings import Settings
from service.store.database import disk_fault
from service.tuning import tune_process
from stormtail.schema.errors import StormtailError

_WORK = "service.subprocesses.functions"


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
        self._context.set_forkserver_preload([_WORK])

    async def run(
        self, function: str, *arguments: Any, on_crash: StormtailError | None = None
    ) -> Any:
        async with self._turns:
            outcome = await asyncio.to_thread(self._wait, function, arguments)
        if outcome is None:
            raise on_crash or RuntimeError(f"The process for {function} died.")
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

    def _wait(self, function: str, arguments: tuple[Any, ...]) -> tuple[Any] | Exception | None:
        child, answered = self._child(), False
        try:
            child.pipe.send((function, arguments))
            if not child.pipe.poll(self._settings.time_limit):
                detail = f"That took over {self._settings.time_limit:g} s. Send or ask for less."
                return StormtailError("time_limit", detail)
            outcome, answered = child.pipe.recv(), True
        except (EOFError, OSError):
            return None
        finally:
            if answered and self._reuse:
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
    except StormtailError as error:
        return error
    except MemoryError:
        detail = "That needs more memory than a process may have (STORMTAIL_MAX_PROCESS_BYTES)."
        return StormtailError("too_large", f"{detail} Split the file, or ask for less.")
    except (OperationalError, OSError) as error:
        detail = f"Storage failed: {getattr(error, 'orig', error)}. Try again later."
        return disk_fault(error) or StormtailError("unavailable", detail)
    except Exception:
        return RuntimeError(traceback.format_exc())
