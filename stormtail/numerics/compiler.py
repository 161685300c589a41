"""Everything that knows about Numba: options, the cache, and the machine-level primitives."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable

from stormtail.numerics import elementary
from stormtail.numerics.inline import MARKED, Function

# Reassociation would undo the careful argument reduction in exp and log, so only sums get it.
_EXACT = {"contract"}
_SUMS = {"contract", "reassoc", "nsz"}


@cache
def cache_directory() -> Path | None:
    """A writable directory named after the sources, since Numba misses edits to a callee."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        text = source.read_bytes()
        if b"@inline" in text or b"@compiled" in text:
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
def _options(fastmath: set[str]) -> Iterator[dict[str, Any]]:
    """Numba reads its cache setting as it decorates; the host program gets its own back."""
    while MARKED:
        register_jitable(forceinline=True, error_model="numpy", fastmath=_EXACT)(MARKED.pop())
    config: Any = numba.config
    theirs, directory = config.CACHE_DIR, cache_directory()
    config.CACHE_DIR = str(directory or "")
    try:
        yield {"cache": directory is not None, "error_model": "numpy", "fastmath": fastmath}
    finally:
        config.CACHE_DIR = theirs


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It frees the GIL, so heartbeats go on meanwhile."""
    with _options(_EXACT) as options:
        return cast(Function, numba.njit(nogil=True, **options)(function))


def compiled_part(function: Function, fastmath: set[str] = _EXACT) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    with _options(fastmath):
        options: Any = {"error_model": "numpy", "fastmath": fastmath, "_nrt": False}
        jit = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
        return cast(Function, jit(function))


def compiled_sums(function: Function) -> Function:
    """As `compiled_part`, but free to reorder additions, which vectorises dot products."""
    return compiled_part(function, _SUMS)


def compile_kernel(function: Callable[[Any, int], None]) -> Any:
    """Compile `function(pointer, count)` to a C function, whose `address` goes to `call_kernel`."""
    with _options(_EXACT) as options:
        signature = types.void(types.CPointer(types.float64), types.intp)
        return numba.cfunc(signature, **options)(function)


@intrinsic
def _call_kernel(_: Any, address: Any, array: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type, arguments[2].type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data, arguments[2]])

    return types.void(types.intp, array, types.intp), generate


call_kernel = cast(Callable[[int, Any, int], None], _call_kernel)
"""Call by address: a function passed as a value would miss Numba's cache in every process."""


@intrinsic
def _reinterpret(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    other = types.int64 if value == types.float64 else types.float64
    return other(value), generate


@intrinsic
def _estrin(_: Any, x: Any, coefficients: Any) -> Any:
    """Estrin's scheme, unrolled: its chains of dependent steps are far shorter than Horner's."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        power, flags = arguments[0], ("contract",)
        terms = [builder.extract_value(arguments[1], k) for k in range(len(coefficients))]
        while len(terms) > 1:
            pairs = [
                builder.fadd(low, builder.fmul(high, power, flags=flags), flags=flags)
                for low, high in zip(terms[::2], terms[1::2], strict=False)
            ]
            terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
        return terms[0]

    return types.float64(types.float64, coefficients), generate


def _implement(function: Callable[..., Any], primitive: Any) -> None:
    overload(function, strict=False, jit_options={"forceinline": True})(lambda *_: primitive)


_cast: Any = _reinterpret
_evaluate: Any = _estrin
_implement(elementary.to_bits, lambda x: _cast(x))  # noqa: PLW0108 (Numba needs Python code here)
_implement(elementary.from_bits, lambda bits: _cast(bits))  # noqa: PLW0108
_implement(elementary.polynomial, lambda x, coefficients: _evaluate(x, coefficients))  # noqa: PLW0108
