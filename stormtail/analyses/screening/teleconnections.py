"""Correlate series with climate indices."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stormtail.analyses.core import ranks, trends
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Findings, Member
from stormtail.analyses.core.results import (
    Finding,
    by_row,
    succeeded,
)
from stormtail.analyses.core.sampling_options import seasonal_notices, size_of, times_of
from stormtail.analyses.core.significance import (
    mark_significance,
    unmarked,
)
from stormtail.analyses.screening import findings, plots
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
from stormtail.fitting.pipeline import in_groups
from stormtail.numerics.arrays import Floats, Mask, is_text
from stormtail.schema.errors import Notice, StormtailError, listing, quote

_FEWEST = 5


def _each(
    options: TeleconnectionOptions, members: Sequence[Member], _: AnalysisContext
) -> Findings:
    return in_groups(options.samples(members, _FEWEST), size_of, partial(_correlate, options))


def _levelled(options: TeleconnectionOptions, when: Floats, values: Floats) -> tuple[Floats, Mask]:
    if options.detrend == "never":
        return values, np.zeros(len(values), bool)
    trend = trends.trend_of(when, values, options.significance)
    removed = trend.removed(options.detrend, options.significance)
    return np.where(removed[:, None], trends.less_slope(when, values, trend.slope), values), removed


def _correlate(
    options: TeleconnectionOptions, samples: list[Sample]
) -> list[Finding[TeleconnectionFindings]]:
    when = times_of(samples)
    values, removed = _levelled(options, when, np.stack([sample.values for sample in samples]))
    table = [_correlations(options, samples, when, values, *pair) for pair in options.pairs()]
    effect = "which count as independent, so the p-values are far too small"
    return [
        Finding(
            TeleconnectionFindings(detrended=flag, correlations=list(own)),
            [*sample.notices, *seasonal_notices(sample, effect), *_undefined(own)],
        )
        for sample, flag, own in zip(
            samples, removed.tolist(), zip(*table, strict=True), strict=True
        )
    ]


def _correlations(
    options: TeleconnectionOptions,
    samples: list[Sample],
    when: Floats,
    values: Floats,
    covariate: str,
    lag: int,
) -> list[Correlation]:
    """Of each series with one index at one lag. The index has as many rows as `when`."""
    index = np.stack([s.rows.variable(lag_name(covariate, lag)) for s in samples[: len(when)]])
    if is_text(index):
        detail = f"{quote(covariate)} is text. Correlate with numbers."
        raise StormtailError("invalid_request", detail)
    known = ~np.isnan(index)
    sizes = np.broadcast_to(known.sum(axis=1), len(values))
    figures, detrended = np.full((4, len(values)), np.nan), np.zeros(len(values), bool)
    for size in np.unique(sizes[sizes >= _FEWEST]).tolist():
        series = np.flatnonzero(sizes == size)
        own = series if len(index) > 1 else slice(1)
        times, x = (column[own][known[own]].reshape(-1, size) for column in (when, index))
        y = values[series][np.broadcast_to(known, values.shape)[series]].reshape(-1, size)
        x, detrended[series] = _levelled(options, times, x)
        s, variance, tau = ranks.kendall(x, y)
        found = np.stack([*trends.pearson(x, y), tau, ranks.kendall_p_values(s, variance, size)])
        figures[:, series] = np.where(np.isnan(tau), np.nan, found)
    return [
        Correlation(
            covariate=covariate,
            lag=lag,
            n=size,
            covariate_detrended=flag,
            pearson=Pearson(r=r, **unmarked(pearson_p)),
            kendall=Kendall(tau=tau, **unmarked(kendall_p)),
        )
        for size, flag, r, pearson_p, tau, kendall_p in by_row(sizes, detrended, *figures)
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
    finding=findings.teleconnections,
)
