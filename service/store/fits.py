"""Read stored fits."""

from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import accumulate
from typing import Any

from sqlalchemy import Connection, ScalarSelect, Table, func, select

from service.store.database import AnyRow
from service.store.ids import not_found
from service.store.tables import coefficients, covariances, designs, fits, return_levels
from stormtail.fitting import stored_format
from stormtail.fitting.fitted import Fitted
from stormtail.prediction.conditions import Asked, averaged_in, may_average
from stormtail.prediction.predict import Predictor
from stormtail.schema.errors import StormtailError
from stormtail.schema.results import FitResult, Interval, SampleSummary

_WITH_DESIGNS = fits.join(designs, designs.c.id == fits.c.design_id)
"""A design's summary holds what its fits have in common."""
# A field is null in the fits that were stored before it existed.
_FIELDS, _SAMPLE, _INTERVAL = (
    dict.fromkeys(field.name for field in fields(kind))
    for kind in (FitResult, SampleSummary, Interval)
)
_PAGE_FIGURES = 100_000


def page_length(connection: Connection, ids: Sequence[str]) -> int:
    """How many of these, from the first on, make a page of modest size. Not all need be fits."""

    def length(table: Table) -> ScalarSelect[int]:
        last = select(func.coalesce(func.max(table.c.position), 0) + 1)
        return last.where(table.c.fit_id == fits.c.id).scalar_subquery()

    query = select(fits.c.id, length(return_levels), length(coefficients)).where(fits.c.id.in_(ids))
    sizes = {fit_id: levels + terms**2 for fit_id, levels, terms in connection.execute(query)}
    totals = list(accumulate(sizes.get(fit_id, 0) for fit_id in ids))
    return max(bisect(totals, _PAGE_FIGURES), 1)


def results(
    connection: Connection, fit_ids: Sequence[str], covariance: bool = True
) -> dict[str, dict[str, Any]]:
    """The result of each of these fits that succeeded, as JSON."""
    query = select(fits.c.id, designs.c.summary, fits.c.summary).select_from(_WITH_DESIGNS)
    found = {
        fit_id: _FIELDS | shared | own | {"coefficients": [], "covariance": [], "return_levels": []}
        for fit_id, shared, own in connection.execute(query.where(fits.c.id.in_(fit_ids)))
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
    for result in found.values():
        result["sample"], result["interval"] = (
            _SAMPLE | result["sample"],
            _INTERVAL | result["interval"],
        )
        for level in result["return_levels"]:
            level["averaged"] = averaged_in(level["at"])
    return found


def members(
    connection: Connection,
    job_id: str,
    after: int,
    limit: int,
    only: Mapping[str, str | None] | None = None,
) -> Sequence[AnyRow]:
    """A job's fits in input order, without their results. `only` gives values that columns must have."""
    names = ("id", "position", "name", "status", "error_code", "error", "site", "n", "request")
    shown = (fits.c[name] for name in names)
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


def errors(connection: Connection, fit_ids: Sequence[str]) -> dict[str, StormtailError]:
    query = select(fits.c.id, fits.c.error).where(fits.c.id.in_(fit_ids), fits.c.status == "failed")
    return {
        r.id: StormtailError(r.error["code"], r.error["detail"]) for r in connection.execute(query)
    }


def load_predictor(connection: Connection, fit_id: str, at: Sequence[Asked] | None) -> Predictor:
    """Reads none of the data, unless a prediction for `at` averages over them."""
    query = select(
        designs.c.id,
        designs.c.layout,
        designs.c.summary.label("shared"),
        fits.c.state,
        fits.c.summary,
    )
    query = query.select_from(_WITH_DESIGNS).where(fits.c.id == fit_id)
    if (row := connection.execute(query).first()) is None:
        raise not_found("fit", fit_id)
    layout = stored_format.read_layout(row.layout)
    if may_average(layout, at):
        rows = connection.execute(select(designs.c.rows).where(designs.c.id == row.id)).scalar_one()
        layout = stored_format.read_design(layout, rows).layout
    return stored_format.read_predictor(layout, row.state, row.shared | row.summary)


def load_many(connection: Connection, fit_ids: Sequence[str]) -> dict[str, Fitted]:
    """Those that succeeded. Fits that shared a design share it again."""
    found = results(connection, fit_ids)
    columns = fits.c.id, fits.c.design_id, fits.c.state, fits.c.observed
    rows = connection.execute(select(*columns).where(fits.c.id.in_(found))).all()
    stored = select(designs).where(designs.c.id.in_({row.design_id for row in rows}))
    shared = {
        row.id: stored_format.read_design(stored_format.read_layout(row.layout), row.rows)
        for row in connection.execute(stored)
    }
    return {
        row.id: stored_format.read_fitted(
            shared[row.design_id], found[row.id], row.state, row.observed
        )
        for row in rows
    }


def load_fitted(connection: Connection, fit_id: str) -> Fitted:
    if (fitted := load_many(connection, [fit_id]).get(fit_id)) is None:
        raise not_found("fit", fit_id)
    return fitted
