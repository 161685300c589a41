"""A batch's results, with one row for each member."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

from sqlalchemy import Connection, func, select, union

from service.store import fits, jobs
from service.store.database import AnyRow, Database
from service.store.tables import coefficients, designs, within_job
from service.store.tables import fits as fit_table
from stormtail.reports.sheet import Kind, Record, Sheet
from stormtail.schema.names import Quantity

_PAGE = 1000
_ENDINGS = {"_se": "standard_error", "_lower": "lower", "_upper": "upper"}
_SCORES: dict[str, Kind] = {
    "n": "whole",
    "log_likelihood": "number",
    "aic": "number",
    "bic": "number",
}
_OF_CHECK = ("ratio", "tail_ratio", "p_value")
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


def _term_name(parameter: str, term: str) -> str:
    """In brackets, where it could pass for another's standard error."""
    return f"{parameter}_({term})" if term.endswith("_se") else f"{parameter}_{term}"


def _level_names(periods: list[float], several_at: bool, each: int) -> list[str]:
    return [
        f"level_{period:.10g}" + (f"_at{k // each + 1}" if several_at else "")
        for k, period in enumerate(periods)
    ]


@dataclass(frozen=True)
class BatchResults:
    job_id: str

    def open(self, database: Database) -> Sheet:
        with database.reading() as connection:
            context = jobs.context_of(connection, self.job_id)
            of_job = fit_table.c.job_id == self.job_id
            rows = connection.execute(select(func.count()).where(of_job)).scalar_one()
            terms, mixed = self._terms(connection), self._has_mixed_units(connection)
            first = connection.scalars(
                select(fit_table.c.id).where(of_job, fit_table.c.status == "succeeded").limit(1)
            ).all()
            summary = next(iter(fits.results(connection, first, covariance=False).values()), {})
        levels = summary.get("return_levels", [])
        periods = [level["period"] for level in levels]
        each = context.get("periods") or 1
        level_names = _level_names(periods, len(periods) > each, each)
        at = (
            {f"at_{name}": value for name, value in levels[0]["at"].items()}
            if len(levels) == each
            else {}
        )
        figures = [name + ending for name in level_names for ending in ("", *_ENDINGS)]

        columns: dict[str, Kind] = {"name": "text", "id": "text", "status": "text", "error": "text"}
        columns |= dict.fromkeys(context.get("axes", ()), "number")
        columns |= _SCORES
        columns |= {
            name: "text" if isinstance(value, str) else "number" for name, value in at.items()
        }
        columns |= dict.fromkeys([*figures, *summary.get("parameters", ())], "number")
        columns |= dict.fromkeys(
            [term + ending for term in terms for ending in ("", "_se")], "number"
        )
        if summary and summary["sample"]["method"] == "peaks":
            columns |= {"threshold": "number", "rate": "number"}
        columns |= dict.fromkeys(["units"] * mixed + ["warnings"], "text")
        if summary and summary["sample"]["record"]:  # a fit of format 1 keeps the columns it had
            columns |= _OF_RECORD
            columns |= {n: "number" for n, x in _of_model(summary).items() if x is not None}
        units = (
            dict.fromkeys(figures, summary["units"]) if summary.get("units") and not mixed else {}
        )
        return Sheet(columns, self._pages(database, level_names), rows, context.get("grid"), units)

    def _has_mixed_units(self, connection: Connection) -> bool:
        named = (
            select(table.c.summary["units"].as_string()).where(table.c.job_id == self.job_id)
            for table in (designs, fit_table)
        )
        return len(set(connection.scalars(union(*named))) - {None}) > 1

    def _terms(self, connection: Connection) -> list[str]:
        """Over all members, since a factor's levels may differ between them."""
        names = coefficients.c.parameter, coefficients.c.term
        query = select(*names, func.min(coefficients.c.position)).group_by(*names)
        found = connection.execute(query.where(within_job(coefficients, self.job_id)))
        ordered = sorted(found, key=lambda row: (get_args(Quantity).index(row[0]), row[2], row[1]))
        return [_term_name(parameter, term) for parameter, term, _ in ordered]

    def _pages(self, database: Database, level_names: list[str]) -> Iterator[list[Record]]:
        after = -1
        while True:
            with database.reading() as connection:
                members = fits.members(connection, self.job_id, after, _PAGE)
                members = members[: fits.page_length(connection, [member.id for member in members])]
                results = fits.results(
                    connection, [member.id for member in members], covariance=False
                )
            if not members:
                return
            yield [_record(member, results.get(member.id), level_names) for member in members]
            after = members[-1].position


def _record(member: AnyRow, result: dict[str, Any] | None, level_names: list[str]) -> Record:
    record = {
        "name": member.name,
        "id": member.id,
        "status": member.status,
        "error": member.error_code,
    }
    record |= member.site or {}
    if result is None:
        return record
    record |= {name: result[name] for name in (*_SCORES, "units")} | result["parameters"]
    record |= {
        name: result["sample"][name] for name in ("threshold", "rate", "record", "years_observed")
    }
    if check := result["record_check"]:
        record |= {f"record_check_{name}": check[name] for name in _OF_CHECK}
    record |= _of_model(result)
    for coefficient in result["coefficients"]:
        name = _term_name(coefficient["parameter"], coefficient["term"])
        record[name], record[f"{name}_se"] = coefficient["estimate"], coefficient["standard_error"]
    for name, level in zip(level_names, result["return_levels"], strict=True):
        record |= {name: level["level"]} | {
            name + ending: level[key] for ending, key in _ENDINGS.items()
        }
        record |= {
            f"at_{variable}": value + 0 if isinstance(value, bool) else value
            for variable, value in level["at"].items()
        }
    record["warnings"] = " ".join(dict.fromkeys(warning["code"] for warning in result["warnings"]))
    return record
