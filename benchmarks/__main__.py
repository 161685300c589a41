"""`python -m benchmarks [NAME…]` prints a Markdown table, and exits 1 if a target is missed."""

import importlib
import sys
import warnings

from benchmarks.measure import hardware
from stormtail import StormtailWarning

SUITES = (
    "optimiser",
    "kernels",
    "maxima",
    "round_trip",
    "batch",
    "notebook",
    "files",
    "bootstrap",
    "selection",
    "screening",
    "tide",
    "network",
    "forecast",
    "pooling",
    "floods",
    "load",
    "coverage",
    "pooling_coverage",
    "untidy",
)


def main() -> int:
    warnings.simplefilter("ignore", StormtailWarning)  # many series here are awkward on purpose
    print(hardware(), "\n\n| Work | Stormtail | Peer | Result | Target |\n|---|---|---|---|---|")
    missed = False
    for name in sys.argv[1:] or SUITES:
        for row in importlib.import_module(f"benchmarks.{name}").run():
            print(row, flush=True)
            missed |= not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
