"""`analyses/teleconnections`"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Annotated

import numpy as np
from pydantic import Field

from stormtail.analyses.core import ranks, trends
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.results import (
    Entry,
    Figure,
    Json,
    Outcome,
    ResultPart,
    records,
    succeeded,
)
from stormtail.analyses.core.samples import ScreeningOptions, seasonal_notices
from stormtail.analyses.core.significance import (
    FieldCount,
    Significance,
    SignificanceLevels,
    mark_significance,
)
from stormtail.analyses.screening import plots
from stormtail.data import simulated
from stormtail.data.sample.sample import Sample
from stormtail.data.series.timeline import lag_name
from stormtail.fitting.pipeline import by_rows
from stormtail.numerics.arrays import Floats, Mask, is_text
from stormtail.schema.base import Label, Whole
from stormtail.schema.errors import Notice, StormtailError, listing, quote

_FEWEST = 5
_TESTS = ("pearson", "kendall")


class TeleconnectionOptions(ScreeningOptions, SignificanceLevels):
    """Correlate series with climate indices of the same and earlier years."""

    covariates: Annotated[list[Label], Field(min_length=1, max_length=50)]
    lags: Annotated[
        list[Annotated[Whole, Field(ge=0, le=999)]], Field(min_length=1, max_length=30)
    ] = [0, 1, 2, 3, 4, 5]
    """In years."""
    detrend: trends.Detrend = "if_significant"
    """Whether the Theil–Sen line is removed, from the series and from each index."""

    def pairs(self) -> list[tuple[str, int]]:
        return list(dict.fromkeys(product(self.covariates, self.lags)))

    def variables(self) -> tuple[str, ...]:
        return (*(lag_name(*pair) for pair in self.pairs()), *super().variables())

    def effort(self) -> float:
        return 20.0 + 2 * len(self.pairs())


class Pearson(Significance):
    r: Figure


class Kendall(Significance):
    tau: Figure


class Correlation(ResultPart):
    covariate: str
    lag: int
    n: int
    pearson: Pearson
    kendall: Kendall
    covariate_detrended: bool


class TeleconnectionFindings(ResultPart, total=False):
    detrended: bool
    correlations: list[Correlation]


class TeleconnectionEntry(Entry, TeleconnectionFindings):
    pass


class CorrelationField(ResultPart):
    covariate: str
    lag: int
    pearson: FieldCount
    kendall: FieldCount


class TeleconnectionResult(Outcome):
    series: list[TeleconnectionEntry]
    field: list[CorrelationField]


def _each(
    options: TeleconnectionOptions, members: Sequence[Member], _: AnalysisContext
) -> Findings:
    samples = [options.attempt(member.series, _FEWEST) for member in members]
    return by_rows(samples, partial(_correlate, options))


def _levelled(options: TeleconnectionOptions, when: Floats, values: Floats) -> tuple[Floats, Mask]:
    if options.detrend == "never":
        return values, np.zeros(len(values), bool)
    trend = trends.trend_of(when, values, options.significance)
    removed = trend.removed(options.detrend, options.significance)
    return np.where(removed[:, None], trends.less_slope(when, values, trend.slope), values), removed


def _correlate(options: TeleconnectionOptions, samples: list[Sample]) -> list[Json]:
    rows, when = samples[0].rows, samples[0].when()
    values, removed = _levelled(options, when, np.stack([sample.values for sample in samples]))
    table, shared = (
        [],
        seasonal_notices(
            samples[0], "which count as independent, so the p-values are far too small"
        ),
    )
    for covariate, lag in options.pairs():
        if is_text(x := rows.variable(lag_name(covariate, lag))):
            raise StormtailError(
                "invalid_request", f"{quote(covariate)} is text. Correlate with numbers."
            )
        known = ~np.isnan(x)
        head = {"covariate": covariate, "lag": lag, "n": known.sum(), "covariate_detrended": False}
        figures = np.full((4, len(samples)), np.nan)
        if head["n"] >= _FEWEST:
            (x,), (head["covariate_detrended"],) = _levelled(options, when[known], x[None, known])
            s, variance, tau = ranks.kendall(x, values[:, known])
            p_values = np.where(np.isnan(tau), np.nan, ranks.kendall_p_values(s, variance, len(x)))
            figures = np.stack([*trends.pearson(x, values[:, known]), tau, p_values])
            figures[:, np.isnan(tau)] = np.nan
        tests = (
            records(r=figures[0], p_value=figures[1]),
            records(tau=figures[2], p_value=figures[3]),
        )
        table.append([head | {"pearson": a, "kendall": b} for a, b in zip(*tests, strict=True)])
    return [
        {
            "detrended": flag,
            "correlations": list(own),
            "warnings": [*sample.notices, *shared, *_undefined(own)],
        }
        for sample, flag, own in zip(
            samples, removed.tolist(), zip(*table, strict=True), strict=True
        )
    ]


def _undefined(correlations: Sequence[Json]) -> list[Notice]:
    lost = [
        lag_name(c["covariate"], c["lag"]) for c in correlations if np.isnan(c["kendall"]["tau"])
    ]
    message = (
        f"Null for {listing(lost)}: under {_FEWEST} rows are shared, or one side never varies."
    )
    return [Notice("undefined_statistic", message)] if lost else []


def _gather(options: TeleconnectionOptions, entries: list[Json]) -> Json:
    tables = [entry["correlations"] for entry in succeeded(entries)]
    return {
        "field": [
            {"covariate": covariate, "lag": lag}
            | {t: mark_significance([table[k][t] for table in tables], options) for t in _TESTS}
            for k, (covariate, lag) in enumerate(options.pairs())
        ]
    }


ANALYSIS = Analysis(
    "teleconnections",
    TeleconnectionOptions,
    TeleconnectionResult,
    _each,
    lambda: {"series": simulated.rain_with_index(), "covariates": ["nao"]},
    _gather,
    plots={"correlations": plots.correlations},
    mapped="pearson_r",
    mapped_table="correlations",
    stippled="pearson_field_significant",
)
