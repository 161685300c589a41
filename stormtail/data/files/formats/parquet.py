"""Parquet tables."""

import json
import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from stormtail.data.files import exact_parquet
from stormtail.data.files.cells import from_arrays, require_cells
from stormtail.data.files.table_plan import Hints
from stormtail.data.files.tabulate import from_cells
from stormtail.data.files.upload import Upload, unreadable
from stormtail.data.tables.table import Table
from stormtail.schema.errors import quote
from stormtail.schema.limits import require_within


def recognises(upload: Upload) -> bool:
    return upload.magic.startswith(b"PAR1")


def read(upload: Upload) -> Table:
    """By way of text, so that times and missing codes are found just as in any other table."""
    try:
        file = pq.ParquetFile(upload.path)
        about = file.metadata
        require_cells(about.num_rows * about.num_columns)
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        require_within("file_bytes", size, "The unpacked table, in bytes,", "Split it.")
        if exact_parquet.KEY in ((table := file.read()).schema.metadata or ()):
            return exact_parquet.read(table)
        table = _with_pandas_times(table)
        flat = [k for k, field in enumerate(table.schema) if not pa.types.is_nested(field.type)]
        arrays = [chunk for k in flat for chunk in _as_text(table.column(k)).chunks]
        names = [table.column_names[k] for k in flat]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise unreadable(
            f"The Parquet file is damaged or cut short ({quote(str(error))}). Send it again."
        ) from None
    cells = from_arrays(
        arrays, (table.num_rows, len(flat)), np.arange(table.num_rows) + 1, by_column=True
    )
    options = upload.options.model_copy(update={"decimal": upload.options.decimal or "."})
    texts = [
        name
        for k, name in zip(flat, names, strict=True)
        if pa.types.is_dictionary(table.schema[k].type)
    ]
    return from_cells(cells, names, options, Hints(texts=texts))


def _with_pandas_times(table: pa.Table) -> pa.Table:
    """pandas keeps an index of running years, and the meaning of periods, in its metadata alone."""
    with suppress(ValueError, TypeError, KeyError, AttributeError):
        about = json.loads(table.schema.metadata[b"pandas"])
        for column in about["columns"]:
            if unit := re.fullmatch(r"period\[([YMDh])(-DEC)?\]", column["numpy_type"]):
                name = column["field_name"]
                counts = pc.fill_null(pc.cast(table[name], pa.int64()), -(2**63)).to_numpy()
                texts = pa.array(counts.astype(f"datetime64[{unit[1]}]").astype(str))
                table = table.drop_columns(name).add_column(0, column["name"] or "time", texts)
        for index in about["index_columns"]:
            if isinstance(index, dict) and (index["name"] or 1500 <= index["start"] <= 2300):
                running = index["start"] + index["step"] * np.arange(table.num_rows)
                table = table.add_column(0, index["name"] or "index", pa.array(running))
    return table


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.cast(
        pc.cast(column, pa.int8()) if pa.types.is_boolean(column.type) else column,
        pa.large_string(),
    )
