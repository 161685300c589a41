"""A table of results in Arrow's types, for Parquet and pandas."""

import pyarrow as pa

from stormtail.reports.sheet import Kind, Sheet

_TYPES: dict[Kind, pa.DataType] = {
    "text": pa.string(),
    "number": pa.float64(),
    "whole": pa.int64(),
    "flag": pa.bool_(),
}


def schema_of(sheet: Sheet) -> pa.Schema:
    notes = {name: {"units": units} for name, units in sheet.units.items()}
    return pa.schema(
        [pa.field(n, _TYPES[kind], metadata=notes.get(n)) for n, kind in sheet.columns.items()]
    )


def arrow_table(sheet: Sheet) -> pa.Table:
    return pa.Table.from_pylist([row for page in sheet.pages for row in page], schema_of(sheet))


def sheet_of(table: pa.Table) -> Sheet:
    kinds = {own: kind for kind, own in _TYPES.items()}
    return Sheet(
        {field.name: kinds[field.type] for field in table.schema},
        [table.to_pylist()],
        table.num_rows,
        units={f.name: f.metadata[b"units"].decode() for f in table.schema if f.metadata},
    )
