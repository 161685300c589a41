"""An analysis as one printable page."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from stormtail.analyses.core.requests import StationFitOptions
from stormtail.analyses.core.results import succeeded
from stormtail.analyses.core.tables import flat, table_paths
from stormtail.fitting.fitted import Fitted
from stormtail.reports import drawings
from stormtail.reports.batch_rows import level_columns
from stormtail.reports.drawings import AnalysisSource
from stormtail.reports.fit_page import describe_fit
from stormtail.reports.page import Caveat, Json, Provenance, page, pictures
from stormtail.reports.sheet import Record
from stormtail.reports.wording import cell
from stormtail.schema.errors import casts_doubt
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading

_MOST_ROWS, _MOST_COLUMNS, _MOST_SERIES, _FEW_LEVELS = 120, 7, 8, 16
_HIDDEN = {"id", "fit", "number", "simple", "complex", "warnings", "finding", "succeeded", "failed"}
_HIDDEN |= {f"best_{name}" for name in ("aic", "bic", "relative_rmse", "quantile_score")}
"""Ids, what the page says already, and the numbers of models, which have names too."""


class Basis(NamedTuple):
    """The one stored fit that an analysis was given."""

    fitted: Fitted
    request: Json
    origin: Provenance


class Shown(NamedTuple):
    """A table in parts that fit across a page."""

    name: str
    total: int
    parts: list[tuple[list[str], list[list[str]]]]


def _heading(name: str) -> str:
    name = name.replace("waiting_time", "years_to_wait").replace(
        "log_variance", "variance_of_log10"
    )
    text = name.replace("_names", "").replace("_", " ").capitalize()
    return re.sub(r"(?i)\b(aic|bic|rmse|mse|l|cv|h\d)\b", lambda found: found[0].upper(), text)


def _shown(name: str, rows: list[Record], total: int) -> Shown:
    names = [n for n in dict.fromkeys(chain(*rows)) if n not in _HIDDEN and not n.endswith("_fit")]
    names = [n for n in names if any(row.get(n) is not None for row in rows)]
    if total == 1:
        return Shown(
            name,
            total,
            [(["Figure", "Value"], [[_heading(n), cell(rows[0], n)] for n in names])],
        )
    names = [
        n
        for n in names
        if n not in ("name", "series_name") or len({row.get(n) for row in rows}) > 1
    ]
    key, rest = names[:1], names[1:]
    parts = [key + rest[k : k + _MOST_COLUMNS] for k in range(0, max(len(rest), 1), _MOST_COLUMNS)]
    cells = [[[cell(row, n) for n in part] for row in rows] for part in parts]
    return Shown(
        name,
        total,
        [([*map(_heading, part)], own) for part, own in zip(parts, cells, strict=True)],
    )


def _tables(source: AnalysisSource, result: Json) -> Iterator[Shown]:
    yield _shown("overall", [flat(result)], 1)
    redundant = source.analysis.redundant(result)
    for name in table_paths(source.analysis):
        if name not in redundant and (sheet := source.table(name)).rows:
            starts = tuple(own.partition(".")[2] for own in redundant if own.startswith(f"{name}."))
            if levels := level_columns(sheet.columns):  # these have a table of their own
                starts += (*levels, *(n for n in sheet.columns if re.match(r"at\d*_", n)))
            rows: list[Record] = [
                {key: x for key, x in row.items() if not key.startswith(starts)}
                for row in islice(chain.from_iterable(sheet.pages), _MOST_ROWS)
            ]
            yield _shown(name, rows, sheet.rows)


def _caveats(result: Json) -> Iterator[Caveat]:
    yield from (Caveat(**own) for own in result["warnings"] if own["code"] != "series_failed")
    having: dict[str, dict[str, str]] = defaultdict(dict)
    for entry in result["series"]:
        if error := entry["error"]:
            having[error["code"]][entry["name"]] = f"It has no result. {error['detail']}"
        for own in entry["warnings"] if len(result["series"]) > 1 else ():
            having[own["code"]].setdefault(entry["name"], own["message"])
        for code in filter(casts_doubt, entry.get("fit_warnings") or ()):
            message = (
                "The fit that gives its levels has this warning. That fit's report explains it."
            )
            having[code].setdefault(entry["name"], message)
    yield from (Caveat(code, next(iter(own.values())), list(own)) for code, own in having.items())


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        given = {name: x for name, x in value.items() if x not in (None, [], {})}
        return ", ".join(f"{name.replace('_', ' ')} {_in_words(x)}" for name, x in given.items())
    if isinstance(value, list):
        return ("; " if value and isinstance(value[0], dict) else ", ").join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)


def _options(source: AnalysisSource, request: Json) -> Iterator[tuple[str, str, str]]:
    for name, field in source.analysis.options.model_fields.items():
        if name != "sample" and (text := _in_words(request.get(name))):
            yield _heading(name), text[:300] + "…" * (len(text) > 300), field.description or ""


def analysis_page(
    source: AnalysisSource, origin: Provenance, heading: Heading, basis: Basis | None
) -> str:
    analysis, result = source.analysis, source.result()
    described, rejection = describe_fit(basis.fitted, basis.request) if basis else ({}, [])
    names = drawings.analysis_plots(analysis, result, source.axes)
    drawn: dict[str, str] = {}
    stations = [entry["name"] for entry in succeeded(result["series"])]
    for k, station in enumerate(stations[: _MOST_SERIES if analysis.plots_each_series else 1]):
        drawing = partial(
            drawings.of_analysis, source, options=PlotOptions(series=station if k else None)
        )
        own = pictures((name for name in names if not k or name != "map"), drawing)
        drawn |= {
            f"{name.replace('_', ' ')}{f', {station}' * bool(k)}": png for name, png in own.items()
        }
    tables = [table for table in _tables(source, result) if table.parts[0][1]]
    levels = [
        table
        for table in tables
        if table.name == "return_levels" and 1 < table.total <= _FEW_LEVELS
    ]
    return page(
        "analysis.html",
        origin,
        heading,
        [*_caveats(result), *rejection],
        basis.origin if basis else None,
        kind=analysis.kind,
        answer=result.get("finding") or "The findings are in the tables below.",
        description=analysis.options.__doc__,
        options=list(_options(source, origin.request)),
        advice=(result.get("interval") or {}).get("advice"),
        keeps_fits=not issubclass(analysis.options, StationFitOptions)
        and any(entry.get("fit", True) for entry in succeeded(result["series"]))
        and any("fit" in source.table(name).columns for name in table_paths(analysis)),
        levels=levels,
        tables=[table for table in tables if table not in levels],
        pictures=drawn,
        **described,
    )
