"""Compile the kernels, or load them from the cache, before any child is forked."""

import sys
import threading
import time

import stormtail
from stormtail.data import simulated
from stormtail.fitting.optimiser.kernel import kernel_address
from stormtail.models.families import FAMILIES


def _compile() -> None:
    years, levels = simulated.sea_levels()
    stormtail.fit(levels, times=years, location="~ year", interval={"method": "profile"})
    stormtail.fit(levels, "gumbel", sample={"size": 2})
    for family in FAMILIES.values():
        kernel_address(family)


def precompile() -> None:
    started, done = time.monotonic(), threading.Event()

    def show_progress() -> None:
        while not done.wait(4):
            seconds = time.monotonic() - started
            print(
                f"Compiling the optimiser, on the first start only: {seconds:.0f} s",
                file=sys.stderr,
            )

    progress = threading.Thread(target=show_progress, daemon=True)
    progress.start()
    try:
        _compile()
    finally:
        done.set()
        progress.join()
