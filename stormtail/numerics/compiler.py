"""Compile marked functions with Numba, through a cache that cannot go stale."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.extending import register_jitable

from stormtail.numerics import marks, primitives

# Reassociation would undo the careful argument reduction in exp and log, so only sums get it.
_EXACT: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_ROLES: dict[marks.Role, dict[str, Any]] = {
    "inline": _EXACT | {"forceinline": True},
    "part": _EXACT | {"_nrt": False},
    "sums": _EXACT | {"_nrt": False, "fastmath": {"contract", "reassoc", "nsz"}},
}
_PACKAGE = Path(__file__).parents[1]


@cache
def cache_directory(folder: Path) -> Path | None:
    """A writable directory named after the sources, since Numba misses edits to a callee.

    Compiled code may call only what is in its own folder or in these others.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    folders = {
        folder,
        *(_PACKAGE / name for name in ("numerics", "models/families", "fitting/optimiser")),
    }
    for source in sorted(source for each in folders for source in each.glob("*.py")):
        text = source.read_bytes()
        if (
            b"@inline" in text
            or b"@compiled" in text
            or source.parent.name in ("numerics", "optimiser")
        ):
            digest.update(text)
    for root in _cache_roots():
        directory = root / digest.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so another user's directory will not do.
            if root.stat().st_uid not in (os.getuid(), 0):
                continue
            directory.mkdir(exist_ok=True)
        except OSError:
            continue
        if os.access(directory, os.W_OK):
            return directory
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("STORMTAIL_CACHE_DIR"):
        yield Path(chosen)
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "stormtail"
    yield Path(tempfile.gettempdir()) / f"stormtail-{os.getuid()}"


@contextmanager
def _options(function: Callable[..., Any]) -> Iterator[dict[str, Any]]:
    """Numba reads its cache setting as it decorates; the host program gets its own back."""
    primitives.register()
    while marks.MARKED:
        role, marked = marks.MARKED.pop()
        register_jitable(**_ROLES[role])(marked)
    config: Any = numba.config
    theirs, directory = (
        config.CACHE_DIR,
        cache_directory(Path(function.__code__.co_filename).parent),
    )
    config.CACHE_DIR = str(directory or "")
    try:
        yield _EXACT | {"cache": directory is not None}
    finally:
        config.CACHE_DIR = theirs


def compile_function(function: Callable[..., Any]) -> Any:
    with _options(function) as options:
        return numba.njit(nogil=True, **options)(function)


def compile_kernel(function: Callable[[Any, int], None]) -> Any:
    """Compile `function(pointer, count)` to a C function, whose `address` goes to `call_kernel`."""
    with _options(function) as options:
        signature = types.void(types.CPointer(types.float64), types.intp)
        return numba.cfunc(signature, **options)(function)
