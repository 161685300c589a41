"""Correlate series with climate indices."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stormtail.analyses.core import ranks, trends
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.results import (
    Finding,
    succeeded,
)
from stormtail.analyses.core.sampling_options import seasonal_notices
from stormtail.analyses.core.significance import (
    mark_significance,
    unmarked,
)
from stormtail.analyses.screening import plots
from stormtail.analyses.screening.teleconnections_schema import (
    Correlation,
    CorrelationField,
    Kendall,
    Pearson,
    TeleconnectionEntry,
    TeleconnectionFindings,
    TeleconnectionOptions,
    TeleconnectionOverall,
    TeleconnectionResult,
)
from stormtail.data import simulated
from stormtail.data.sample.sample import Sample
from stormtail.data.series.timeline import lag_name
from stormtail.fitting.pipeline import by_rows
from stormtail.numerics.arrays import Floats, Mask, is_text
from stormtail.schema.errors import Notice, StormtailError, listing, quote

_FEWEST = 5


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


def _correlate(
    options: TeleconnectionOptions, samples: list[Sample]
) -> list[Finding[TeleconnectionFindings]]:
    first = samples[0]
    values, removed = _levelled(options, first.when(), np.stack([s.values for s in samples]))
    shared = seasonal_notices(
        first, "which count as independent, so the p-values are far too small"
    )
    table = [_correlations(options, first, values, *pair) for pair in options.pairs()]
    return [
        Finding(
            TeleconnectionFindings(detrended=flag, correlations=list(own)),
            [*sample.notices, *shared, *_undefined(own)],
        )
        for sample, flag, own in zip(
            samples, removed.tolist(), zip(*table, strict=True), strict=True
        )
    ]


def _correlations(
    options: TeleconnectionOptions, sample: Sample, values: Floats, covariate: str, lag: int
) -> list[Correlation]:
    """Of each series with one index at one lag."""
    if is_text(x := sample.rows.variable(lag_name(covariate, lag))):
        raise StormtailError(
            "invalid_request", f"{quote(covariate)} is text. Correlate with numbers."
        )
    known, detrended = ~np.isnan(x), False
    figures, size = np.full((4, len(values)), np.nan), int(known.sum())
    if size >= _FEWEST:
        (x,), (detrended,) = _levelled(options, sample.when()[known], x[None, known])
        s, variance, tau = ranks.kendall(x, values[:, known])
        p_values = ranks.kendall_p_values(s, variance, size)
        figures = np.stack([*trends.pearson(x, values[:, known]), tau, p_values])
        figures[:, np.isnan(tau)] = np.nan
    return [
        Correlation(
            covariate=covariate,
            lag=lag,
            n=size,
            covariate_detrended=detrended,
            pearson=Pearson(r=r, **unmarked(pearson_p)),
            kendall=Kendall(tau=tau, **unmarked(kendall_p)),
        )
        for r, pearson_p, tau, kendall_p in figures.T.tolist()
    ]


def _undefined(correlations: Sequence[Correlation]) -> list[Notice]:
    lost = [
        lag_name(c["covariate"], c["lag"])
        for c in correlations
        if np.isnan(c["kendall"]["tau"] or 0)
    ]
    message = (
        f"Null for {listing(lost)}: under {_FEWEST} rows are shared, or one side never varies."
    )
    return [Notice("undefined_statistic", message)] if lost else []


def _gather(
    options: TeleconnectionOptions, entries: list[TeleconnectionEntry]
) -> Finding[TeleconnectionOverall]:
    tables = [entry["correlations"] for entry in succeeded(entries)]
    field = [
        CorrelationField(
            covariate=covariate,
            lag=lag,
            pearson=mark_significance([table[k]["pearson"] for table in tables], options),
            kendall=mark_significance([table[k]["kendall"] for table in tables], options),
        )
        for k, (covariate, lag) in enumerate(options.pairs())
    ]
    return Finding(TeleconnectionOverall(field=field))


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
