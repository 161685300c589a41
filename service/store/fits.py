"""Read stored fits."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import Connection, Table, func, select

from service.store.database import AnyRow
from service.store.ids import not_found
from service.store.tables import coefficients, covariances, designs, fits, return_levels
from stormtail.fitting import documents
from stormtail.fitting.fit import Fitted
from stormtail.prediction.predict import Predictor
from stormtail.results import FitResult, Interval

_RESULT = TypeAdapter(FitResult)


def results(
    connection: Connection, fit_ids: Sequence[str], covariance: bool = True
) -> dict[str, dict[str, Any]]:
    """The result of each of these fits that succeeded, as JSON."""
    query = select(fits.c.id, fits.c.summary).where(
        fits.c.id.in_(fit_ids), fits.c.status == "succeeded"
    )
    found = {
        fit_id: summary | {"coefficients": [], "covariance": [], "return_levels": []}
        for fit_id, summary in connection.execute(query)
    }
    if not found:
        return found

    def rows(table: Table) -> Iterator[AnyRow]:
        query = select(table).where(table.c.fit_id.in_(found)).order_by(*table.primary_key)
        return iter(connection.execute(query).all())

    for table in (coefficients, return_levels):
        names = [str(column.name) for column in table.columns][2:]
        for fit_id, _, *values in rows(table):
            found[fit_id][table.name].append(dict(zip(names, values, strict=True)))
    for fit_id, _, column, value in rows(covariances) if covariance else ():
        matrix = found[fit_id]["covariance"]
        if column == 0:
            matrix.append([])
        matrix[-1].append(value)
    return found


def members(
    connection: Connection,
    job_id: str,
    after: int,
    limit: int,
    only: Mapping[str, str | None] | None = None,
) -> Sequence[AnyRow]:
    """A job's fits in input order, without their results. `only` gives values that columns must have."""
    shown = (
        fits.c[name] for name in ("id", "position", "name", "status", "error_code", "error", "site")
    )
    query = select(*shown).where(fits.c.job_id == job_id, fits.c.position > after)
    query = query.where(
        *(fits.c[name] == value for name, value in (only or {}).items() if value is not None)
    )
    return connection.execute(query.order_by(fits.c.position).limit(limit)).all()


def failures(connection: Connection, job_id: str) -> dict[str, int]:
    query = select(fits.c.error_code, func.count()).where(
        fits.c.job_id == job_id, fits.c.status == "failed"
    )
    return {
        row[0]: row[1]
        for row in connection.execute(query.group_by(fits.c.error_code).order_by(fits.c.error_code))
    }


def _with_design(connection: Connection, fit_id: str, *more: Any) -> AnyRow:
    query = select(fits.c.summary, fits.c.state, designs.c.layout, *more)
    query = query.join(designs, designs.c.id == fits.c.design_id).where(fits.c.id == fit_id)
    if (row := connection.execute(query).first()) is None:
        raise not_found("fit", fit_id)
    return row


def _predictor(row: AnyRow) -> Predictor:
    layout, summary = documents.read_layout(row.layout), row.summary
    interval = Interval(**summary["interval"])
    return documents.read_predictor(
        layout, row.state, summary["return_period_definition"], interval
    )


def load_predictor(connection: Connection, fit_id: str) -> Predictor:
    """Reads none of the data, however many rows were fitted."""
    return _predictor(_with_design(connection, fit_id))


def load_fitted(connection: Connection, fit_id: str) -> Fitted:
    row = _with_design(connection, fit_id, designs.c.rows, fits.c.observed)
    predictor = _predictor(row)
    design = documents.read_design(predictor.layout, row.rows)
    result = _RESULT.validate_python(results(connection, [fit_id])[fit_id])
    return Fitted(result, predictor, design, documents.read_observed(design, row.observed))
