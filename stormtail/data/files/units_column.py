"""A long table may give the units of each row's value in a column."""

from dataclasses import replace

import numpy as np

from stormtail.data.files.time_names import name_key
from stormtail.data.series.units import are_same, find_unit
from stormtail.data.tables.measurement import may_be_measured
from stormtail.data.tables.table import Caveat, Coded, Table

_NAMES = (
    "unit",
    "units",
    "unitname",
    "uom",
    "unitofmeasure",
    "einheit",
    "unite",
    "unidad",
    "eenheid",
)
_MOST_UNITS = 100


def names_units(name: str) -> bool:
    return name_key(name.rpartition(".")[2]) in _NAMES


def with_units_column(table: Table) -> Table:
    """The values take the commonest units, and a series that has others keeps its own."""
    columns = [f for f in table.fields if isinstance(f.values, Coded) and names_units(f.name)]
    if len(columns) != 1:
        return table
    (column,), numeric = columns, [f for f in table.fields if not isinstance(f.values, Coded)]
    measured = [f for f in numeric if f.name.lower().rpartition(".")[2] == "value"]
    measured = measured or [f for f in numeric if may_be_measured(f.name)]
    assert isinstance(column.values, Coded)
    codes, labels = column.values.codes, column.values.labels
    if len(measured) != 1 or measured[0].units or len(labels) > _MOST_UNITS:
        return table
    if not any(map(find_unit, labels)):  # a unit may also be a turbine or a catchment
        return table
    (values,), usual = measured, labels[int(np.bincount(codes + 1)[1:].argmax())]
    message = f"The column {column.name} gives these values other units than {usual}."
    caveats = [
        Caveat("other_units", message, column.name, [own], values.name, own)
        for own in labels
        if not are_same(own, usual)
    ]
    fields = [replace(f, units=usual) if f is values else f for f in table.fields]
    return replace(table, fields=fields, caveats=(*table.caveats, *caveats))
