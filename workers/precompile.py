"""Compile the kernels, or load them from the cache, before any child is forked."""

import sys
import threading
import time

from stormtail.data import simulated
from stormtail.data.series.inline import read_inline
from stormtail.fitting.optimiser.kernel import kernel_address
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import make_plan
from stormtail.models.families import FAMILIES
from stormtail.schema.fit import FitSpec
from stormtail.schema.series import InlineSeries


def _compile() -> None:
    years, levels = simulated.sea_levels()
    trend = {
        "model": {"distribution": "gev", "location": "~ year"},
        "interval": {"method": "profile"},
    }
    blocks = {"model": {"distribution": "gumbel"}, "sample": {"size": 2}}
    for request, times in ((trend, years), (blocks, None)):
        plan = make_plan(FitSpec.model_validate(request))
        fit_one(
            read_inline(
                InlineSeries.model_validate({"values": levels, "times": times}),
                plan.model.variables,
            ),
            plan,
        )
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
