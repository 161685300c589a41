"""Join series that a file gives one after another into a table with a column for each parameter."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from stormtail.data.files.cells import require_cells
from stormtail.data.files.flags import Grade, flagged_by, graded
from stormtail.data.files.header import unique_names
from stormtail.data.files.reshape import pivot
from stormtail.data.files.upload import assumed, unreadable
from stormtail.data.series.times import Times
from stormtail.data.series.units import are_same, find_unit, in_units
from stormtail.data.tables.infinite import without_infinities
from stormtail.data.tables.table import Caveat, Coded, Field, Table
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, StormtailError, listing
from stormtail.schema.upload import UploadOptions

_MOST_TOLD_APART = 20
"""A series is compared with so many others at most, or the time would grow with their square."""


@dataclass(frozen=True, eq=False)
class FileSeries:
    keys: Mapping[str, str | None]
    """Text that tells it from others of its parameter, such as the `location`."""
    parameter: str
    units: str | None
    times: Times
    values: Floats
    flags: Sequence[str]
    """A mark for each value."""
    place: Mapping[str, float] = field(default_factory=dict)


def long_table(
    every: Sequence[FileSeries], grades: Mapping[str, Grade], options: UploadOptions
) -> Table:
    if not every:
        raise unreadable("The file has no values. Check its period, and export it again.")
    units = _usual_units(every)
    odd = {series for series in every if not are_same(series.units, units.get(series.parameter))}
    every = [
        _converted(series, units[series.parameter]) if series in odd else series for series in every
    ]
    every = _told_apart(every)
    owner = np.repeat(np.arange(len(every)), [len(series.values) for series in every])
    require_cells(len(owner))
    sites = Coded.of(repr(series.keys) for series in every)
    parameters = Coded.of(series.parameter for series in every)
    where = sites.codes[owner], Times.joined([series.times for series in every]), parameters[owner]
    values = np.concatenate([series.values for series in every])
    site, times, columns = pivot(*where, values)
    keys = _site_fields([every[k] for k in np.unique(sites.codes, return_index=True)[1]])
    names = unique_names([f.name for f in (*keys, *columns)])[len(keys) :]
    fields = [replace(key, values=key.values[site]) for key in keys]
    fields += [Field(n, c.values, units.get(c.name)) for n, c in zip(names, columns, strict=True)]
    table = without_infinities(Table(fields, times, ("time",), tuple(_without_units(every, units))))
    if odd:
        named = {column.name: name for name, column in zip(names, columns, strict=True)}
        table = _with_other_units(table, every, units, named)

    marks = Coded.of(flag if flag in grades else None for series in every for flag in series.flags)
    if not marks.labels:
        return table
    flagged = [
        item
        for name, column in zip(names, pivot(*where, marks.codes.astype(float))[2], strict=True)
        for codes in [np.nan_to_num(column.column(), nan=-1).astype(np.int32)]
        for item in flagged_by(name, Field(name, Coded(codes, marks.labels)), grades)
    ]
    return graded(table, flagged, options)


def _told_apart(every: Sequence[FileSeries]) -> Sequence[FileSeries]:
    """Number the series that have the same keys and disagree, as daily means and maxima would."""
    alike: dict[tuple[str, str], list[dict[int, float]]] = defaultdict(list)
    sizes = Counter(kinds := [(repr(series.keys), series.parameter) for series in every])
    numbers = [
        _place_among(alike[kind], series) if sizes[kind] > 1 else 0
        for kind, series in zip(kinds, every, strict=True)
    ]
    if not any(numbers):
        return every
    return [
        replace(series, keys={**series.keys, "series": str(number + 1)})
        for series, number in zip(every, numbers, strict=True)
    ]


def _place_among(records: list[dict[int, float]], series: FileSeries) -> int:
    """Add it to the first record that it continues, which it may contradict only here and there."""
    known = ~np.isnan(series.values)
    own = dict(zip(series.times.utc[known].tolist(), series.values[known].tolist(), strict=True))
    for number, record in enumerate(records[:_MOST_TOLD_APART]):
        if sum(record.get(time, value) != value for time, value in own.items()) <= 1:
            record.update(own)
            return number
    records.append(own)
    return len(records) - 1


def _usual_units(every: Sequence[FileSeries]) -> dict[str, str]:
    """For each parameter, the first of the units to which most of its series can be converted."""
    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    firsts: dict[tuple[str, str], str] = {}
    for series in every:
        if series.units:
            kind = known.kind if (known := find_unit(series.units)) else series.units
            kinds[series.parameter][kind] += 1
            firsts.setdefault((series.parameter, kind), series.units)
    return {name: firsts[name, own.most_common(1)[0][0]] for name, own in kinds.items()}


def _without_units(every: Sequence[FileSeries], units: Mapping[str, str]) -> Iterator[Notice]:
    lacking = {
        f"{own.parameter} at {next(iter(own.keys.values()))} ({units[own.parameter]})": None
        for own in every
        if not own.units and own.parameter in units
    }
    if lacking:
        yield assumed(
            f"Series with no units were given those of the others: {listing([*lacking])}."
        )


def _converted(series: FileSeries, units: str) -> FileSeries:
    with suppress(StormtailError):
        return replace(series, values=in_units(series.values, series.units, units), units=units)
    return series


def _with_other_units(
    table: Table, every: Sequence[FileSeries], units: Mapping[str, str], names: Mapping[str, str]
) -> Table:
    """A column has one unit, so the locations whose values could not be given it are marked."""
    key, message = table.fields[0].name, "A parameter's units differ between locations."
    written: dict[tuple[str, str | None], set[str | None]] = defaultdict(set)
    for series in every:
        written[series.parameter, series.keys.get(key)].add(series.units)
    odd: dict[tuple[str, str | None], list[str | None]] = defaultdict(list)
    for (parameter, place), own in written.items():
        if not all(are_same(some, units.get(parameter)) for some in own):
            odd[parameter, own.pop() if len(own) == 1 else None].append(place)
    if not odd:
        return table.noting(assumed(f"{message} All were converted to those of the first."))
    warning = "The file gives this location in units that could not be converted to the others'."
    caveats = tuple(
        Caveat("other_units", warning, key, places, names[parameter], own)
        for (parameter, own), places in odd.items()
    )
    places = list(dict.fromkeys(place for some in odd.values() for place in some))
    rest = f"Those of {listing(places)} cannot be converted to the others', and are as written."
    return replace(table, caveats=caveats).noting(assumed(f"{message} {rest}"))


def _site_fields(firsts: Sequence[FileSeries]) -> list[Field]:
    """With one value for each site."""
    texts = {name: Coded.of(series.keys[name] for series in firsts) for name in firsts[0].keys}
    fields = [Field(name, column) for name, column in texts.items() if column.labels]
    for axis in ("lon", "lat", "x", "y"):
        values = np.array([series.place.get(axis, np.nan) for series in firsts])
        if np.isfinite(values).any():
            fields.append(Field(axis, np.where(np.isfinite(values), values, np.nan)))
    return fields
