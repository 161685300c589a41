"""Text to syntax tree, with R's precedence."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from stormtail.models.formula.syntax import NAME, FormulaFault, Node
from stormtail.schema.errors import quote
from stormtail.schema.limits import LIMITS

_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME.pattern})
    |`(?P<quoted>[^`\x00-\x1f]+)`|(?P<text>"\w*"|'\w*')
    |(?P<symbol>\*\*|[<>=!]=|[-+*/:^()<>,=~&|!])|(?P<end>\Z))""",
    re.VERBOSE,
)
_BINDING = {"|": 1, "&": 2, "+": 5, "-": 5, "*": 6, "/": 6, ":": 7, "^": 9}
_BINDING |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 4)
_PREFIX_BINDING = {"!": 3, "-": 8, "+": 8}
_MAX_OPERATORS = 250
"""Trees are walked by recursion, and a long sum is a deep tree."""


class _Token(NamedTuple):
    kind: str
    text: str
    place: int


def _tokens(text: str) -> Iterator[_Token]:
    place = 0
    while match := _TOKEN.match(text, place):
        kind = match.lastgroup or "end"
        yield _Token(kind, "^" if match[kind] == "**" else match[kind], match.start(kind))
        if kind == "end":
            return
        place = match.end()
    place = len(text) - len(text[place:].lstrip())
    hint = "Put a name with unusual characters in `back quotes`."
    raise FormulaFault(f"{quote(text[place])} has no meaning in a formula. {hint}", place)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = list(_tokens(text))
        self.position = 0
        operators = [t for t in self.tokens if t.kind == "symbol" and t.text in _BINDING]
        if len(operators) > _MAX_OPERATORS:
            message = f"A formula may have {_MAX_OPERATORS} operators. Simplify it."
            raise FormulaFault(message, operators[_MAX_OPERATORS].place)

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def accept(self, symbol: str) -> bool:
        found = self.next.kind == "symbol" and self.next.text == symbol
        self.position += found
        return found

    def unexpected(self, wanted: str) -> FormulaFault:
        if self.next.text == "~":
            return FormulaFault("Nothing goes before `~`: write it like '~ year'.", self.next.place)
        found = "the end" if self.next.kind == "end" else quote(self.next.text)
        return FormulaFault(f"Expected {wanted}, but found {found}.", self.next.place)

    def expression(self, floor: int, depth: int) -> Node:
        if depth > LIMITS.formula_nesting:
            message = f"A formula may nest {LIMITS.formula_nesting} deep. Simplify it."
            raise FormulaFault(message, self.next.place)
        left = self.operand(depth)
        while (token := self.next).kind == "symbol" and _BINDING.get(token.text, 0) > floor:
            self.position += 1
            binding = _BINDING[token.text] - (token.text == "^")  # powers group to the right
            left = Node(
                "infix", token.text, (left, self.expression(binding, depth + 1)), token.place
            )
        return left

    def operand(self, depth: int) -> Node:
        kind, text, place = self.next
        if kind == "symbol" and text in _PREFIX_BINDING:
            self.position += 1
            return Node("prefix", text, (self.expression(_PREFIX_BINDING[text], depth + 1),), place)
        if self.accept("("):
            inner = self.expression(0, depth + 1)
            if not self.accept(")"):
                raise self.unexpected("')'")
            return Node("group", "(", (inner,), place)
        if kind in ("symbol", "end"):
            raise self.unexpected("a term")
        self.position += 1
        if kind == "name" and self.accept("("):
            return Node("call", text, tuple(self.arguments(depth + 1)), place)
        if kind == "text":
            return Node("text", text[1:-1], place=place)
        return Node("number" if kind == "number" else "name", text, place=place)

    def arguments(self, depth: int) -> Iterator[Node]:
        while True:
            argument = self.expression(0, depth)
            if argument.kind == "name" and self.accept("="):
                argument = Node(
                    "option", argument.text, (self.expression(0, depth),), argument.place
                )
            yield argument
            if self.accept(")"):
                return
            if not self.accept(","):
                raise self.unexpected("',' or ')'")


def parse_tree(text: str) -> Node:
    if len(text) > LIMITS.formula_characters:
        message = f"A formula may have {LIMITS.formula_characters:,} characters. Simplify it."
        raise FormulaFault(message, LIMITS.formula_characters)
    parser = _Parser(text)
    parser.accept("~")
    tree = parser.expression(0, 0)
    if parser.next.kind != "end":
        raise parser.unexpected("an operator such as '+'")
    return tree
