"""Run an analysis: on each chunk of its series or fits, and then on all that the chunks found."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member, SharedWork
from stormtail.analyses.core.requests import ModelOptions, Options
from stormtail.analyses.core.results import Finding, Json, failure
from stormtail.data.series.history import History
from stormtail.data.series.series import Series
from stormtail.data.series.suspect import may_have_suspects, suspect_notice
from stormtail.data.tables.chunks import Chunk
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.pipeline import fit_many
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import INTERNAL, Notice, StormtailError

logger = logging.getLogger(__name__)
Source = Series | Fitted | StormtailError
_OF_ITS_OWN_LEVELS = ("extrapolation", "conditional_level", "covariates_averaged", "default_place")
"""Warnings about the `at` of a fit, which an analysis of that fit does not use."""
_SHORT = 1_000
_FAULTS = (ArithmeticError, LookupError, ValueError, TypeError, AssertionError)


def examine(
    analysis: Analysis[Any],
    options: Options,
    chunk: Chunk,
    sources: Sequence[Source],
    context: AnalysisContext,
    fit_ids: Sequence[str] | None = None,
) -> list[Json]:
    """An entry for each member of the chunk."""
    sources = [_taken(analysis, source) for source in sources]
    members = {
        k: Member(
            chunk.first + k,
            chunk.names[k],
            chunk.sites[k],
            source,
            fit_ids[k] if fit_ids else None,
        )
        for k, source in enumerate(sources)
        if not isinstance(source, StormtailError)
    }
    with np.errstate(all="ignore"):
        found = dict(
            zip(members, _apart(analysis, options, list(members.values()), context), strict=True)
        )
    group = {} if chunk.group is None else {"model": chunk.group}
    cleared = _without_suspects(sources)
    outcomes = [
        source
        if isinstance(source, StormtailError)
        else _with_suspects(found[k], source, k in cleared)
        for k, source in enumerate(sources)
    ]
    return [
        group | _entry(name, site, outcome)
        for name, site, outcome in zip(chunk.names, chunk.sites, outcomes, strict=True)
    ]


def _taken(analysis: Analysis[Any], source: Source) -> Source:
    try:
        if isinstance(source, Series):
            analysis.check_history(source.history)
        elif isinstance(source, Fitted) and source.design.rows.censored:
            analysis.check_history(History(("intervals",)))
    except StormtailError as error:
        return error
    return source


def _without_suspects(sources: Sequence[Source]) -> set[int]:
    """The short series that a screen of all at once can clear."""
    by_size: dict[int, dict[int, Floats]] = defaultdict(dict)
    for k, source in enumerate(sources):
        if isinstance(source, Series) and source.rows.size <= _SHORT:
            known = source.values[~np.isnan(source.values)]
            by_size[len(known)][k] = known
    return {
        k
        for size, some in by_size.items()
        if size >= 8
        for k, doubted in zip(some, may_have_suspects(np.stack([*some.values()])), strict=True)
        if not doubted
    }


def _with_suspects(
    found: Finding[Any] | StormtailError, source: Series | Fitted, cleared: bool
) -> Finding[Any] | StormtailError:
    """Every analysis names the far values that went into it."""
    if isinstance(found, StormtailError) or any(w.code == "suspect_value" for w in found.warnings):
        return found
    if isinstance(source, Fitted):
        notices = [w for w in source.result.warnings if w.code == "suspect_value"]
    elif cleared or source.history:  # a fit has judged those of a history that were gauged
        notices = []
    else:
        notices = suspect_notice(source.values, source.rows.describe)
    return Finding(found.fields, [*found.warnings, *notices]) if notices else found


def _apart(
    analysis: Analysis[Any], options: Options, members: list[Member], context: AnalysisContext
) -> Findings:
    """Even a fault of ours on one series must leave the others whole."""
    try:
        return analysis.each(options, members, context) if members else []
    except StormtailError:
        raise
    except _FAULTS:
        if len(members) == 1:
            logger.exception("The %s of one series met a fault.", analysis.kind)
            return [INTERNAL]
    return [_apart(analysis, options, [member], context)[0] for member in members]


def _entry(name: str, site: Json, found: Finding[Any] | StormtailError) -> Json:
    place = {"_cell" if axis == "cell" else axis: value for axis, value in site.items()}
    if isinstance(found, StormtailError):
        return {"name": name, **place, "error": failure(found), "warnings": []}
    warnings = list(dict.fromkeys(found.warnings))
    return {"name": name, **place, "error": None, **found.fields, "warnings": warnings}


def conclude(
    analysis: Analysis[Any],
    options: Options,
    entries: list[Json],
    notices: Sequence[Any],
    context: AnalysisContext,
    parts: list[Json] | None = None,
) -> Json:
    """`parts` is what any shared work found, if that is done. A single series' failure is the job's."""
    entries = analysis.reported(options, context.store, entries)
    if len(entries) == 1 and entries[0]["error"] and not analysis.fails_alone:
        raise StormtailError(**entries[0]["error"])
    with np.errstate(all="ignore"):
        overall = _gather(analysis, options, entries, context, parts)
    failures = Counter(entry["error"]["code"] for entry in entries if entry["error"])
    warnings = [*notices, *overall.warnings]
    if len(entries) == 1:
        warnings += entries[0]["warnings"]
    if failures:
        causes = ", ".join(f"{number:,} {code}" for code, number in failures.most_common())
        message = f"Some series were left out ({causes}). Each has its `error` in `series`."
        warnings.append(Notice("series_failed", message))
    counts = {"succeeded": len(entries) - failures.total(), "failed": failures.total()}
    result = counts | {"series": entries} | overall.fields | {"warnings": warnings}
    finding = (
        analysis.finding(options, result).strip() if counts["succeeded"] else "No series succeeded."
    )
    return {"finding": finding} | result


def _gather(
    analysis: Analysis[Any],
    options: Options,
    entries: list[Json],
    context: AnalysisContext,
    found: list[Json] | None,
) -> Finding[Any]:
    if not isinstance(shared := analysis.gather, SharedWork):
        return shared(options, entries)
    if found is None:
        found = [
            row
            for part in shared.divide(options, entries)
            for row in shared.work(options, part, context)
        ]
    return shared.gather(options, entries, found)


def on_fits(
    each: Callable[[Any, Sequence[Member], AnalysisContext], Findings],
) -> Callable[[Any, Sequence[Member], AnalysisContext], Findings]:
    """An `each` that is given fits, made first where series were sent."""

    def fit_first(
        options: ModelOptions, members: Sequence[Member], context: AnalysisContext
    ) -> Findings:
        if isinstance(members[0].source, Fitted):
            given = each(options, members, context)
            return [_with_warnings_of(m.fitted, own) for m, own in zip(members, given, strict=True)]
        fits = fit_many([member.series for member in members], options.plan())
        ready = [
            replace(s, source=f)
            for s, f in zip(members, fits, strict=True)
            if isinstance(f, Fitted)
        ]
        found = iter(each(options, ready, context) if ready else ())
        return [
            _with_warnings_of(fit, next(found)) if isinstance(fit, Fitted) else fit for fit in fits
        ]

    return fit_first


def _with_warnings_of(
    fit: Fitted, found: Finding[Any] | StormtailError
) -> Finding[Any] | StormtailError:
    if isinstance(found, StormtailError):
        return found
    carried = [own for own in fit.result.warnings if own.code not in _OF_ITS_OWN_LEVELS]
    return Finding(found.fields, [*carried, *found.warnings])
