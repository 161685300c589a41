"""The syntax tree of a formula, and its text in a standard spelling."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

NAME = re.compile(r"[^\W\d][\w.]*")


@dataclass(frozen=True)
class Node:
    kind: Literal[
        "number", "text", "name", "lagged", "call", "option", "group", "prefix", "infix", "place"
    ]
    text: str
    children: tuple["Node", ...] = ()
    place: int = field(default=0, compare=False)
    """Its offset in the formula."""

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def __str__(self) -> str:
        parts = [str(child) for child in self.children]
        spaced = self.text if self.text in ("^", "/", ":") else f" {self.text} "
        spellings = {
            "number": self.text,
            "lagged": self.text,
            "text": f'"{self.text}"',
            "name": self.text if NAME.fullmatch(self.text) else f"`{self.text}`",
            "call": f"{self.text}({', '.join(parts)})",
            "option": f"{self.text} = {''.join(parts)}",
            "group": f"({''.join(parts)})",
            "prefix": self.text + "".join(parts),
            "infix": spaced.join(parts),
            "place": ", ".join(parts),
        }
        return spellings[self.kind]


class FormulaFault(Exception):  # noqa: N818 (it becomes an error once it has met its formula)
    def __init__(self, message: str, place: int) -> None:
        super().__init__(message, place)
        self.message, self.place = message, place


def point_at(text: str, place: int) -> str:
    """The formula around a place, which is marked."""
    before, after = text[max(place - 30, 0) : place], text[place : place + 30]
    shown = f"{'…' if place > 30 else ''}{before}▶{after}{'…' if len(text) > place + 30 else ''}"
    return f"character {place + 1} of {shown!r}"
