"""Tables in JSON: records, columns or rows, bare or wrapped, and one record a line."""

import json
from collections.abc import Iterator
from typing import Any

import orjson

from stormtail.data.files.cells import require_cells
from stormtail.data.files.json_lists import Found, flat_records, is_records, longest_lists
from stormtail.data.files.reshape import with_divisors
from stormtail.data.files.tabulate import from_named_rows, from_rows
from stormtail.data.files.upload import Upload, assumed, tidy, unreadable
from stormtail.data.tables.table import Table
from stormtail.schema.errors import listing
from stormtail.schema.upload import UploadOptions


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


def table_of(document: Any, options: UploadOptions) -> Table:
    lists, others = longest_lists(document)
    table = _table_of_lists(lists, options)
    table = with_divisors(table, {name: (1, x) for name, x in _units(document, lists[0]).items()})
    message = (
        f"The rows are those of the longest list. The lists {listing(others)} were left out. To "
        "use them, send them as a table of their own."
    )
    return table.noting(assumed(message)) if others else table


def _units(document: Any, found: Found) -> dict[str, str]:
    """From an object beside the table that maps its names to units, as `daily_units` does."""
    keys = ("units", f"{found.name}_units") if isinstance(document, dict) else ()
    stated = (document[key] for key in keys if isinstance(document.get(key), dict))
    return {name: x[:50] for own in stated for name, x in own.items() if isinstance(x, str) and x}


def _table_of_lists(lists: list[Found], options: UploadOptions) -> Table:
    if len(lists) == 1 and not is_records(lists[0].node):
        return _plain_table(lists[0].node, options)
    named = len({found.path for found in lists}) > 1
    records = [record for found in lists for record in flat_records(found, named)]
    if not records:
        raise unreadable(
            "The JSON holds no table. Send a list of records, or an object of equally long lists."
        )
    names = list(dict.fromkeys(name for record in records for name in record))
    require_cells(len(names) * len(records))
    return _named(names, ([record.get(name) for name in names] for record in records), options)


def _plain_table(node: Any, options: UploadOptions) -> Table:
    """Of a list of rows or of values, or of an object of columns."""
    if isinstance(node, dict):
        if len(set(map(len, node.values()))) > 1:
            raise unreadable("The JSON's lists differ in length. Give each one item for each row.")
        return _named(list(node), map(list, zip(*node.values(), strict=True)), options)
    rows = (item if isinstance(item, list) else [item] for item in node)
    lines = ((k, [cell_text(cell) or "NA" for cell in row]) for k, row in enumerate(rows, 1))
    return from_rows(lines, options)


def _named(names: list[str], rows: Iterator[list[Any]], options: UploadOptions) -> Table:
    # The leading space keeps a name that starts with # from being taken for a comment.
    lines = ((k, [" " + cell_text(cell) for cell in row]) for k, row in enumerate(rows, 1))
    return from_named_rows(lines, names, options)


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.16e}"
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return tidy("|".join(value))  # qualifiers, which a comma could make into a number
    return "" if value is None or isinstance(value, list | dict) else tidy(str(value))
