"""Whether the kernels are vectorised here, and give the same maxima on the plainest x86-64."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

import stormtail
from benchmarks.measure import Row
from stormtail.fitting.optimiser.kernel import compiled_loop
from stormtail.models.families import FAMILIES
from tests.stormtail.oracles import simulate

CPUS = {"AVX2": "haswell", "SSE2": "x86-64"}


def findings() -> dict[str, list[float]]:
    """The compiler keeps a kernel's text only when it has just compiled it."""
    scalar = []
    for derivatives in {family.derivatives for family in FAMILIES.values()}:
        library = compiled_loop(derivatives)._library
        text = library.get_asm_str()
        scalar.append(not re.search(r"mulpd", text) or bool(re.search(r"\$(exp|log)\b", text)))
    fits = [stormtail.fit(distribution=name, **simulate(name, 300, 1)).result for name in FAMILIES]
    return {"scalar": scalar, "likelihoods": [fit.log_likelihood for fit in fits]}


def compiled_for(cpu: str | None) -> dict[str, list[float]]:
    with tempfile.TemporaryDirectory() as cache:
        chosen = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""} if cpu else {}
        environment = os.environ | chosen | {"STORMTAIL_CACHE_DIR": cache}
        command = [sys.executable, "-W", "ignore", "-m", __name__]
        return json.loads(subprocess.check_output(command, env=environment))


def run() -> Iterator[Row]:
    if platform.machine() != "x86_64":
        return
    own = compiled_for(None)
    work = "Kernels whose assembly is scalar, or calls the C library's exp or log"
    yield Row(
        work,
        f"{sum(own['scalar'])} of {len(own['scalar'])}",
        target="0",
        met=not any(own["scalar"]),
    )
    for name, cpu in CPUS.items():
        moved = np.abs(np.divide(compiled_for(cpu)["likelihoods"], own["likelihoods"]) - 1).max()
        work = f"Largest relative change of 14 families' log-likelihoods, compiled for {name} alone"
        yield Row(work, f"{moved:.0e}", target="under 1e-8", met=moved < 1e-8)


if __name__ == "__main__":
    print(json.dumps(findings()))
