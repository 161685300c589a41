"""Insert many rows by each driver's fastest way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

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


class Figures:
    """For each id, a row for each label, which ends in some numbers."""

    def __init__(
        self, table: Table, ids: Sequence[str], labels: Sequence[tuple[Any, ...]], numbers: Floats
    ) -> None:
        self._table, self._ids, self._labels = table, ids, labels
        self._bound = list(
            dict.fromkeys(x for label in labels for x in label if type(x) is not int)
        )
        self._width = numbers[0].size // max(len(labels), 1)
        self._numbers: list[list[float | None]] = finite_or_none(numbers.reshape(len(ids), -1))

    def insert(self, connection: Connection) -> None:
        labels, width = self._labels, self._width
        each = zip(self._ids, self._numbers, strict=True)
        if connection.dialect.name == "sqlite" and 0 < len(labels) <= _WIDEST:
            wide: Any = [(own, *self._bound, *numbers) for own, numbers in each]
            connection.exec_driver_sql(self._wide_statement(), wide)
        else:
            starts = list(zip(labels, range(0, len(labels) * width, width or 1), strict=True))
            insert_rows(
                connection,
                self._table,
                [(own, *label, *x[k : k + width]) for own, x in each for label, k in starts],
            )

    def _wide_statement(self) -> str:
        """Binding costs SQLite more than storing, so an id's rows go in at once, and bind each
        distinct value once. Only our own positions are written into the statement."""
        marks = {value: f"?{k}" for k, value in enumerate(self._bound, 2)}
        numbers = (f"?{k}" for k in count(2 + len(marks)))
        rows = (
            [
                "?1",
                *(str(x) if type(x) is int else marks[x] for x in label),
                *islice(numbers, self._width),
            ]
            for label in self._labels
        )
        return f"INSERT INTO {_into(self._table)} VALUES " + ", ".join(
            f"({', '.join(row)})" for row in rows
        )


Bulk = Rows | Figures
