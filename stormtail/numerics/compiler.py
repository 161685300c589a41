"""Everything that knows about Numba: options, the cache, and the machine-level primitives."""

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
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable

from stormtail.numerics import elementary, marks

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
    folders = {folder, *(_PACKAGE / name for name in ("numerics", "families", "optimiser"))}
    for source in sorted(source for each in folders for source in each.glob("*.py")):
        text = source.read_bytes()
        if b"@inline" in text or b"@compiled" in text or source.parent.name == "optimiser":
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


@intrinsic
def _call_kernel(_: Any, address: Any, array: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type, arguments[2].type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data, arguments[2]])

    return types.void(types.intp, array, types.intp), generate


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


_call: Any = _call_kernel
_cast: Any = _reinterpret
_evaluate: Any = _estrin
_implement(elementary.to_bits, lambda x: _cast(x))  # noqa: PLW0108 (Numba needs Python code here)
_implement(elementary.from_bits, lambda bits: _cast(bits))  # noqa: PLW0108
_implement(elementary.polynomial, lambda x, coefficients: _evaluate(x, coefficients))  # noqa: PLW0108
_implement(marks.call_kernel, lambda address, block, count: _call(address, block, count))  # noqa: PLW0108
_implement(marks.as_array, lambda pointer, shape: numba.carray(pointer, shape))  # noqa: PLW0108
