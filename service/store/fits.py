"""Read stored fits."""

from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from itertools import accumulate
from typing import Any

import orjson
from sqlalchemy import ColumnElement, Connection, ScalarSelect, Table, Text, cast, func, select

from service.store.database import AnyRow
from service.store.ids import member_id, not_found, split_member_id
from service.store.tables import coefficients, covariances, designs, fits, return_levels
from stormtail.fitting import stored_format
from stormtail.fitting.fitted import Fitted, StationFit
from stormtail.fitting.stored_samples import PackedSamples
from stormtail.models.design.design import Design
from stormtail.prediction.conditions import Asked, averaged_in, may_average
from stormtail.prediction.predict import Predictor
from stormtail.schema.errors import StormtailError
from stormtail.schema.results import At, FitResult, Interval, SampleSummary

_FITTED = fits.c.design_id.is_not(None)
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

    query = select(fits.c.id, length(return_levels), length(coefficients)).where(
        _among(ids)(fits.c.id)
    )
    sizes = {fit_id: levels + terms**2 for fit_id, levels, terms in connection.execute(query).all()}
    totals = list(accumulate(sizes.get(fit_id, 0) for fit_id in ids))
    return max(bisect(totals, _PAGE_FIGURES), 1)


def results(
    connection: Connection, fit_ids: Sequence[str], covariance: bool = True
) -> dict[str, dict[str, Any]]:
    """The result of each of these fits that succeeded, as JSON."""
    query, wanted = select(fits.c.id, fits.c.design_id, fits.c.summary), _among(fit_ids)
    stored = connection.execute(query.where(_FITTED, wanted(fits.c.id))).all()
    if not stored:
        return {}
    query = select(designs.c.id, designs.c.summary).where(
        designs.c.id.in_({row[1] for row in stored})
    )
    shared = {row.id: _with_all_fields(row.summary) for row in connection.execute(query)}
    found = {fit_id: _merged(shared[design_id], own) for fit_id, design_id, own in stored}

    def rows(table: Table, *columns: Any) -> Sequence[AnyRow]:
        query = select(table.c.fit_id, *columns).where(wanted(table.c.fit_id))
        return connection.execute(query.order_by(*table.primary_key)).all()

    for fit_id, parameter, term, estimate, error, lower, upper in rows(
        coefficients, *coefficients.c.values()[2:]
    ):
        found[fit_id]["coefficients"].append(
            {
                "parameter": parameter,
                "term": term,
                "estimate": estimate,
                "standard_error": error,
                "lower": lower,
                "upper": upper,
                "r_hat": None,
                "effective_draws": None,
            }
        )
    levels, conditions = return_levels.c, cache(_conditions)
    for fit_id, period, text, level, error, lower, upper in rows(
        return_levels, levels.period, cast(levels.at, Text), *levels.values()[4:]
    ):
        at, averaged = conditions(text)
        found[fit_id]["return_levels"].append(
            {
                "period": period,
                "at": at,
                "level": level,
                "standard_error": error,
                "lower": lower,
                "upper": upper,
                "averaged": averaged,
                "predictive_level": None,
            }
        )
    for fit_id, column, value in (
        rows(covariances, *covariances.c.values()[2:]) if covariance else ()
    ):
        matrix = found[fit_id]["covariance"]
        if column == 0:
            matrix.append([])
        matrix[-1].append(value)
    for result in found.values():
        for name, more in result.pop("row_fields", {}).items():
            result[name] = [row | own for row, own in zip(result[name], more, strict=True)]
    return found


def _among(ids: Sequence[str]) -> Callable[[ColumnElement[str]], ColumnElement[bool]]:
    """The condition on a column of ids. A run of a job's members is a range, which is much quicker."""
    first = split_member_id(ids[0]) if len(ids) > 50 else None
    if (
        first
        and [member_id(first[0], first[1] + k) for k in range(len(ids))] == ids
        and len(ids[0]) == len(ids[-1])
    ):
        return lambda column: (column >= ids[0]) & (column <= ids[-1])
    return lambda column: column.in_(ids)


def _with_all_fields(summary: dict[str, Any]) -> dict[str, Any]:
    parts = {"sample": _SAMPLE | summary["sample"], "interval": _INTERVAL | summary["interval"]}
    return _FIELDS | summary | parts


def _merged(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A design's summary holds what its fits have in common, and each fit's own holds the rest."""
    result = {**shared, **own, "coefficients": [], "covariance": [], "return_levels": []}
    for name in ("sample", "interval"):
        if name in own:
            result[name] = shared[name] | own[name]
    return result


def _conditions(text: str) -> tuple[At, list[str]]:
    return (at := orjson.loads(text)), averaged_in(at)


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


def load_station_fits(
    connection: Connection, fit_ids: Sequence[str], at: Sequence[Asked] | None
) -> dict[str, StationFit]:
    """Those that succeeded. It reads none of the data, unless a prediction for `at` averages them."""
    columns = fits.c.id, fits.c.design_id, fits.c.state, fits.c.summary
    rows = connection.execute(select(*columns).where(_among(fit_ids)(fits.c.id), _FITTED)).all()
    query = select(designs.c.id, designs.c.layout, designs.c.summary)
    shared = {
        key: (layout, summary)
        for key, layout, summary in connection.execute(
            query.where(designs.c.id.in_({row[1] for row in rows}))
        )
    }
    layouts = {row[0]: stored_format.read_layout(shared[row[1]][0], row[2]) for row in rows}
    if averaging := [key for key, layout in layouts.items() if may_average(layout, at)]:
        layouts |= {key: fit.design.layout for key, fit in load_many(connection, averaging).items()}

    def station_fit(fit_id: str, design_id: str, state: Any, own: Any) -> StationFit:
        summary = _merged(shared[design_id][1], own)
        predictor = stored_format.read_predictor(layouts[fit_id], state, summary)
        return stored_format.read_station_fit(fit_id, predictor, summary)

    return {row[0]: station_fit(*row) for row in rows}


def load_predictor(connection: Connection, fit_id: str, at: Sequence[Asked] | None) -> Predictor:
    if (found := load_station_fits(connection, [fit_id], at).get(fit_id)) is None:
        raise not_found("fit", fit_id)
    return found.predictor


def load_many(connection: Connection, fit_ids: Sequence[str]) -> dict[str, Fitted]:
    """Those that succeeded. Fits that shared a design share it again."""
    found = results(connection, fit_ids)
    columns = fits.c.id, fits.c.design_id, fits.c.state, fits.c.observed
    rows = connection.execute(select(*columns).where(fits.c.id.in_(found))).all()
    stored = select(designs).where(designs.c.id.in_({row.design_id for row in rows}))
    documents = {row.id: row for row in connection.execute(stored)}
    packed = {key: PackedSamples(row.rows) for key, row in documents.items()}
    built: dict[str, Design] = {}

    def fitted(row: AnyRow) -> Fitted:
        shared, observed, key = documents[row.design_id], row.observed, row.design_id
        of_rows = shared.rows
        if "member" in observed:
            of_rows, extremes = packed[key].member(observed["member"])
            observed, key = observed | extremes, row.id
        if key not in built:
            layout = stored_format.read_layout(shared.layout, row.state)
            built[key] = stored_format.read_design(layout, of_rows)
        return stored_format.read_fitted(built[key], found[row.id], row.state, observed)

    return {row.id: fitted(row) for row in rows}


def load_fitted(connection: Connection, fit_id: str) -> Fitted:
    if (fitted := load_many(connection, [fit_id]).get(fit_id)) is None:
        raise not_found("fit", fit_id)
    return fitted
