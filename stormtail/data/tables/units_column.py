"""A long table may give the units of each row's value in a column."""

import re
from dataclasses import replace

import numpy as np

from stormtail.data.series.units import are_convertible, are_same, find_unit
from stormtail.data.tables.measurement import may_be_measured
from stormtail.data.tables.table import Caveat, Coded, Field, Table

_NAME = re.compile(
    r"(.*\.)?(units?(_?name|_?code|_?of_?measure)?|uom|einheit|unit[eé]|unidad|eenheid)"
)
_MOST_UNITS = 100


def names_units(name: str) -> bool:
    return _NAME.fullmatch(name.lower().replace(" ", "")) is not None


def values_and_units(table: Table) -> tuple[Field, Field] | None:
    """The one column of values, and the column that gives their units."""
    columns = [f for f in table.fields if isinstance(f.values, Coded) and names_units(f.name)]
    if len(columns) != 1:
        return None
    numeric, labels = (
        [f for f in table.fields if not isinstance(f.values, Coded)],
        units_in(columns[0]),
    )
    measured = [f for f in numeric if f.name.lower().rpartition(".")[2] == "value"]
    measured = measured or [f for f in numeric if may_be_measured(f.name)]
    # A unit may also be a turbine or a catchment.
    known = len(labels) <= _MOST_UNITS and any(map(find_unit, labels))
    return (measured[0], columns[0]) if len(measured) == 1 and known else None


def units_in(column: Field) -> list[str]:
    assert isinstance(column.values, Coded)
    return list(dict.fromkeys(column.values.labels))


def with_units_column(table: Table) -> Table:
    """Values of one kind take their commonest units. A series that has others keeps its own."""
    if (found := values_and_units(table)) is None or found[0].units:
        return table
    (values, column), every = found, units_in(found[1])
    assert isinstance(column.values, Coded)
    counts = np.bincount(column.values.codes[values.known()] + 1, minlength=2)
    commonest = column.values.labels[int(counts[1:].argmax())]
    alike = not counts[0] and all(are_convertible(own, commonest) for own in every)
    usual = commonest if alike else None
    message = f"The column {column.name} does not give all these values the same units."
    caveats = [
        Caveat("other_units", message, column.name, [own], values.name, own)
        for own in every
        if usual is None or not are_same(own, usual)
    ]
    table = table.replacing(values, replace(values, units=usual))
    return replace(table, caveats=(*table.caveats, *caveats))
