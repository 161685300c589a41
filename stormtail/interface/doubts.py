"""Raise the warnings that put a result in doubt, once for a call."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable

from stormtail.schema.errors import Notice, StormtailWarning, casts_doubt


def warn_of(notices: Iterable[Notice]) -> None:
    first: dict[str, str] = {}
    for notice in notices:
        if casts_doubt(notice.code):
            first.setdefault(notice.code, notice.message)
    if not first:
        return
    depth, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("stormtail."):
        depth, frame = depth + 1, frame.f_back
    text = "\n".join(f"{message} ({code})" for code, message in first.items())
    warnings.warn(text, StormtailWarning, stacklevel=depth)


def among_many(named: Iterable[tuple[str, Notice]]) -> list[Notice]:
    """Each kind once, with how many series have it, in the words of the first."""
    first: dict[str, str] = {}
    names: dict[str, set[str]] = defaultdict(set)
    for name, notice in named:
        if notice.code not in first:
            first[notice.code] = f"the first {name}: {notice.message}"
        names[notice.code].add(name)
    return [Notice(code, f"{len(names[code]):,} series, {text}") for code, text in first.items()]
