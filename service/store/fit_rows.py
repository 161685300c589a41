"""Turn fits into the rows of their tables. This is done before the transaction, to keep it short."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from service.encoding import to_text
from service.problem import problem_of
from service.store.bulk import Bulk, Figures, Rows
from service.store.tables import coefficients, covariances, designs, fits, return_levels
from stormtail.fitting import stored_format
from stormtail.fitting.group_fit import GroupFit, GroupMember
from stormtail.schema.errors import StormtailError


class FitToStore(NamedTuple):
    id: str
    position: int
    name: str | None
    outcome: GroupMember | StormtailError
    site: Mapping[str, float] | None = None
    request: Mapping[str, Any] | None = None
    """Where it is not the job's."""


def fit_rows(job_id: str, members: Iterable[FitToStore]) -> list[Bulk]:
    rows: list[tuple[Any, ...]] = []
    groups: dict[GroupFit, dict[str, int]] = defaultdict(dict)
    for fit_id, position, name, outcome, site, request in members:
        head, place = (fit_id, job_id, position, name), to_text(site) if site else None
        if isinstance(outcome, StormtailError):
            rows.append(
                (
                    *head,
                    "failed",
                    outcome.code,
                    place,
                    *[None] * 6,
                    to_text(problem_of(outcome)),
                    *[None] * 4,
                )
            )
            continue
        report, row = outcome
        (group := groups[report])[fit_id], own, shared = row, report.own[row], report.shared
        scores = shared["distribution"], shared["n"], own["log_likelihood"], own["aic"], own["bic"]
        stored = map(
            to_text,
            (
                own,
                stored_format.write_state(report, row),
                stored_format.write_observed(report, row),
            ),
        )
        rows.append(
            (
                *head,
                "succeeded",
                None,
                place,
                *scores,
                next(iter(group)),
                None,
                *stored,
                request and to_text(request),
            )
        )
    shared_rows = [
        (
            next(iter(group)),
            job_id,
            *map(
                to_text,
                (
                    stored_format.write_layout(r.design.layout),
                    stored_format.write_rows(r.design),
                    r.shared,
                ),
            ),
        )
        for r, group in groups.items()
    ]
    figures = [
        table
        for r, group in groups.items()
        for table in _figures(r, list(group), list(group.values()))
    ]
    return [Rows(designs, shared_rows), Rows(fits, rows), *figures]


def _figures(report: GroupFit, ids: Sequence[str], rows: list[int]) -> list[Figures]:
    terms, intervals = report.design.layout.terms, report.intervals
    levels = [
        (period, to_text(at)) for at in report.at for period in report.plan.spec.return_periods
    ]
    return [
        Figures(
            coefficients,
            ids,
            [(k, *term) for k, term in enumerate(terms)],
            np.stack(intervals.coefficients, -1)[rows],
        ),
        Figures(
            covariances, ids, list(np.ndindex(len(terms), len(terms))), report.covariances[rows]
        ),
        Figures(
            return_levels,
            ids,
            [(k, *level) for k, level in enumerate(levels)],
            np.stack(intervals.levels, -1)[rows],
        ),
    ]
