"""Compile a function at its first call, and load Numba no sooner.

So the API can import any module, for its requests and results, and stay small.
"""

from functools import cache, wraps
from typing import Any, cast

from stormtail.numerics.marks import Function


def compiler() -> Any:
    from stormtail.numerics import compiler  # noqa: PLC0415 (Numba takes a second and 100 MB)

    return compiler


def compiled(function: Function) -> Function:
    """For a function that Python calls. It frees the GIL, so heartbeats go on meanwhile."""
    machine_code = cache(lambda: compiler().compile_function(function))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return machine_code()(*arguments)

    return cast(Function, call)
