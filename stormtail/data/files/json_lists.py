"""Find the rows of a JSON document, however deep they lie."""

import re
from collections.abc import Iterator
from operator import attrgetter
from typing import Any, NamedTuple

from stormtail.data.files.cells import require_cells
from stormtail.data.files.spelling import ANY_NUMBER
from stormtail.data.files.time_names import names_time

_TIME_KEY = re.compile(
    r"(1[5-9]|2[0-2])[0-9]{2}(-[0-9]{2}.*|[01][0-9][0-3][0-9]([0-2][0-9])?)?|-?[0-9]{4,10}000|0"
)
_DATE = re.compile(r"\d{4}-\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*")
_DEEPEST = 32
_SIZE = attrgetter("size")

Record = dict[str, Any]


class Found(NamedTuple):
    """Something that could be a table: a list, or an object of columns."""

    node: Any
    path: tuple[str | None, ...]
    """The keys that lead to it, with None for each list on the way."""
    owners: tuple[Record, ...]
    """The records of those lists."""

    @property
    def size(self) -> int:
        return max(map(len, self.node.values())) if isinstance(self.node, dict) else len(self.node)

    @property
    def first(self) -> Record:
        if isinstance(self.node, dict):
            return {name: items[0] for name, items in self.node.items()}
        item = self.node[0]
        return _flat(item) if isinstance(item, dict) else _numbered(item)

    @property
    def name(self) -> str:
        return ".".join(key for key in self.path if key)

    @property
    def names(self) -> set[str]:
        """The fields of its first records, since any one may lack some."""
        records = self.node[:50] if is_records(self.node) else ()
        return {*self.first, *(name for record in records for name in _flat(record))}

    @property
    def has_numbers(self) -> bool:
        return any(isinstance(value, float) for value in self.first.values())

    @property
    def only_labels(self) -> bool:
        """Its first records hold no number, not even as text."""
        if not is_records(self.node):
            return False
        values = (value for record in self.node[:50] for value in _flat(record).values())
        return not any(ANY_NUMBER.fullmatch(str(x)) for x in values if not isinstance(x, list))

    @property
    def dated(self) -> bool:
        return any(
            names_time(name.rpartition(".")[2])
            or (isinstance(value, str) and _DATE.fullmatch(value))
            for name, value in self.first.items()
        )


def is_records(node: Any) -> bool:
    return isinstance(node, list) and all(isinstance(item, dict) for item in node)


def longest_lists(document: Any) -> tuple[list[Found], list[str]]:
    """The longest list and its siblings, and the names of other lists that may hold measurements.

    A list of stations gives way to the dated lists in it, and a list of times without values gives
    way to the lists of readings in it.
    """
    every = list(_search(document, (), ()))
    if not every:
        return [], []
    best = max(every, key=_SIZE)
    inside = (*best.path, None)
    inner = (found for found in every if found.path[: len(inside)] == inside)
    if not best.dated:
        best = max((found for found in inner if found.dated), key=_SIZE, default=best)
    elif best.only_labels:
        readings = (found for found in inner if found.has_numbers and is_records(found.node))
        best = max(readings, key=_SIZE, default=best)
    names, taken = best.names if best.dated else set(), []
    others: dict[str, bool] = {}
    for found in every:
        if found.path == best.path or _is_sibling(found, best.path, names):
            taken.append(found)
        elif found.path[: len(best.path) + 1] == (*best.path, None):
            others[found.name] = others.get(found.name) or found.has_numbers
        elif best.path[: len(found.path) + 1] == (*found.path, None):
            continue  # its fields come with the rows that it owns
        elif found.dated and (2 * found.size > best.size or len(found.names & names) > 1):
            others[found.name] = True
    return taken, [name for name, notable in others.items() if notable]


def _is_sibling(found: Found, path: tuple[str | None, ...], names: set[str]) -> bool:
    """Lists under one key may differ in a field, as stations do. Others may be a forecast."""
    if len(found.path) != len(path) or not names or not found.dated:
        return False
    own = found.names
    return own == names or (found.path[-1] == path[-1] and len(own & names) > 1)


def _search(node: Any, path: tuple[str | None, ...], owners: tuple[Record, ...]) -> Iterator[Found]:
    if len(path) > _DEEPEST or not node:
        return
    if isinstance(node, list):
        if not owners or isinstance(node[0], list | dict):
            yield Found(node, path, owners)
        for item in node if is_records(node) else ():
            if any(isinstance(value, list | dict) for value in item.values()):
                yield from _search(item, (*path, None), (*owners, item))
    elif isinstance(node, dict):
        if table := _as_table(node, in_record=bool(owners)):
            yield Found(table, path, owners)
            return
        for key, value in node.items():
            yield from (
                _search(value, (*path, key), owners) if isinstance(value, list | dict) else ()
            )


def _as_table(node: Record, in_record: bool) -> Any:
    for names, rows in (("columns", "data"), ("columnNames", "rows")):
        if isinstance(node.get(names), list) and isinstance(node.get(rows), list):
            return [node[names], *node[rows]]
    if in_record:  # where an object is a part of the record, and one list is no table
        lists = {
            name: items
            for name, items in _columns(node).items()
            if isinstance(node.get(name), list)
        }
        return lists if len(lists) > 1 and len(set(map(len, lists.values()))) == 1 else None
    return _by_index(node) or _columns(node)


def _by_index(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Records from objects keyed by time, as pandas writes them, either way round."""
    if not document or not all(isinstance(value, dict) and value for value in document.values()):
        return []
    if all(map(_TIME_KEY.fullmatch, document)):
        return [{"time": time} | record for time, record in document.items()]
    times = list(dict.fromkeys(key for column in document.values() for key in column))
    if not all(map(_TIME_KEY.fullmatch, times)):
        return []
    require_cells(len(times) * len(document))
    return [{"time": t} | {name: x.get(t) for name, x in document.items()} for t in times]


def _columns(document: Record) -> dict[str, list[Any]]:
    covariates = document.get("covariates")
    members = document | (covariates if isinstance(covariates, dict) else {})
    lists = {
        "time" if name == "times" else name: list(value.values())
        if isinstance(value, dict)
        else value
        for name, value in members.items()
        if name != "covariates" and isinstance(value, list | dict) and value
    }
    nested = any(isinstance(item, list | dict) for items in lists.values() for item in items)
    return {} if nested else lists


def flat_records(found: Found, named: bool) -> Iterator[Record]:
    """Each row also gets the fields of the records that own its list and, if `named`, its keys."""
    context: Record = {}
    for owner in found.owners:
        context |= {k: v for k, v in _flat(owner).items() if not isinstance(v, list)}
    if named:
        context["series"] = found.name
    if isinstance(found.node, dict):
        rows: Any = (
            dict(zip(found.node, row, strict=False))
            for row in zip(*found.node.values(), strict=False)
        )
    else:
        rows = (_flat(item) if isinstance(item, dict) else _numbered(item) for item in found.node)
    require_cells(found.size * len(context))
    return (row | {k: v for k, v in context.items() if k not in row} for row in rows)


def _numbered(item: Any) -> Record:
    cells = item if isinstance(item, list) else [item]
    names = ("time", "value") if len(cells) == 2 else [f"column_{k + 1}" for k in range(len(cells))]
    return dict(zip(names, cells, strict=True))


def _flat(record: Record, prefix: str = "") -> Record:
    """An object inside a record gives a field for each of its own, named by the dotted path."""
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat
