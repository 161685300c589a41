"""A result as tables. Every list of objects is one, and nested rows carry their parents' keys."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, get_args, get_origin, get_type_hints

from typing_extensions import is_typeddict

from stormtail.analyses.core.analysis import Analysis
from stormtail.analyses.core.results import Json

SHOWN = 1000
Path = Sequence[str]
_KEYS = (
    "name",
    "model",
    "lon",
    "lat",
    "x",
    "y",
    "_cell",
    "k",
    "year",
    "direction",
    "distribution",
    "family",
)


def _paths(described: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for name, hint in get_type_hints(described).items():
        if get_origin(hint) is list and is_typeddict(item := get_args(hint)[0]):
            yield (*above, name)
            yield from _paths(item, (*above, name))


def table_paths(analysis: Analysis[Any]) -> dict[str, Path]:
    """A table has the name of its list, after its parents' where that is taken."""
    paths = sorted(_paths(analysis.result), key=len)
    named: dict[str, Path] = {}
    for path in paths:
        if not (analysis.lifted and ("series", *path) in paths):
            named["_".join(path) if path[-1] in named else path[-1]] = path
    return named


def rows_at(rows: Iterable[Json], below: Path, parent: str = "series") -> Iterator[Json]:
    """The rows of the lists that `below` names in turn, inside `rows`."""
    if not below:
        yield from rows
        return
    for row in rows:
        keys = {k: x for k, x in row.items() if k in _KEYS and not isinstance(x, dict)}
        owner = keys.get("name")
        for inner in rows_at(row.get(below[0]) or (), below[1:], below[0]):
            if "name" in inner and owner is not None:
                rest = {key: value for key, value in keys.items() if key != "name"}
                yield {f"{parent}_name": owner} | rest | inner
            else:
                yield keys | inner


def count_at(rows: Sequence[Json], below: Path) -> int:
    return sum(count_at(row.get(below[0]) or (), below[1:]) for row in rows) if below else len(rows)


def public(row: Json) -> Json:
    return {key: value for key, value in row.items() if key[0] != "_"}


def flat(row: Json, prefix: str = "") -> Json:
    """For a spreadsheet: `pettitt.year` becomes `pettitt_year`, and nested tables are left out."""
    cells: Json = {}
    for key, value in row.items():
        if key[0] == "_" and not prefix:
            cells |= {"cell": value} if key == "_cell" else {}
        elif key in ("error", "warnings"):
            notes = value if isinstance(value, list) else [value] if value else []
            cells[prefix + key] = " ".join(dict.fromkeys(note["code"] for note in notes)) or None
        elif key == "fit_warnings":  # a script reads this column, so it stays when it is empty
            cells[prefix + key] = "; ".join(value) or None
        elif isinstance(value, dict):
            cells |= flat(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            cells[prefix + key] = value
        elif value and len(value) <= 50 and not isinstance(value[0], dict | list):
            cells[prefix + key] = "; ".join("" if item is None else str(item) for item in value)
    return cells


def shown(analysis: Analysis[Any], result: Json, most: int = SHOWN) -> Json:
    """The result as a job shows it, with every list cut to `most` items."""
    names = {tuple(path): name for name, path in table_paths(analysis).items()}
    truncated: dict[str, None] = {}

    def cut(row: Json, above: tuple[str, ...]) -> Json:
        kept = public(row)
        for key, value in kept.items():
            if isinstance(value, list) and key != "warnings":
                path = (*above, key)
                if len(value) > (most if path in names else SHOWN):
                    truncated[names.get(path) or names.get(above, key)] = None
                kept[key] = [cut(v, path) for v in value[:most]] if path in names else value[:SHOWN]
        return kept

    top = cut(result, ())
    if analysis.lifted and len(result["series"]) == 1:
        own = cut(result["series"][0], ("series",))
        top = {key: value for key, value in own.items() if key not in (*_KEYS, "error")} | top
    return top | {"truncated": list(truncated)}
