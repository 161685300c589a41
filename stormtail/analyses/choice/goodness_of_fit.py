"""Test whether the data could have come from their fitted model."""

import numpy as np

from stormtail.analyses.choice import findings
from stormtail.analyses.choice import goodness_plots as plots
from stormtail.analyses.choice.goodness_of_fit_schema import (
    GoodnessFindings,
    GoodnessOptions,
    GoodnessOverall,
    GoodnessResult,
    ShapeZero,
    Transformed,
    TruncatedGumbel,
)
from stormtail.analyses.core.analysis import Analysis, AnalysisContext, Member, one_by_one
from stormtail.analyses.core.requests import FitInputs
from stormtail.analyses.core.results import (
    Finding,
    Tested,
)
from stormtail.analyses.core.run import on_fits
from stormtail.data import simulated
from stormtail.diagnostics import goodness
from stormtail.diagnostics.observed import log_probabilities
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.notices import IMPOSSIBLE_VALUES
from stormtail.schema.errors import Notice


def _test(
    options: GoodnessOptions, member: Member, _: AnalysisContext
) -> Finding[GoodnessFindings]:
    (fitted := member.fitted).require_own_estimate()
    statistics = goodness.distances(log_probabilities(fitted)[None])[0]
    null = goodness.simulated_distances(fitted, options.replicates, options.seed)
    anderson, cramer, kolmogorov = (
        Tested(statistic=statistic, p_value=goodness.p_value(statistic, drawn))
        for statistic, drawn in zip(statistics, null.T, strict=True)
    )
    ratio, failed = (
        goodness.shape_test(fitted.design, fitted.observed.values[None]),
        options.replicates - len(null),
    )
    fields = GoodnessFindings(
        fit=member.fit_id,
        n=fitted.result.n,
        anderson_darling=anderson,
        cramer_von_mises=cramer,
        kolmogorov_smirnov=kolmogorov,
        failed_replicates=failed,
        truncated_gumbel=_truncated(options, fitted.of_heads()),
        shape_zero=ratio
        and ShapeZero(statistic=ratio[0][0], degrees_of_freedom=ratio[1][0], p_value=ratio[2][0]),
    )
    return Finding(fields, _notices(fitted, failed / options.replicates, ratio and ratio[0][0]))


def _truncated(options: GoodnessOptions, fitted: Fitted) -> TruncatedGumbel | None:
    model, values = fitted.design.layout.model, fitted.observed.values
    if model.variables or model.family.peaks or fitted.design.censoring:
        return None
    statistic = goodness.truncated_distance((-values if model.tail.lower else values)[None])[0]
    draws = options.replicates, options.seed
    p_value = goodness.p_value(statistic, goodness.truncated_null(len(values), *draws))
    found = TruncatedGumbel(
        statistic=statistic, p_value=p_value, transformed=None, accepted="gumbel"
    )
    if p_value < options.significance:
        found["accepted"] = None
        if second := goodness.transformed_test(fitted.design, values, *draws):
            shape, statistic, p_value = second
            found["transformed"] = Transformed(shape=shape, statistic=statistic, p_value=p_value)
            if p_value >= options.significance:
                found["accepted"] = "frechet" if shape > 0 else "weibull"
    return found


def _notices(fitted: Fitted, failed: float, ratio: float | None) -> list[Notice]:
    size, notices = fitted.design.rows.size, []
    exact = fitted.observed.values[fitted.design.rows.exact]
    if (commonest := np.unique(exact, return_counts=True)[1].max(initial=0)) > size**0.5:
        message = (
            f"One value comes {commonest:,} times. The simulations are not rounded, so the tests "
            "may reject the rounding and not the model."
        )
        notices.append(Notice("tied_values", message))
    if failed > 0.05:
        message = f"{failed:.0%} of the simulations could not be fitted, so p-values are rough."
        notices.append(Notice("failed_replicates", message))
    if fitted.result.log_likelihood is None:
        notices.append(IMPOSSIBLE_VALUES)
    if ratio is not None and np.isnan(ratio):
        message = "The test of shape = 0 is null, since one of its two models has no maximum."
        notices.append(Notice("undefined_statistic", message))
    return notices + [
        n for n in fitted.result.warnings if n.code in ("sub_annual_rows", "clustered_peaks")
    ]


ANALYSIS = Analysis(
    "goodness-of-fit",
    GoodnessOptions,
    GoodnessResult,
    on_fits(one_by_one(_test)),
    lambda: {"series": simulated.gauge_maxima(), "model": {"distribution": "gev"}},
    lambda options, _: Finding(GoodnessOverall(replicates=options.replicates, seed=options.seed)),
    inputs=FitInputs,
    plots={"p_values": plots.p_values},
    mapped="anderson_darling_p_value",
    partly_known=True,
    finding=findings.goodness_of_fit,
)
