"""A table of an analysis, flattened for a spreadsheet."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import Any, NamedTuple

from stormtail.analyses.core.analysis import Analysis
from stormtail.analyses.core.columns import declared_columns
from stormtail.analyses.core.results import Json, Placed
from stormtail.analyses.core.tables import Path, flat, rows_at
from stormtail.reports.batch_rows import in_units, level_cells, level_names_of
from stormtail.reports.sheet import Kind, Record, Sheet

_KINDS: dict[type, Kind] = {bool: "flag", int: "whole", float: "number", str: "text"}


class TableRows(NamedTuple):
    path: Path
    pages: Callable[[], Iterable[list[Json]]]
    """They are read twice: for the columns, and then for the rows."""
    size: int
    units: str | None
    """Those that all the series share."""


def _kind(types: Set[type]) -> Kind:
    kinds = {_KINDS[found] for found in types if found in _KINDS}
    return kinds.pop() if len(kinds) == 1 else "text" if "text" in kinds else "number"


def _levels(row: Json) -> Json:
    """A place's return levels, as the export of a batch has them."""
    levels = row.get("return_levels")
    return level_cells(levels, level_names_of(levels)) if levels and "level" in levels[0] else {}


def _add_types(types: dict[str, set[type]], row: Json) -> None:
    for name, value in row.items():
        types.setdefault(name, set()).add(type(value))


def _columns(types: Mapping[str, Set[type]]) -> dict[str, Kind]:
    # An object that is null in some rows would leave an empty column beside its fields.
    hollow = {
        n
        for n, t in types.items()
        if t == {type(None)} and any(o.startswith(f"{n}_") for o in types)
    }
    names = sorted((n for n in types if n not in hollow), key=lambda name: name == "warnings")
    return {
        n: "text" if n in ("error", "warnings", "fit_warnings") else _kind(types[n]) for n in names
    }


def _inherited_names(analysis: Analysis[Any], path: Path) -> list[str]:
    """The columns that name a nested row and its parents, found from a row of names alone."""
    row: Json = {}
    for depth in range(len(path), 0, -1):
        named = "name" in declared_columns(analysis.result, tuple(path[:depth]))
        row = {path[depth - 1]: [row | ({"name": ""} if named else {})]}
    return list(next(rows_at(row[path[0]], path[1:], path[0])))


def analysis_sheet(analysis: Analysis[Any], table: TableRows, grid: Json | None = None) -> Sheet:
    """Each row's own return levels follow its other columns."""
    declared = declared_columns(analysis.result, tuple(table.path))
    types: dict[str, set[type]] = {}
    of_levels: dict[str, set[type]] = {}
    cells, any_succeeded = set(), False
    for row in (row for page in table.pages() for row in page):
        cells.add((own := flat(row)).pop("cell", None))
        any_succeeded = any_succeeded or not row.get("error")
        _add_types(types, own)
        _add_types(of_levels, _levels(row))
    if not any_succeeded:  # a script still finds the columns that it reads
        for name in _inherited_names(analysis, table.path):
            types.setdefault(name, {str})
        for name in (name for name in declared if name not in Placed.__annotations__):
            types.setdefault(name, set(declared[name].types))
    columns = _columns(types) | _columns(of_levels)
    mixed = [n for n, kind in columns.items() if kind == "text" and int in types.get(n, ())]
    units = {n: own.units(table.units) for n, own in declared.items() if n in columns}
    units |= dict.fromkeys(in_units(of_levels), table.units)

    def records() -> Iterator[list[Record]]:
        for page in table.pages():
            rows = (flat(row) | _levels(row) if of_levels else flat(row) for row in page)
            yield [row | {n: str(row[n]) for n in mixed if row.get(n) is not None} for row in rows]

    on_grid = len(cells - {None}) == table.size
    known = {name: text for name, text in units.items() if text}
    return Sheet(columns, records(), table.size, grid if on_grid else None, known)
