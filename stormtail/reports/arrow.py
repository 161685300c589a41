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
    return pa.schema([(name, _TYPES[kind]) for name, kind in sheet.columns.items()])


def arrow_table(sheet: Sheet) -> pa.Table:
    return pa.Table.from_pylist([row for page in sheet.pages for row in page], schema_of(sheet))


def sheet_of(table: pa.Table) -> Sheet:
    kinds = {own: kind for kind, own in _TYPES.items()}
    return Sheet(
        {field.name: kinds[field.type] for field in table.schema},
        [table.to_pylist()],
        table.num_rows,
    )
