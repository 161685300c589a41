"""Mark plain functions for use inside compiled code, without importing the compiler.

The API process imports the families for their distribution functions and must stay small.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

MARKED: list[Callable[..., Any]] = []


def inline(function: Function) -> Function:
    MARKED.append(function)
    return function
