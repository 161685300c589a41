"""A batch's results as a table, with one row for each member."""

from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, get_args

from stormtail.reports.sheet import Kind, Record
from stormtail.schema.names import Quantity

_SCORES: dict[str, Kind] = {
    "n": "whole",
    "log_likelihood": "number",
    "aic": "number",
    "bic": "number",
}
_OF_CHECK = {name: f"record_check_{name}" for name in ("ratio", "tail_ratio", "p_value")}
_OF_POSTERIOR = ("r_hat", "effective_draws")
_OF_SAMPLE = (
    "threshold",
    "rate",
    "record",
    "years_observed",
    "effective_threshold",
    "extremal_index",
)
_OF_RECORD: dict[str, Kind] = {
    "record": "text",
    "years_observed": "number",
    "record_check_ratio": "number",
    "record_check_tail_ratio": "number",
    "record_check_p_value": "number",
}


def _of_model(result: dict[str, Any]) -> Record:
    """Figures that only some models have."""
    own = {name: result["sample"][name] for name in ("effective_threshold", "extremal_index")}
    return own | {"zero_probability": result["zero_probability"]}


@lru_cache(maxsize=1024)
def _term_names(parameter: str, term: str) -> tuple[str, str]:
    """Of an estimate and its error. A term goes in brackets where it could pass for an error."""
    name = f"{parameter}_({term})" if term.endswith("_se") else f"{parameter}_{term}"
    return name, f"{name}_se"


@lru_cache(maxsize=1024)
def _interval_names(name: str) -> tuple[str, str, str]:
    return f"{name}_se", f"{name}_lower", f"{name}_upper"


def level_names_of(levels: Sequence[dict[str, Any]]) -> list[str]:
    """Levels come by row of `at`, and each row has the same periods."""
    each = next(
        (k for k, level in enumerate(levels) if level["at"] != levels[0]["at"]), len(levels)
    )
    periods = [level["period"] for level in levels[:each]]
    each = next((k for k in range(1, each) if periods == periods[:k] * (each // k)), each)
    return [
        f"level_{level['period']:.10g}" + (f"_at{k // each + 1}" if len(levels) > each else "")
        for k, level in enumerate(levels)
    ]


def level_columns(columns: Collection[str]) -> list[str]:
    return [name for name in columns if name.startswith("level_") and f"{name}_se" in columns]


def in_units(columns: Iterable[str]) -> list[str]:
    """Those that are in the units of the values."""
    return [
        name
        for name in columns
        if name.startswith("level_") or name in ("threshold", "effective_threshold")
    ]


@lru_cache(maxsize=1024)
def _rows_of_at(names: tuple[str, ...]) -> dict[str, int]:
    """For the number of each row of `at`, the place of one of its levels."""
    return {name.partition("_at")[2]: k for k, name in enumerate(names)}


def _conditions(levels: Sequence[dict[str, Any]], names: list[str]) -> dict[str, Any]:
    """As `at_year` or, for several rows of `at`, as `at1_year`, `at2_year` and so on."""
    return {
        f"at{number}_{variable}": value + 0 if isinstance(value, bool) else value
        for number, k in _rows_of_at(tuple(names)).items()
        for variable, value in levels[k]["at"].items()
    }


def level_cells(levels: Sequence[dict[str, Any]], names: list[str]) -> dict[str, Any]:
    """Return levels side by side, as `level_100`, `level_100_se` and so on, and their conditions."""
    cells = {}
    for name, level in zip(names, levels, strict=True):
        error, lower, upper = _interval_names(name)
        cells[name], cells[error] = level["level"], level["standard_error"]
        cells[lower], cells[upper] = level["lower"], level["upper"]
    return cells | _conditions(levels, names)


def member_row(identity: Record, result: dict[str, Any] | None, level_names: list[str]) -> Record:
    """`identity` holds the member's name, id, status, error and place."""
    record = dict(identity)
    if result is None:
        return record
    for name in (*_SCORES, "units", "zero_probability"):
        record[name] = result[name]
    sample, check = result["sample"], result["record_check"]
    for name in _OF_SAMPLE:
        record[name] = sample[name]
    record.update(result["parameters"])
    for name, column in _OF_CHECK.items() if check else ():
        record[column] = check[name]
    for coefficient in result["coefficients"]:
        name, error = _term_names(coefficient["parameter"], coefficient["term"])
        record[name], record[error] = coefficient["estimate"], coefficient["standard_error"]
    record |= level_cells(levels := result["return_levels"], level_names)
    if posterior := result["posterior"]:
        record |= {name: posterior[name] for name in _OF_POSTERIOR}
        for name, level in zip(level_names, levels, strict=True):
            record[f"{name}_predictive"] = level["predictive_level"]
    record["warnings"] = " ".join(dict.fromkeys(warning["code"] for warning in result["warnings"]))
    return record


def in_order(terms: Iterable[Any]) -> list[tuple[str, str]]:
    """From each parameter, term and position that any member has, as a factor's levels may differ."""
    ordered = sorted(terms, key=lambda row: (get_args(Quantity).index(row[0]), row[2], row[1]))
    return list(dict.fromkeys((parameter, term) for parameter, term, _ in ordered))


class BatchColumns(NamedTuple):
    kinds: dict[str, Kind]
    units: dict[str, str]
    levels: list[str]
    """The name of each return level."""


def batch_columns(
    summary: dict[str, Any],
    terms: Sequence[tuple[str, str]],
    axes: Sequence[str],
    mixed: bool,
) -> BatchColumns:
    """From one member's result, the terms of all, and whether their units differ."""
    levels = summary.get("return_levels", [])
    level_names = level_names_of(levels)
    conditions = _conditions(levels, level_names).items()
    at: dict[str, Kind] = {
        name: "text" if isinstance(x, str) else "number" for name, x in conditions
    }
    figures = [column for name in level_names for column in (name, *_interval_names(name))]
    figures += [f"{name}_predictive" for name in level_names if summary["posterior"]]

    columns: dict[str, Kind] = {"name": "text", "id": "text", "status": "text", "error": "text"}
    columns |= dict.fromkeys(axes, "number")
    columns |= _SCORES
    columns |= {name: kind for name, kind in at.items() if name.startswith("at_")}
    columns |= dict.fromkeys([*figures, *summary.get("parameters", ())], "number")
    columns |= dict.fromkeys(
        [name for term in terms for name in _term_names(*term)],
        "number",
    )
    if summary and summary["sample"]["method"] == "peaks":
        columns |= {"threshold": "number", "rate": "number"}
    columns |= dict.fromkeys(_OF_POSTERIOR if summary.get("posterior") else (), "number")
    columns |= dict.fromkeys(["units"] * mixed + ["warnings"], "text")
    if summary and summary["sample"]["record"]:  # a fit of format 1 keeps the columns it had
        columns |= _OF_RECORD
        columns |= {n: "number" for n, x in _of_model(summary).items() if x is not None}
    columns |= at
    units = (
        dict.fromkeys(in_units(columns), summary["units"])
        if summary.get("units") and not mixed
        else {}
    )
    return BatchColumns(columns, units, level_names)
