"""Mark plain functions that compiled code may call. The compiler reads the marks."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Role = Literal["inline", "part", "sums"]

MARKED: list[tuple[Role, Callable[..., Any]]] = []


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


def call_kernel(address: int, block: Any, count: int) -> None:
    """Call by address: a function passed as a value would miss Numba's cache in every process."""
    raise NotImplementedError("Only compiled code can call a kernel.")


def as_array(pointer: Any, shape: tuple[int, int]) -> Any:
    raise NotImplementedError("Only compiled code has pointers.")
