"""A table of an analysis, flattened for a spreadsheet."""

from collections.abc import Callable, Iterable, Iterator

from stormtail.analyses.core.results import Json
from stormtail.analyses.core.tables import flat
from stormtail.reports.sheet import Kind, Record, Sheet

_KINDS: dict[type, Kind] = {bool: "flag", int: "whole", float: "number", str: "text"}


def _kind(types: set[type]) -> Kind:
    kinds = {_KINDS[found] for found in types if found in _KINDS}
    return kinds.pop() if len(kinds) == 1 else "text" if "text" in kinds else "number"


def analysis_sheet(
    pages: Callable[[], Iterable[list[Json]]], size: int, grid: Json | None
) -> Sheet:
    """The pages are read twice: for the columns, and then for the rows."""
    types: dict[str, set[type]] = {}
    cells = set()
    for row in (flat(row) for page in pages() for row in page):
        cells.add(row.pop("cell", None))
        for name, value in row.items():
            types.setdefault(name, set()).add(type(value))
    # An object that is null in some rows would leave an empty column beside its fields.
    hollow = {
        n
        for n, t in types.items()
        if t == {type(None)} and any(o.startswith(f"{n}_") for o in types)
    }
    names = sorted((n for n in types if n not in hollow), key=lambda name: name == "warnings")
    columns = {
        n: "text" if n in ("error", "warnings", "fit_warnings") else _kind(types[n]) for n in names
    }
    mixed = [name for name, kind in columns.items() if kind == "text" and int in types[name]]

    def records() -> Iterator[list[Record]]:
        for page in pages():
            rows = map(flat, page)
            yield [row | {n: str(row[n]) for n in mixed if row.get(n) is not None} for row in rows]

    return Sheet(columns, records(), size, grid if len(cells - {None}) == size else None)
