"""Turn fits into the rows of their tables. This is done before the transaction, to keep it short."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from service.problem import problem_of
from service.store.bulk import Bulk, Figures, Own, Rows
from service.store.tables import coefficients, covariances, designs, fits, return_levels
from stormtail.fitting import stored_format
from stormtail.fitting.group_fit import GroupFit, GroupMember
from stormtail.schema.encoding import to_text
from stormtail.schema.errors import StormtailError


class FitToStore(NamedTuple):
    id: str
    position: int
    name: str | None
    outcome: GroupMember | StormtailError
    site: Mapping[str, float] | None = None
    request: Mapping[str, Any] | None = None
    """Where it is not the job's."""


class FitRow(NamedTuple):
    """A row of `fits`, with JSON as text."""

    id: str
    job_id: str
    position: int
    name: str | None
    status: str
    error_code: str | None = None
    site: str | None = None
    distribution: str | None = None
    n: int | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    design_id: str | None = None
    error: str | None = None
    summary: str | None = None
    state: str | None = None
    observed: str | None = None
    request: str | None = None


class DesignRow(NamedTuple):
    """A row of `designs`: what the fits of one group share. It has the id of their first."""

    id: str
    job_id: str
    layout: str
    rows: str
    summary: str


def fit_rows(job_id: str, members: Iterable[FitToStore]) -> list[Bulk]:
    rows: list[FitRow] = []
    groups: dict[GroupFit, dict[str, int]] = defaultdict(dict)
    documents = cache(stored_format.write_fits)
    for member in members:
        if isinstance(member.outcome, StormtailError):
            rows.append(_failed_row(job_id, member, member.outcome))
        else:
            group, row = member.outcome
            groups[group][member.id] = row
            design_id = next(iter(groups[group]))
            rows.append(
                _fitted_row(job_id, member, member.outcome, design_id, documents(group)[row])
            )
    shared = [_design_row(job_id, next(iter(ids)), group) for group, ids in groups.items()]
    figures = [
        table
        for group, ids in groups.items()
        for table in _figures(group, list(ids), list(ids.values()))
    ]
    return [Rows(designs, shared), Rows(fits, rows), *figures]


def _failed_row(job_id: str, member: FitToStore, error: StormtailError) -> FitRow:
    return FitRow(
        id=member.id,
        job_id=job_id,
        position=member.position,
        name=member.name,
        status="failed",
        error_code=error.code,
        site=to_text(member.site) if member.site else None,
        error=to_text(problem_of(error)),
    )


def _fitted_row(
    job_id: str,
    member: FitToStore,
    fitted: GroupMember,
    design_id: str,
    documents: stored_format.FitDocuments,
) -> FitRow:
    group, row = fitted
    own = group.own[row]
    return FitRow(
        id=member.id,
        job_id=job_id,
        position=member.position,
        name=member.name,
        status="succeeded",
        site=to_text(member.site) if member.site else None,
        distribution=group.shared["distribution"],
        n=own.get("n") or group.shared["n"],
        log_likelihood=own["log_likelihood"],
        aic=own["aic"],
        bic=own["bic"],
        design_id=design_id,
        summary=to_text(documents.summary),
        state=to_text(documents.state),
        observed=to_text(documents.observed),
        request=to_text(member.request) if member.request else None,
    )


def _design_row(job_id: str, design_id: str, group: GroupFit) -> DesignRow:
    return DesignRow(
        id=design_id,
        job_id=job_id,
        layout=to_text(stored_format.write_layout(group.design.layout)),
        rows=to_text(stored_format.write_rows(group)),
        summary=to_text(group.shared),
    )


def _figures(group: GroupFit, ids: Sequence[str], rows: list[int]) -> list[Figures]:
    terms, intervals = group.design.layout.terms, group.intervals
    periods = group.plan.spec.return_periods
    levels = [(period, Own(k)) for k in range(len(group.at[0])) for period in periods]
    if all(at is group.at[0] for at in group.at):
        conditions = [tuple(map(to_text, group.at[0]))] * len(rows)
    else:
        conditions = [tuple(map(to_text, group.at[row])) for row in rows]
    return [
        Figures(
            coefficients,
            ids,
            [(k, *term) for k, term in enumerate(terms)],
            np.stack(intervals.coefficients, -1)[rows],
        ),
        Figures(
            covariances, ids, list(np.ndindex(len(terms), len(terms))), group.covariances[rows]
        ),
        Figures(
            return_levels,
            ids,
            [(k, *level) for k, level in enumerate(levels)],
            np.stack(intervals.levels, -1)[rows],
            conditions,
        ),
    ]
