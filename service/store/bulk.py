"""Insert many rows by each driver's fastest way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import JSON, Connection, Double, Integer, LargeBinary, Table, Text
from sqlalchemy.exc import OperationalError

from stormtail.numerics.arrays import Floats, finite_or_none

_WIDEST = 64
"""Rows in one statement."""
_WIRE_TYPES = {Text: "text", JSON: "text", Integer: "int4", Double: "float8", LargeBinary: "bytea"}


def _into(table: Table) -> str:
    return "{} ({})".format(table.name, ", ".join(f'"{column.name}"' for column in table.columns))


def insert_rows(connection: Connection, table: Table, rows: Sequence[Iterable[Any]]) -> None:
    """Rows hold every column in order, with JSON as text."""
    if not rows:
        return
    if (fields := getattr(rows[0], "_fields", None)) and list(fields) != table.columns.keys():
        raise TypeError(f"{type(rows[0]).__name__} does not match the columns of {table.name}.")
    if connection.dialect.name == "sqlite":
        many: Any = rows
        connection.exec_driver_sql(
            f"INSERT INTO {_into(table)} VALUES ({', '.join('?' * len(table.columns))})", many
        )
        return
    driver: Any = connection.connection.driver_connection
    try:
        with (
            driver.cursor() as cursor,
            cursor.copy(f"COPY {_into(table)} FROM STDIN BINARY") as copy,
        ):
            copy.set_types([_WIRE_TYPES[type(column.type)] for column in table.columns])
            for row in rows:
                copy.write_row(row)
    except connection.dialect.loaded_dbapi.OperationalError as error:
        raise OperationalError("COPY", None, error) from None


@dataclass(frozen=True)
class Rows:
    table: Table
    rows: Sequence[Iterable[Any]]

    def insert(self, connection: Connection) -> None:
        insert_rows(connection, self.table, self.rows)


class Own(NamedTuple):
    """In a label, it stands for one of the values that each id has for itself."""

    place: int


class Figures:
    """For each id, a row for each label, which ends in some numbers."""

    def __init__(
        self,
        table: Table,
        ids: Sequence[str],
        labels: Sequence[tuple[Any, ...]],
        numbers: Floats,
        own: Sequence[tuple[Any, ...]] | None = None,
    ) -> None:
        self._table, width = table, numbers[0].size // max(len(labels), 1)
        own = own or [()] * len(ids)
        figures = finite_or_none(numbers.reshape(len(ids), -1))
        self._values = [
            (key, *texts, *row) for key, texts, row in zip(ids, own, figures, strict=True)
        ]
        first = 1 + len(own[0])
        self._rows = [
            [Own(0), *(Own(1 + x.place) if isinstance(x, Own) else x for x in label)]
            + [Own(first + k * width + j) for j in range(width)]
            for k, label in enumerate(labels)
        ]
        """Each cell is a constant, or a place in an id's values."""

    def insert(self, connection: Connection) -> None:
        if connection.dialect.name == "sqlite" and 0 < len(self._rows) <= _WIDEST:
            self._insert_wide(connection)
            return
        constants = [x for row in self._rows for x in row if not isinstance(x, Own)]
        places = count(len(self._values[0]))
        picks = [
            itemgetter(*(x.place if isinstance(x, Own) else next(places) for x in row))
            for row in self._rows
        ]
        filled = ((*own, *constants) for own in self._values)
        insert_rows(connection, self._table, [pick(own) for own in filled for pick in picks])

    def _insert_wide(self, connection: Connection) -> None:
        """Binding costs SQLite more than storing, so an id's rows go in at once, and bind each
        distinct value once. Only our own positions are written into the statement."""
        cells = (x for row in self._rows for x in row)
        bound = tuple(dict.fromkeys(x for x in cells if not isinstance(x, Own | int)))
        marks = {value: f"?{k}" for k, value in enumerate(bound, len(self._values[0]) + 1)}

        def mark(cell: Any) -> str:
            if isinstance(cell, Own):
                return f"?{cell.place + 1}"
            return str(cell) if isinstance(cell, int) else marks[cell]

        rows = ", ".join(f"({', '.join(map(mark, row))})" for row in self._rows)
        wide: Any = [own + bound for own in self._values] if bound else self._values
        connection.exec_driver_sql(f"INSERT INTO {_into(self._table)} VALUES {rows}", wide)


Bulk = Rows | Figures
