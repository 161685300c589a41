"""An analysis as one printable page."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from stormtail.analyses.core.results import succeeded
from stormtail.analyses.core.tables import flat, table_paths
from stormtail.reports import drawings
from stormtail.reports.drawings import AnalysisSource
from stormtail.reports.page import Caveat, Json, Provenance, page, pictures
from stormtail.reports.sheet import Record
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading
from stormtail.schema.wording import in_column, rounded

_MOST_ROWS, _MOST_COLUMNS, _MOST_SERIES, _FEW_LEVELS = 120, 7, 8, 16
_HIDDEN = {"id", "fit", "number", "simple", "complex", "warnings", "finding", "succeeded", "failed"}
_HIDDEN |= {f"best_{name}" for name in ("aic", "bic", "relative_rmse", "quantile_score")}
"""Ids, what the page says already, and the numbers of models, which have names too."""


class Shown(NamedTuple):
    """A table in parts that fit across a page."""

    name: str
    total: int
    parts: list[tuple[list[str], list[list[str]]]]


def _heading(name: str) -> str:
    text = name.replace("_names", "").replace("_", " ").capitalize()
    return re.sub(r"(?i)\b(aic|bic|rmse|mse|l|cv|h\d)\b", lambda found: found[0].upper(), text)


def _cell(row: Record, name: str) -> str:
    value = row.get(name)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return value[:200] + "…" * (len(value) > 200) if value else ""
    if name in ("level", "lower", "upper", "estimate", "standard_error") and row.get(
        "standard_error"
    ):
        return rounded(value, row["standard_error"])
    return in_column(
        name, value, 6 if name.endswith(("aic", "bic", "likelihood")) and "delta" not in name else 4
    )


def _shown(name: str, rows: list[Record], total: int) -> Shown:
    names = [n for n in dict.fromkeys(chain(*rows)) if n not in _HIDDEN and not n.endswith("_fit")]
    names = [n for n in names if any(row.get(n) is not None for row in rows)]
    if total == 1:
        return Shown(
            name,
            total,
            [(["Figure", "Value"], [[_heading(n), _cell(rows[0], n)] for n in names])],
        )
    names = [
        n
        for n in names
        if n not in ("name", "series_name") or len({row.get(n) for row in rows}) > 1
    ]
    key, rest = names[:1], names[1:]
    parts = [key + rest[k : k + _MOST_COLUMNS] for k in range(0, max(len(rest), 1), _MOST_COLUMNS)]
    cells = [[[_cell(row, n) for n in part] for row in rows] for part in parts]
    return Shown(
        name,
        total,
        [([*map(_heading, part)], own) for part, own in zip(parts, cells, strict=True)],
    )


def _tables(source: AnalysisSource, result: Json) -> Iterator[Shown]:
    yield _shown("overall", [flat(result)], 1)
    for name in table_paths(source.analysis):
        if (sheet := source.table(name)).rows:
            yield _shown(
                name, list(islice(chain.from_iterable(sheet.pages), _MOST_ROWS)), sheet.rows
            )


def _caveats(result: Json) -> Iterator[Caveat]:
    yield from (Caveat(**own) for own in result["warnings"] if own["code"] != "series_failed")
    having: dict[str, dict[str, str]] = defaultdict(dict)
    for entry in result["series"] if len(result["series"]) > 1 else ():
        if error := entry["error"]:
            having[error["code"]][entry["name"]] = f"It has no result. {error['detail']}"
        for own in entry["warnings"]:
            having[own["code"]].setdefault(entry["name"], own["message"])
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


def analysis_page(source: AnalysisSource, origin: Provenance, heading: Heading) -> str:
    analysis, result = source.analysis, source.result()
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
        list(_caveats(result)),
        kind=analysis.kind,
        answer=result.get("finding") or "The findings are in the tables below.",
        description=analysis.options.__doc__,
        options=list(_options(source, origin.request)),
        advice=(result.get("interval") or {}).get("advice"),
        keeps_fits=any("fit" in source.table(name).columns for name in table_paths(analysis)),
        levels=levels,
        tables=[table for table in tables if table not in levels],
        pictures=drawn,
    )
