"""Expressions that give one column: names, numbers, operators and plain functions."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np

from stormtail.models.formula.syntax import FormulaFault, Node
from stormtail.numerics.arrays import Column, is_text
from stormtail.schema.errors import quote, suggest

_Function = Callable[..., Any]
_OF_ONE: dict[str, _Function] = {
    "I": np.positive,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
}
_OF_MANY: dict[str, _Function] = {"pmin": np.minimum, "pmax": np.maximum}
_PREFIX: dict[str, _Function] = {"-": np.negative, "+": np.positive, "!": np.logical_not}
_INFIX: dict[str, _Function] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def is_logical(node: Node) -> bool:
    if node.kind == "group" or (node.kind, node.text) == ("call", "I"):
        return is_logical(node.children[0])
    return node.kind in ("infix", "prefix") and node.text not in "+-*/^"


def variables_in(node: Node, term_functions: Collection[str]) -> Iterator[Node]:
    """Check an expression, and yield the names in it."""
    if node.kind in ("name", "lagged"):
        if node.text != "pi":
            yield node
        return
    if fault := _fault(node, term_functions):
        raise FormulaFault(fault, node.place)
    for child in node.children:
        yield from variables_in(child, term_functions)


def _fault(node: Node, term_functions: Collection[str]) -> str | None:
    name = node.text
    if node.kind in ("text", "option") or (node.kind, name) == ("infix", ":"):
        return f"{quote(str(node))} has no meaning here. Use numbers, names and arithmetic."
    if node.kind != "call":
        return None
    if name in term_functions:
        return f"{name}() makes terms, so it cannot be part of arithmetic. Use it on its own."
    if name in _OF_ONE:
        return None if len(node.children) == 1 else f"{name}() takes one argument."
    if name in _OF_MANY:
        return None if len(node.children) > 1 else f"{name}() takes two arguments or more."
    known = [*_OF_ONE, *_OF_MANY, "lag", *term_functions]
    return f"There is no function {quote(name)}. {suggest(name, known)}"


def evaluate(node: Node, data: Mapping[str, Column]) -> Any:
    """A column or, where the expression has no variable, a number."""
    if node.kind == "number":
        return np.float64(node.text)
    if node.kind in ("name", "lagged"):
        return math.pi if node.text == "pi" else data[node.text]
    parts = [np.asarray(evaluate(child, data)) for child in node.children]
    if node.kind == "group":
        return parts[0]
    for child, part in zip(node.children, parts, strict=True):
        if is_text(part):
            message = f"{quote(str(child))} is text, so it can only be a factor. Send numbers."
            raise FormulaFault(message, child.place)
    if node.kind == "place":
        return parts[0] + 1j * parts[1]
    if node.text in _OF_MANY:
        return reduce(_OF_MANY[node.text], parts)
    table = {"call": _OF_ONE, "prefix": _PREFIX, "infix": _INFIX}[node.kind]
    # A comparison would hide an undefined operand, so that is passed on by hand.
    undefined = reduce(np.logical_or, map(np.isnan, parts))
    return np.where(undefined, np.nan, table[node.text](*parts))
