"""Tables in JSON: records, columns or rows, bare or wrapped, and one record a line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import orjson

from stormtail.data.files.cells import from_lines, require_cells
from stormtail.data.files.tabulate import from_cells, from_rows
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Table
from stormtail.schema.upload import UploadOptions

_TIME_KEY = re.compile(r"(1[5-9]|2[0-2])[0-9]{2}(-[0-9]{2}.*)?|-?[0-9]{4,10}000|0")


def recognises(upload: Upload) -> bool:
    head = "".join(upload.head[:200].split())
    return head.startswith(('{"', "{}", "[]", "[{", "[[", '["', "[null", "[NaN", "[-")) or (
        head[:1] == "[" and head[1:2].isdigit()
    )


def load(upload: Upload) -> Any:
    try:
        return orjson.loads(upload.text)
    except orjson.JSONDecodeError as error:
        fault = error
    for parse in (
        json.loads,
        lambda text: [json.loads(line) for line in text.splitlines() if line.strip()],
    ):
        try:
            return orjson.loads(
                orjson.dumps(parse(upload.text))
            )  # NaN, as Python writes it, becomes null
        except (ValueError, RecursionError, TypeError):
            continue
    raise unreadable(f"The JSON is damaged or cut short: {fault}. Mend it, or send it again.")


def read(upload: Upload) -> Table:
    return table_of(load(upload), upload.options)


def table_of(document: Any, options: UploadOptions, depth: int = 0) -> Table:
    if isinstance(document, list) and document:
        if all(isinstance(item, dict) for item in document):
            names = list(dict.fromkeys(name for record in document for name in record))
            require_cells(len(names) * len(document))
            return _named(
                names, ([record.get(name) for name in names] for record in document), options
            )
        rows = (item if isinstance(item, list) else [item] for item in document)
        return from_rows(
            ((k, [_text(cell) or "NA" for cell in row]) for k, row in enumerate(rows, 1)), options
        )
    if isinstance(document, dict) and depth < 4:
        if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
            return table_of([document["columns"], *document["data"]], options)
        if records := _by_index(document):
            return table_of(records, options)
        if columns := _columns(document):
            return _named(list(columns), map(list, zip(*columns.values(), strict=True)), options)
        if nested := [value for value in document.values() if isinstance(value, list | dict)]:
            return table_of(max(nested, key=_bulk), options, depth + 1)
    raise unreadable(
        "The JSON holds no table. Send a list of records, or an object of equally long lists."
    )


def _bulk(value: Any) -> int:
    inner = value.values() if isinstance(value, dict) else ()
    return len(value) + sum(len(items) for items in inner if isinstance(items, list))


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


def _columns(document: dict[str, Any]) -> dict[str, list[Any]]:
    covariates = document.get("covariates")
    members = document | (covariates if isinstance(covariates, dict) else {})
    lists = {
        "time" if name == "times" else name: items
        for name, value in members.items()
        if name != "covariates" and isinstance(value, list | dict) and value
        for items in [list(value.values()) if isinstance(value, dict) else value]
        if not any(isinstance(item, list | dict) for item in items)
    }
    inner = (
        value.values() if isinstance(value, dict) else value[:1]
        for name, value in document.items()
        if name != "covariates" and isinstance(value, list | dict)
    )
    nested = any(isinstance(item, list | dict) for items in inner for item in items)
    if nested or not lists:
        return {}
    if len(set(map(len, lists.values()))) > 1:
        raise unreadable("The JSON's lists differ in length. Give each one item for each row.")
    return lists


def _named(names: list[str], rows: Iterator[list[Any]], options: UploadOptions) -> Table:
    # The leading space keeps a name that starts with # from being taken for a comment.
    lines = ((k, [" " + _text(cell) for cell in row]) for k, row in enumerate(rows, 1))
    return from_cells(from_lines(lines, len(names)), names, options)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.16e}"
    if isinstance(value, bool):
        return str(int(value))
    return "" if value is None or isinstance(value, list | dict) else str(value)
