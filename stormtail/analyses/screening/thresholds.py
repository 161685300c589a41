"""Fit a GPD over many thresholds, and suggest one."""

import numpy as np
from scipy.special import ndtri

from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.results import (
    Bounded,
    Finding,
    column,
    failure,
    succeeded,
)
from stormtail.analyses.screening import findings
from stormtail.analyses.screening import peak_plots as plots
from stormtail.analyses.screening.thresholds_schema import (
    Suggestion,
    ThresholdFindings,
    ThresholdOptions,
    ThresholdOverall,
    ThresholdResult,
    ThresholdRow,
)
from stormtail.data import simulated
from stormtail.data.sample.draw import draw
from stormtail.data.series.observed_time import observed_time
from stormtail.data.series.series import Series
from stormtail.diagnostics import goodness
from stormtail.diagnostics.observed import log_probabilities
from stormtail.fitting.pipeline import fit_one
from stormtail.fitting.plan import Plan
from stormtail.numerics.arrays import Floats
from stormtail.schema.errors import Notice, StormtailError

RULE = (
    "ForwardStop on Anderson–Darling tests (Bader, Yan and Zhang 2018), with a return level inside "
    "the interval of every higher threshold"
)
_STEADY_PEAKS = 30
"""A higher threshold with fewer peaks has no say in the suggestion."""
_OF_ONE_THRESHOLD = ("threshold_too_low", "rounded_values")


def forward_stop(p_values: Floats, rate: float) -> int:
    """How many of the ordered hypotheses to reject (G'Sell et al. 2016)."""
    means = np.cumsum(-np.log1p(-p_values)) / np.arange(1, len(p_values) + 1)
    return int(np.flatnonzero(means <= rate).max(initial=-1)) + 1


def _usual_thresholds(
    options: ThresholdOptions, series: Series, months: list[int] | None
) -> list[float]:
    values = series.values[observed_time(series).in_months(tuple(months) if months else None).mask]
    first = min(0.5, max(0.1, 400 / len(values)), 3_000 / len(values))
    beyond = np.geomspace(first, min(20 / len(values), first / 2), 20)
    lower = options.tail == "lower"
    found = np.unique(np.quantile(values, beyond if lower else 1 - beyond, method="nearest"))
    return (found[::-1] if lower else found).tolist()


def _scan(
    options: ThresholdOptions, member: Member, _: AnalysisContext
) -> Finding[ThresholdFindings]:
    (series, months), sign = options.blocked(member.series), -1 if options.tail == "lower" else 1
    notices: list[Notice] = []
    rows = [
        _row(options, series, options.plan(u, months), notices)
        for u in options.thresholds or _usual_thresholds(options, series, months)
    ]
    tested = sorted(
        (r for r in succeeded(rows) if (r["p_value"] or 0) > 0), key=lambda r: sign * r["threshold"]
    )
    kept = tested[forward_stop(column(tested, "p_value"), options.significance) :]
    kept = [row for row in kept if _agrees_with_higher(row, rows, sign)]
    if not kept:
        message = (
            "At every threshold the GPD was rejected, could not be fitted, or gave a level that a "
            "higher threshold contradicts. Try others, or a `separation`."
        )
        notices.append(Notice("no_threshold", f"{message} Coarse rounding can cause this too."))
    fields = ThresholdFindings(
        units=series.units,
        return_period=options.return_period,
        suggested=Suggestion(threshold=kept[0]["threshold"] if kept else None, rule=RULE),
        thresholds=rows,
    )
    return Finding(fields, list({notice.code: notice for notice in reversed(notices)}.values()))


def _agrees_with_higher(row: ThresholdRow, rows: list[ThresholdRow], sign: int) -> bool:
    """A test of fit on thousands of ordinary values says little of the tail, but the level does."""
    level = row["return_level"]["estimate"]
    higher = (r for r in succeeded(rows) if sign * r["threshold"] > sign * row["threshold"])
    intervals = (r["return_level"] for r in higher if r["peaks"] >= _STEADY_PEAKS)
    return level is None or all(
        i["lower"] <= level <= i["upper"]
        for i in intervals
        if i["lower"] is not None and i["upper"] is not None
    )


def _row(
    options: ThresholdOptions, series: Series, plan: Plan, shared: list[Notice]
) -> ThresholdRow:
    z = ndtri((1 + options.level) / 2)
    sample = draw(series, plan.spec.sample, plan.model.tail.lower)
    summary, count = sample.summary, sample.summary.n
    shared += (notice for notice in sample.notices if notice.code not in _OF_ONE_THRESHOLD)
    origin = summary.effective_threshold or 0.0
    row = ThresholdRow(threshold=summary.threshold or 0.0, peaks=count, error=None, warnings=[])

    def about(estimate: float, error: float) -> Bounded:
        return Bounded(estimate=estimate, lower=estimate - z * error, upper=estimate + z * error)

    def about_logarithm(estimate: float, error: float) -> Bounded:
        factor = np.exp(z * error)
        return Bounded(estimate=estimate, lower=estimate / factor, upper=estimate * factor)

    if count > 1:
        excess, rate = np.abs(sample.values - origin), count / summary.years_observed
        row["rate"] = about_logarithm(rate, count**-0.5)
        row["mean_excess"] = about(excess.mean(), excess.std(ddof=1) / count**0.5)
    try:
        fitted = fit_one(sample, plan)
    except StormtailError as error:
        row["error"] = failure(error)
        return row
    (log_scale, shape), covariance = fitted.predictor.coefficients, fitted.predictor.covariance
    gradient, (level,) = (
        np.array([np.exp(log_scale), -plan.model.tail.sign * origin]),
        fitted.result.return_levels,
    )
    statistic = goodness.distances(log_probabilities(fitted)[None])[0, 0]
    null = goodness.simulated_distances(fitted, options.replicates, options.seed)[:, 0]
    row["scale"] = about_logarithm(np.exp(log_scale), covariance[0, 0] ** 0.5)
    row["shape"] = about(shape, covariance[1, 1] ** 0.5)
    row["modified_scale"] = about(
        float(gradient @ [1, shape]), (gradient @ covariance @ gradient) ** 0.5
    )
    row["return_level"] = Bounded(estimate=level.level, lower=level.lower, upper=level.upper)
    row["p_value"] = goodness.p_value(statistic, null)
    row["warnings"] = [notice for notice in fitted.result.warnings if notice not in shared]
    return row


ANALYSIS = Analysis(
    "thresholds",
    ThresholdOptions,
    ThresholdResult,
    one_by_one(_scan),
    lambda: {"series": simulated.stormy_series()},
    lambda options, _: Finding(ThresholdOverall(seed=options.seed)),
    plots={"stability": plots.stability},
    mapped="suggested_threshold",
    finding=findings.thresholds,
)
