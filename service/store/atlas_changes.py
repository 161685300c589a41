"""How the levels moved from one version of an atlas to another."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, func, select

from service.store.atlases import Edition
from service.store.tables import atlas_fits, designs, fits, return_levels
from stormtail.data.series.units import in_units
from stormtail.schema.atlas import LevelChange
from stormtail.schema.errors import StormtailError
from stormtail.schema.results import At


class _Level(NamedTuple):
    at: At | None = None
    level: float | None = None
    lower: float | None = None
    upper: float | None = None
    units: str | None = None


def _levels(connection: Connection, edition: Edition) -> dict[tuple[str, float], list[_Level]]:
    """By station and period, with one for each row of `at`."""
    units = func.coalesce(*(table.c.summary["units"].as_string() for table in (fits, designs)))
    own = (return_levels.c[name] for name in ("period", "at", "level", "lower", "upper"))
    query = (
        select(atlas_fits.c.station, *own, units)
        .join_from(atlas_fits, fits, fits.c.id == atlas_fits.c.fit_id)
        .join(designs, designs.c.id == fits.c.design_id)
        .join(return_levels, return_levels.c.fit_id == fits.c.id)
        .where(edition.own_fits)
        .order_by(atlas_fits.c.position, return_levels.c.position)
    )
    found = defaultdict(list)
    for station, period, *figures in connection.execute(query):
        found[station, period].append(_Level(*figures))
    return found


def _pairs(before: list[_Level], after: list[_Level]) -> Iterator[tuple[_Level, _Level]]:
    """Levels for the same conditions go together, and the others in their order."""
    unpaired, left = [], list(after)
    for old in before:
        if same := next((new for new in left if new.at == old.at), None):
            left.remove(same)
            yield old, same
        else:
            unpaired.append(old)
    yield from zip_longest(unpaired, left, fillvalue=_Level())


def _compared(
    old: _Level, new: _Level, units: str | None
) -> tuple[float | None, float | None, bool | None]:
    """The new level in the old `units`, its relative change, and whether it left the old interval."""
    if new.level is None:
        return None, None, None
    try:
        level = float(in_units(np.array(new.level), new.units, units))
    except StormtailError:
        return new.level, None, None
    if old.level is None:
        return level, None, None
    change = (level - old.level) / abs(old.level) if old.level else None
    below = old.lower is not None and level < old.lower
    return level, change, below or (old.upper is not None and level > old.upper)


def changes(connection: Connection, first: Edition, last: Edition) -> list[LevelChange]:
    """The largest first. Levels that only one of the two has come at the end."""
    before, after = _levels(connection, first), _levels(connection, last)
    had = {name: own[0].units for (name, _), own in before.items()}
    has, found = {name for name, _ in after}, []
    pairs = (
        (*key, *pair)
        for key in before | after
        for pair in _pairs(before.get(key, []), after.get(key, []))
    )
    for name, period, old, new in pairs:
        level, change, outside = _compared(old, new, had.get(name))
        found.append(
            LevelChange(
                name=name,
                status="added" if name not in had else "lost" if name not in has else "compared",
                period=period,
                first_level=old.level,
                last_level=level,
                relative_change=change,
                outside_interval=outside,
                first_at=old.at,
                last_at=new.at,
            )
        )
    return sorted(found, key=lambda c: 1 if c.relative_change is None else -abs(c.relative_change))
