"""Tell when a table that stays undated seems to have a time after all."""

from collections.abc import Sequence

import numpy as np

from stormtail.data.files.cells import Cells, matching
from stormtail.data.files.numbers import TEXT, ParsedWords
from stormtail.data.files.spelling import DATE, SAS_DATE
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, listing, quote

_LOOK = 60
_DIGITS = r"(?:1[5-9]|2[0-2])[0-9]{2}(?:0[1-9]|1[0-2])(?:[0-3][0-9](?:[0-9]{2}){0,3})?"


def unread_time(cells: Cells, lexicon: ParsedWords, names: Sequence[str]) -> list[Notice]:
    codes = cells.codes[:: len(cells.codes) // 5_000 + 1, :_LOOK]
    words, numbers = cells.words.take(codes.ravel()), lexicon.by_point[codes]
    spelled = matching(words, f"(?i:{DATE}|{SAS_DATE})").reshape(codes.shape)
    dated = (spelled & (lexicon.kinds[codes] == TEXT)) | matching(words, _DIGITS).reshape(
        codes.shape
    )
    varies = (codes != codes[0]).any(axis=0)
    columns = np.flatnonzero(varies & (dated.mean(axis=0) > 0.5)).tolist()[:1] or _parts(numbers)
    if not columns:
        return []
    chosen = [names[k] for k in columns]
    message = (
        f"The table was read as undated, although there seem to be dates in "
        f"{listing([quote(name) for name in chosen])}. If so, give time={','.join(chosen)}."
    )
    return [Notice("unread_time", message)]


def _parts(numbers: Floats) -> list[int]:
    """A column of years that mostly run one way, with the month and the day beside it."""

    def holds(column: int, low: int, high: int) -> bool:
        x = numbers[:, column] if 0 <= column < numbers.shape[1] else np.zeros(1)
        return bool(np.mean((x >= low) & (x <= high) & (x % 1 == 0)) > 0.9)

    for k, years in enumerate(numbers.T):
        steps = np.diff(years)
        ordered = len(steps) > 3 and max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9
        if not ordered or np.mean((years >= 1700) & (years <= 2200)) < 0.9:
            continue
        for month, day in ((k + 1, k + 2), (k - 1, k - 2), (k - 2, k - 1)):
            if holds(month, 1, 12) and holds(day, 1, 31):
                return [k, month, day]
        if months := [month for month in (k + 1, k - 1) if holds(month, 1, 12)]:
            return [k, months[0]]
        if steps.any() and np.nanmedian(np.abs(steps)) <= 1:
            return [k]
    return []
