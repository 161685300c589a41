"""Settings of the interpreter and the allocator, for processes that are ours alone."""

import ctypes
import gc
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process(young_objects: int = 50_000) -> None:
    # Results are many small objects with few cycles, which the default scans again and again.
    gc.set_threshold(young_objects, 20, 20)
    # glibc would hand each large array back to the kernel, and fault its pages in again next time.
    with suppress(AttributeError):
        store = ctypes.CDLL(None)
        store.mallopt(_M_MMAP_THRESHOLD, 16 * 2**20)
        store.mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)
