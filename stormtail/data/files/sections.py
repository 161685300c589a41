"""Files that are made of [sections]."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from stormtail.data.files.upload import assumed
from stormtail.schema.errors import Notice, listing

_HEADING = re.compile(r"[ \t\"]*\[([A-Za-z][^\[\]\n]{0,80})\][ \t\",;]*")


class Section(NamedTuple):
    name: str
    lines: list[tuple[int, str]]
    """Those that are not blank, with their numbers."""

    @property
    def key(self) -> str:
        return " ".join(self.name.split(";")[0].lower().split())


def sections_of(text: str) -> list[Section]:
    """What precedes the first heading is left out."""
    found: list[Section] = []
    for number, line in enumerate(text.split("\n"), 1):
        if "[" in line and (heading := _HEADING.fullmatch(line)):
            found.append(Section(heading[1].strip(), []))
        elif found and line.strip(" \t,;"):
            found[-1].lines.append((number, line.strip()))
    return found


def names_of(sections: Iterable[Section]) -> list[str]:
    return list(dict.fromkeys(f"[{s.name}]" for s in sections if s.key != "end"))


def skipped(sections: Iterable[Section], known: Collection[str]) -> list[Notice]:
    unknown = names_of(section for section in sections if section.key not in known)
    return [assumed(f"Skipped {listing(unknown)}, which the format does not define.")] * bool(
        unknown
    )
