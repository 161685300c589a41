"""What a file says against its values travels in a frame's `attrs`, and so reaches its fits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stormtail.data.tables.table import Caveat, Coded, Field, Table
from stormtail.data.tables.where import matches
from stormtail.schema.errors import Notice

_CAVEATS = "stormtail_caveats"
_FOUND_AGAIN = ("repeated_times", "suspect_value", "no_numbers")


def as_attrs(table: Table, warnings: Sequence[Notice], measurement: str | None) -> dict[str, Any]:
    """Rows are named by their times and values, which survive the cutting of a frame."""
    attrs = {"warnings": [{"code": own.code, "message": own.message} for own in warnings]}
    if table.times is None:
        return attrs
    caveats = [
        {
            "code": caveat.code,
            "message": caveat.message,
            "column": caveat.column,
            "units": caveat.units,
            "seconds": table.times.utc[rows].tolist(),
            "values": field.column()[rows].tolist(),
        }
        for caveat in table.caveats
        if (field := table.get(caveat.column or measurement or ""))
        for rows in [matches(table, {caveat.marked_by: caveat.marks})]
    ]
    distinct = len(table.times.distinct()) == len(table)
    return attrs | {_CAVEATS: [own | {"values": None} if distinct else own for own in caveats]}


def with_file_warnings(table: Table, source: Any) -> Table:
    """The inverse of `as_attrs`. Each caveat gets a column that marks its rows."""
    attrs = getattr(source, "attrs", {})
    if _CAVEATS not in attrs or table.times is None:
        return table
    notices = (
        Notice(**own) for own in attrs.get("warnings", ()) if own["code"] not in _FOUND_AGAIN
    )
    numbers = [field.values for field in table.fields if not isinstance(field.values, Coded)]
    fields, caveats = list(table.fields), []
    for k, own in enumerate(attrs[_CAVEATS]):
        rows = np.isin(table.times.utc, own["seconds"])
        if own["values"] is not None:  # stations share their times
            marked = set(zip(own["seconds"], own["values"], strict=True))
            for row in np.flatnonzero(rows).tolist():
                rows[row] = any((table.times.utc[row], x[row]) in marked for x in numbers)
        if rows.any():
            fields.append(Field(f"<caveat {k + 1}>", Coded(np.where(rows, 0, -1), ["yes"])))
            caveats.append(
                Caveat(
                    own["code"],
                    own["message"],
                    fields[-1].name,
                    ["yes"],
                    own["column"],
                    own.get("units"),
                )
            )
    return replace(table, fields=fields, caveats=tuple(caveats)).noting(*notices)
