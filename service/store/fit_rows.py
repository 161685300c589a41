"""Turn fits into the rows of their tables. This is done before the transaction, to keep it short."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from sqlalchemy import Table

from service.encoding import to_text
from service.problem import problem_of
from service.store.tables import coefficients, covariances, designs, fits, return_levels
from stormtail.design.design import Design
from stormtail.errors import StormtailError
from stormtail.fitting import documents
from stormtail.fitting.fit import Fitted
from stormtail.results import FitResult

TableRows = dict[Table, list[tuple[Any, ...]]]
_IN_TABLES = ("coefficients", "covariance", "return_levels")
_SUMMARY = tuple(field.name for field in fields(FitResult) if field.name not in _IN_TABLES)


class Member(NamedTuple):
    id: str
    position: int
    name: str | None
    outcome: Fitted | StormtailError
    site: Mapping[str, float] | None = None
    request: Mapping[str, Any] | None = None
    """Where it is not the job's."""


def fit_rows(job_id: str, members: Iterable[Member]) -> TableRows:
    rows: TableRows = {t: [] for t in (designs, fits, coefficients, covariances, return_levels)}
    design_ids: dict[Design, str] = {}
    for fit_id, position, name, outcome, site, request in members:
        head, place = (fit_id, job_id, position, name), to_text(site) if site else None
        if isinstance(outcome, StormtailError):
            problem = to_text(problem_of(outcome))
            rows[fits].append(
                (*head, "failed", outcome.code, place, *[None] * 6, problem, *[None] * 4)
            )
            continue
        design, result = outcome.design, outcome.result
        if design not in design_ids:
            design_ids[design] = fit_id
            layout, data = documents.write_layout(design.layout), documents.write_rows(design)
            rows[designs].append((fit_id, job_id, to_text(layout), to_text(data)))
        scores = result.distribution, result.n, result.log_likelihood, result.aic, result.bic
        stored = (
            to_text({field: getattr(result, field) for field in _SUMMARY}),
            to_text(documents.write_state(outcome)),
            to_text(documents.write_observed(outcome)),
            request and to_text(request),
        )
        rows[fits].append(
            (*head, "succeeded", None, place, *scores, design_ids[design], None, *stored)
        )
        _add_figures(rows, fit_id, result)
    return rows


def _add_figures(rows: TableRows, fit_id: str, result: FitResult) -> None:
    rows[coefficients] += [
        (fit_id, k, c.parameter, c.term, c.estimate, c.standard_error, c.lower, c.upper)
        for k, c in enumerate(result.coefficients)
    ]
    rows[covariances] += [
        (fit_id, i, j, value)
        for i, row in enumerate(result.covariance)
        for j, value in enumerate(row)
    ]
    rows[return_levels] += [
        (fit_id, k, r.period, to_text(r.at), r.level, r.standard_error, r.lower, r.upper)
        for k, r in enumerate(result.return_levels)
    ]
