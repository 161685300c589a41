"""Keep a command running for as long as standard input is open.

The parent holds the other end of that pipe, so however it dies, even by SIGKILL, the command and
its children stop too. Usage: python -m service.serve.exit_with_parent SCRATCH_DIRECTORY COMMAND…
"""

import ctypes
import os
import select
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

GRACE_SECONDS = float(os.environ.get("STORMTAIL_STOP_GRACE") or 0) + 10
"""Longer than a worker takes to hand back its tasks."""
_PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    """Covers the death of this process itself, where the kernel can."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _parent_gone(seconds: float) -> bool:
    return bool(select.select([sys.stdin], [], [], seconds)[0])


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(GRACE_SECONDS)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def main(scratch: str, *command: str) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        while not _parent_gone(0):
            process = subprocess.Popen(  # noqa: S603 (the command is the parent's own)
                command,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                preexec_fn=_die_with_parent,  # noqa: PLW1509 (there are no threads here)
            )
            try:
                while process.poll() is None and not _parent_gone(0.5):
                    pass
            finally:
                _stop(process)
            _parent_gone(1.0)  # a command that fails at once must not spin
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
