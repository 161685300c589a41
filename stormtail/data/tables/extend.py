"""Add a file's rows to those of a stored table. Where both have a value, the file's wins."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stormtail.data.series.times import Times
from stormtail.data.series.units import are_same, in_units
from stormtail.data.tables.dataset import Dataset, concatenate
from stormtail.data.tables.extend_units import in_units_of_series, units_by_row
from stormtail.data.tables.groups import names_of
from stormtail.data.tables.manifest import Manifest
from stormtail.data.tables.measurement import is_identifier
from stormtail.data.tables.series_keys import key_fields, numbered
from stormtail.data.tables.station_names import name_finder
from stormtail.data.tables.table import Coded, Declared, Field, Table
from stormtail.data.tables.units_column import with_units_column
from stormtail.numerics.arrays import Column, Ints
from stormtail.schema.errors import Notice, StormtailError, count, listing, quote
from stormtail.schema.limits import require_within

_FOUND_AGAIN = ("repeated_times", "suspect_value", "no_numbers", "rows_replaced", "extended")


def _refusal(detail: str) -> StormtailError:
    return StormtailError("invalid_request", detail).within("extends")


def _blank(like: Field, size: int) -> Field:
    blank = (
        Coded(np.full(size, -1), []) if isinstance(like.values, Coded) else np.full(size, np.nan)
    )
    return replace(like, values=blank)


def _stacked(old: Field, new: Field) -> Field:
    old = old if old.known().any() else replace(_blank(new, len(old.values)), name=old.name)
    new = new if new.known().any() else _blank(old, len(new.values))
    if not isinstance(old.values, Coded) and not isinstance(new.values, Coded):
        try:
            added = in_units(new.values, new.units, old.units)
        except StormtailError as error:
            raise _refusal(f"In the column {quote(old.name)}: {error}") from None
        return Field(old.name, np.concatenate([old.values, added]), old.units or new.units)
    if not isinstance(old.values, Coded) and not is_identifier(old.name):
        raise _refusal(f"The column {quote(old.name)} holds text in the file. Mend its cells.")
    first, second = (
        f.values if isinstance(f.values, Coded) else Coded.of(names_of([f])) for f in (old, new)
    )
    numbers = not (isinstance(old.values, Coded) and isinstance(new.values, Coded))
    spelt = name_finder(set(first.labels)) if numbers else str
    labels = Coded.of([*first.labels, *map(spelt, second.labels)])
    codes = np.append(labels.codes[len(first.labels) :], -1)[second.codes]
    return Field(old.name, Coded(np.concatenate([first.codes, codes]), labels.labels), old.units)


def _joined_times(old: Times | None, new: Times | None) -> Times | None:
    if old is None and new is None:
        return None
    if old is None or new is None:
        raise _refusal("Only one of the dataset and the file has times. Check the option `time`.")
    grains = {old.precision, new.precision}
    if old.calendar != new.calendar or (len(grains) > 1 and grains != {"day", "second"}):
        raise _refusal(
            f"The dataset's times are by {old.precision} in the {old.calendar} calendar, and the "
            f"file's by {new.precision} in the {new.calendar} one. Send times of the same kind."
        )
    return Times.joined([old, new])


def _merged(table: Table, keys: list[Field], origin: Ints, manifest: Manifest) -> Table:
    """By series and time, with each of the file's rows laid over any older one of its time."""
    assert table.times is not None
    same, fresh = numbered(keys, table.times.utc), np.flatnonzero(origin)[::-1]
    winner = np.full(len(same), -1)
    winner[same[fresh]] = fresh
    older = np.flatnonzero((origin == 0) & (winner[same] >= 0))
    newer, replaced, changed = winner[same[older]], np.zeros(len(older), bool), 0
    texts: list[str] = []
    marks = {caveat.marked_by for caveat in manifest.caveats if caveat.column is None}
    for field in sorted(table.fields, key=lambda f: f.name in marks):
        values: Column = field.values.codes if isinstance(field.values, Coded) else field.values
        known = field.known()
        if field not in keys and not isinstance(field.values, Coded):
            replaced |= (both := known[older] & known[newer])
            changed += int(np.count_nonzero(values[older[both]] != values[newer[both]]))
        elif (values[older] != values[newer])[known[older] & known[newer]].any():
            texts.append(field.name)
        # What a file said of a value does not hold for the one that replaces it.
        wins = known[newer] | (replaced & (field.name in marks))
        values[older[wins]] = values[newer[wins]]
    kept = np.setdiff1d(np.arange(len(table)), newer)
    _, firsts, series = np.unique(
        numbered(keys, 0 * origin), return_index=True, return_inverse=True
    )
    table = table.take(kept[np.lexsort((table.times.utc[kept], firsts[series][kept]))])
    message = (
        f"The file's values replaced the dataset's in {count(int(replaced.sum()), 'row')}. "
        f"That changed {count(changed, 'value')}."
    )
    if texts:
        message += f" Those rows differ in {listing(texts)} too. If that names series, give `by`."
    return table.noting(Notice("rows_replaced", message)) if replaced.any() else table


def _declared(old: Declared, new: Declared) -> Declared:
    periods = [*(old.observed or ()), *(new.observed or ())]
    thresholds = [own.threshold for own in (old, new) if own.threshold is not None]
    return replace(
        old,
        observed=list({tuple(period): period for period in periods}.values()) or None,
        threshold=max(thresholds, default=None),
    )


def _assumptions(old: Table, new: Table, matched: dict[str, Field]) -> Iterator[str]:
    if added := [f.name for f in new.fields if f not in matched.values()]:
        yield f"Only the file has {listing(added)}."
    if lacking := [f.name for f in old.fields if f.name not in matched]:
        yield f"Only the dataset has {listing(lacking)}."
    pairs = [(f, matched[f.name]) for f in old.fields if f.name in matched]
    if converted := [a.name for a, b in pairs if not are_same(a.units, b.units)]:
        yield f"The file's {listing(converted)} were converted to the dataset's units."
    if unsaid := [a.name for a, b in pairs if bool(a.units) != bool(b.units)]:
        yield f"Only one gives the units of {listing(unsaid)}, which were taken to hold for both."
    if old.times is None or new.times is None:
        yield "There are no times, so the file's rows were added at the end."
    elif (old.times.offset is None) != (new.times.offset is None):
        yield "Only one has a time zone, so the other's times were taken to be UTC."


def _without_units(name: str, units: str | None) -> str:
    """So that "Rain [cm]" continues "rain (mm)"."""
    return (re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", name) if units else name).lower()


def _matched(manifest: Manifest, new: Table) -> dict[str, Field]:
    """The file's fields, by the names of the dataset's columns that they continue."""
    columns = [column for column in manifest.columns if column.type != "time"]
    names = {column.position: column.name for column in columns}
    bare = {_without_units(column.name, column.units): column for column in columns}
    found = (
        (manifest.find(field.name) or bare.get(_without_units(field.name, field.units)), field)
        for field in reversed(new.fields)
    )
    return {names[c.position]: field for c, field in found if c and c.type != "time"}


def extend(dataset: Dataset, pieces: Sequence[Table], by: str | None) -> Table:
    manifest, new = dataset.manifest, concatenate(pieces)
    columns = [column for column in manifest.columns if column.type != "time"]
    matched = _matched(manifest, new)
    width, remedy = len(columns) + len(new.fields) - len(matched), "Upload it all as one file."
    require_within("table_cells", (manifest.bounds[-1] + len(new)) * width, "The table", remedy)
    measured = [c.name for c in columns if c.type == "number" and not is_identifier(c.name)]
    if not set(measured) & set(matched):
        raise _refusal(
            f"The file has none of the dataset's columns of values ({listing(measured)}). "
            f"It has {listing([field.name for field in new.fields])}. Name its columns alike."
        )
    old = dataset.read_rows(columns, 0, manifest.bounds[-1])
    pairs = [(field, matched[field.name]) for field in old.fields if field.name in matched]
    old, new, by_row = units_by_row(old, new, pairs)
    converted = {field.name: field for field in new.fields}
    matched = {name: converted[field.name] for name, field in matched.items()}
    if by_row in converted:
        matched.setdefault(by_row, converted[by_row])
    fields = [_stacked(f, matched.get(f.name) or _blank(f, len(new))) for f in old.fields]
    shared = [field for field in fields if field.name in matched]
    fields += [_stacked(_blank(f, len(old)), f) for f in new.fields if f not in matched.values()]
    renamed = {field.name: name for name, field in matched.items()}
    caveats = [caveat for caveat in manifest.caveats if caveat.code != "suspect_value"] + [
        replace(
            c,
            marked_by=renamed.get(c.marked_by, c.marked_by),
            column=renamed.get(c.column or "", c.column),
        )
        for piece in pieces
        for c in piece.caveats
    ]
    earlier = [notice for notice in manifest.warnings if notice.code not in _FOUND_AGAIN]
    table = Table(
        fields,
        _joined_times(old.times, new.times),
        tuple(column.name for column in manifest.columns if column.type == "time"),
        tuple(dict.fromkeys([*earlier, *pieces[0].notices])),
        manifest.grid and manifest.grid | {"rows_per_cell": 0},
        # A location may now have two units.
        tuple(replace(c, units=None) for c in caveats if c.marked_by != by_row),
        _declared(manifest.declared, pieces[0].declared),
    )
    for piece in pieces:
        table = table.counting(piece.counts)
    notes = list(_assumptions(old, new, matched))
    if table.times is not None:
        origin = np.repeat([0, 1], [len(old), len(new)])
        keys = key_fields(table, origin, shared, by)
        table = in_units_of_series(table, keys, origin) if by_row else table
        table = _on_grid(_merged(table, keys, origin, manifest), keys, manifest)
        notes += [f"Series were matched by {listing([key.name for key in keys])}."] * bool(keys)
    table = with_units_column(table) if by_row else table
    return table.noting(Notice("extended", " ".join(notes))) if notes else table


def _on_grid(table: Table, keys: list[Field], manifest: Manifest) -> Table:
    """Results can still be written on the old grid if each of its cells has as many rows."""
    if not (manifest.grid and manifest.grid["rows_per_cell"] and keys):
        return table
    own = [field for field in table.fields if field.name in {key.name for key in keys}]
    sizes = np.bincount(numbered(own, np.zeros(len(table), int)))
    whole = len(sizes) * manifest.grid["rows_per_cell"] == manifest.bounds[-1] and not np.ptp(sizes)
    return replace(table, grid=manifest.grid | {"rows_per_cell": int(sizes[0])}) if whole else table
