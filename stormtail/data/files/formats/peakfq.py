"""The specification files (.psf) of PeakFQ, as a table with a row for each setting."""

import math
import re

import numpy as np

from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Coded, Field, Table
from stormtail.schema.errors import count, quote

_STATION = re.compile(r"^[ \t]*station[ \t]+\S", re.MULTILINE | re.IGNORECASE)
_SETTING = re.compile(
    r"^[ \t]*(?:(?:pcpt_thresh|genskew|skewse|begyear|endyear)[ \t]+[-+.\d]|skewopt[ \t]+[swrg]"
    r"|lotype[ \t]+[mnfg]|i[ \t]+(?:asci|wdm|rdb)\b)",
    re.MULTILINE | re.IGNORECASE,
)
_NUMBERS = {
    "pcpt_thresh": ("start", "end", "lower", "upper"),
    "interval": ("start", "lower", "upper"),
    "peak": ("start", "value"),
    "begyear": ("start",),
    "endyear": ("end",),
    **dict.fromkeys(("genskew", "skewse", "lothresh", "confinterval", "plot position"), ("value",)),
}
_COLUMNS = ("start", "end", "lower", "upper", "value")


def recognises(upload: Upload) -> bool:
    return bool(_STATION.search(upload.head) and _SETTING.search(upload.head))


def read(upload: Upload) -> Table:
    """The files that it names are never opened."""
    station, texts, numbers = None, [], []
    for number, line in enumerate(upload.text.split("\n"), 1):
        if (setting := _setting(line.split())) is None:
            continue
        keyword, words = setting
        if keyword == "station":
            if not words:
                raise unreadable(f"Line {number} opens a station without its id. Add that.")
            station = words[0]
        word = words[0].lower() if words and keyword not in (*_NUMBERS, "station") else None
        texts.append(
            (None if keyword in ("confinterval", "plot position") else station, keyword, word)
        )
        numbers.append(_numbers(keyword, words, number))
    coded = zip(
        ("station", "keyword", "word"), map(Coded.of, zip(*texts, strict=True)), strict=True
    )
    return Table(
        [*(Field(*own) for own in coded), *map(Field, _COLUMNS, np.array(numbers).T.copy())]
    )


def _setting(words: list[str]) -> tuple[str, list[str]] | None:
    """A line's keyword and what follows it. None for a comment, or a line on input and output."""
    lowered = [word.lower() for word in words]
    if lowered[:2] == ["o", "confinterval"]:
        return "confinterval", words[2:]
    if lowered[:3] == ["o", "plot", "position"]:
        return "plot position", words[3:]
    return (
        None
        if not words or lowered[0] in ("i", "o") or words[0][0] == "'"
        else (lowered[0], words[1:])
    )


def _numbers(keyword: str, words: list[str], line: int) -> list[float]:
    found = dict.fromkeys(_COLUMNS, math.nan)
    for k, name in enumerate(names := _NUMBERS.get(keyword, ())):
        try:
            found[name] = min(max(float(words[k].lower().replace("d", "e")), -1e20), 1e20)
        except (IndexError, ValueError):
            found[name] = math.nan
        if math.isnan(found[name]):
            detail = f"On line {line}, {keyword} takes {count(len(names), 'number')}"
            raise unreadable(f"{detail}, and has {quote(' '.join(words))}. Mend it.")
    return list(found.values())
