"""Run a function of `service.subprocesses.functions` in a fresh process, within limits of time and memory."""

import asyncio
import importlib
import multiprocessing
import os
import resource
import sys
import traceback
from multiprocessing.connection import Connection
from typing import Any

from sqlalchemy.exc import OperationalError

from service.settings import Settings
from service.store.database import disk_fault
from stormtail.schema.errors import StormtailError

_WORK = "service.subprocesses.functions"


class SubprocessRunner:
    def __init__(self, settings: Settings, at_once: int = 2) -> None:
        self._settings, self._turns = settings, asyncio.Semaphore(at_once)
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

    def _wait(self, function: str, arguments: tuple[Any, ...]) -> tuple[Any] | Exception | None:
        ours, theirs = self._context.Pipe(duplex=False)
        process = self._context.Process(
            target=_child, args=(theirs, self._settings, function, arguments), daemon=True
        )
        process.start()
        theirs.close()
        try:
            if not ours.poll(self._settings.time_limit):
                return StormtailError(
                    "time_limit",
                    f"That took over {self._settings.time_limit:g} s. Send or ask for less.",
                )
            return ours.recv()
        except EOFError:
            return None
        finally:
            ours.close()
            process.kill()
            process.join()


def _child(pipe: Connection, settings: Settings, function: str, arguments: tuple[Any, ...]) -> None:
    if sys.platform == "linux":
        resource.setrlimit(
            resource.RLIMIT_DATA, (settings.max_process_bytes, settings.max_process_bytes)
        )
    try:
        pipe.send((getattr(importlib.import_module(_WORK), function)(settings, *arguments),))
    except StormtailError as error:
        pipe.send(error)
    except MemoryError:
        pipe.send(
            StormtailError(
                "too_large",
                "That needs more memory than STORMTAIL_MAX_PROCESS_BYTES. Split the file.",
            )
        )
    except (OperationalError, OSError) as error:
        detail = f"Storage failed: {getattr(error, 'orig', error)}. Try again later."
        pipe.send(disk_fault(error) or StormtailError("unavailable", detail))
    except Exception:
        pipe.send(RuntimeError(traceback.format_exc()))
