"""An infinite value is a fault of some earlier step, such as a division by zero, and no measurement."""

from dataclasses import replace

import numpy as np

from stormtail.data.tables.table import CellKind, Coded, Field, Table


def infinite_cells(column: str) -> CellKind:
    return CellKind("infinite_values", column, "no measurement is infinite")


def without_infinities(table: Table) -> Table:
    """They become missing, and are counted, so that the other values can still be used."""
    counts, fields = {}, list(table.fields)
    for k, field in enumerate(fields):
        if not isinstance(values := field.values, Coded) and (infinite := np.isinf(values)).any():
            counts[infinite_cells(field.name)] = int(infinite.sum())
            fields[k] = Field(field.name, np.where(infinite, np.nan, values), field.units)
    return replace(table, fields=fields).counting(counts) if counts else table
