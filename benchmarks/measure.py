"""Timing, and the rows of the report."""

import os
import platform
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from tests.harness import Deployment


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str = ""
    result: str = ""
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        target = self.target + ("" if self.met else " **missed**")
        return f"| {self.work} | {self.ours} | {self.peer} | {self.result} | {target} |"


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}" if seconds < 1000 else f"{seconds:,.0f} s"


def speed(work: str, ours: float, peer: str, theirs: float, target: float = 0) -> Row:
    ratio = theirs / ours
    shown = f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.1f}×"
    return Row(
        work,
        duration(ours),
        f"{peer}, {duration(theirs)}",
        shown,
        f"{target:g}×" if target else "",
        ratio >= target,
    )


def in_turns(first: Callable[[], float], second: Callable[[], float]) -> tuple[float, float]:
    """The times of the round with the median ratio, since a shared machine drifts."""
    return sorted(((first(), second()) for _ in range(5)), key=lambda pair: pair[1] / pair[0])[2]


def race(
    work: str, ours: Callable[[], float], peer: str, theirs: Callable[[], float], target: float = 0
) -> Row:
    own, other = in_turns(ours, theirs)
    return speed(work, own, peer, other, target)


def peak_megabytes(processes: list[psutil.Process]) -> float:
    """The highest resident size that any of the processes has reached, shared pages included."""
    statuses = (Path(f"/proc/{process.pid}/status").read_text() for process in processes)
    return max(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) * 1024 / 1e6


def memory(work: str, processes: list[psutil.Process], limit: float) -> Row:
    peak = peak_megabytes(processes)
    return Row(work, f"{peak:,.0f} MB", target=f"under {limit:,.0f} MB", met=peak < limit)


def timed(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best_time(work: Callable[[], Any], repeats: int) -> float:
    """For pure computation, where anything above the least is the machine's noise."""
    return min(timed(work) for _ in range(repeats))


def median_time(work: Callable[[], Any], repeats: int) -> float:
    work()
    return statistics.median(timed(work) for _ in range(repeats))


@contextmanager
def serving(**settings: Any) -> Iterator[Deployment]:
    with tempfile.TemporaryDirectory() as directory, Deployment(directory, **settings) as service:
        yield service


def hardware() -> str:
    info = Path("/proc/cpuinfo").read_text()
    model = re.findall(r"model name\s*: (.*)", info) or [platform.machine()]
    vectors = "AVX-512" if "avx512f" in info else "AVX2" if "avx2" in info else "no AVX2"
    return f"{model[0]}, {os.cpu_count()} cores, {vectors}; Python {platform.python_version()}"
