"""Mark plain functions for compilation. The compiler itself loads at the first call of one.

So the API can import any module, for its requests and results, and stay small.
"""

import importlib
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, Literal, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Role = Literal["inline", "part", "sums"]

MARKED: list[tuple[Role, Callable[..., Any]]] = []


def compiler() -> Any:
    return importlib.import_module("stormtail.numerics.compiler")


def inline(function: Function) -> Function:
    """For a small function that must vanish into the loop that calls it."""
    MARKED.append(("inline", function))
    return function


def compiled_part(function: Function) -> Function:
    """For a function that only compiled code calls, and that allocates nothing."""
    MARKED.append(("part", function))
    return function


def compiled_sums(function: Function) -> Function:
    """As `compiled_part`, but free to reorder additions, which vectorises dot products."""
    MARKED.append(("sums", function))
    return function


def compiled(function: Function) -> Function:
    """For a function that Python calls. It frees the GIL, so heartbeats go on meanwhile."""
    machine_code = cache(lambda: compiler().compile_function(function))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return machine_code()(*arguments)

    return cast(Function, call)


def call_kernel(address: int, block: Any, count: int) -> None:
    """Call by address: a function passed as a value would miss Numba's cache in every process."""
    raise NotImplementedError("Only compiled code can call a kernel.")


def as_array(pointer: Any, shape: tuple[int, int]) -> Any:
    raise NotImplementedError("Only compiled code has pointers.")
