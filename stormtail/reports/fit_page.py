"""A fit as one printable page, with all that a checker needs to repeat it."""

from stormtail.diagnostics import goodness
from stormtail.diagnostics.observed import log_probabilities
from stormtail.fitting.fitted import Fitted
from stormtail.fitting.record_check import MIN_YEARS
from stormtail.plots.fit import plots_of
from stormtail.plots.fit_with_series import FitWithSeries
from stormtail.reports import drawings
from stormtail.reports.page import Caveat, Json, Provenance, page, pictures
from stormtail.reports.wording import METHODS, describe_check, on_natural_scale
from stormtail.schema.encoding import as_json
from stormtail.schema.plot import PlotOptions
from stormtail.schema.report import Heading
from stormtail.schema.results import FitResult
from stormtail.schema.wording import describe_level, p_text

_CHECKS = ("record_check", "summary", "parameters", "traces", "posterior")
_MOST_ROWS, _MOST_TESTED_CELLS, _REPLICATES = 1_000, 20_000, 400


def _goodness(fitted: Fitted) -> tuple[str, bool]:
    """The test in words, and whether it rejects the model."""
    result, design = fitted.result, fitted.design
    if result.pooled or result.method == "ema":
        return "No test of fit applies to this estimate, so judge it by its plots.", False
    if result.components or design.rows.size * design.layout.size > _MOST_TESTED_CELLS:
        return (
            "A test of this fit takes too long for a report. The analysis goodness-of-fit runs it.",
            False,
        )
    statistic = goodness.distances(log_probabilities(fitted)[None])[0, 0]
    p_value = goodness.p_value(
        statistic, goodness.simulated_distances(fitted, _REPLICATES, 0)[:, 0]
    )
    if not p_value > 0:
        return (
            "The model could not be tested, since too few simulated records could be fitted.",
            False,
        )
    verdict = "rejects" if p_value < 0.05 else "does not reject"
    basis = (
        f"{p_text(p_value)}, from {_REPLICATES} simulated records that were fitted in the same way"
    )
    return (
        f"The Anderson–Darling test {verdict} the model at the 5% level ({basis}).",
        p_value < 0.05,
    )


def _plots(fitted: Fitted) -> list[str]:
    """A flood study has its own two plots in place of the usual ones."""
    offered = plots_of(fitted)
    of_floods = "record" in offered or fitted.result.method == "ema"
    curve = "frequency" if of_floods and "frequency" in offered else "return_levels"
    wanted = curve, "record" if "record" in offered else "series", *_CHECKS
    return [name for name in wanted if name in offered]


def describe_fit(fitted: Fitted, request: Json) -> tuple[Json, list[Caveat]]:
    """What the templates say of a fit's data, method and checks, and a caveat if its test fails."""
    result, model = as_json(fitted.result), fitted.design.layout.model
    links: dict[str, str] = {"rate": "log"} | {
        str(name): link for name, link in model.links.items()
    }
    tested, rejected = _goodness(fitted)
    described = {
        "result": result,
        "own_request": request,
        "model": model,
        "estimator": METHODS[result["method"]],
        "natural": [
            on_natural_scale(row, links.get(row["parameter"])) for row in result["coefficients"]
        ],
        "check": describe_check(result),
        "goodness": tested,
        "extremes": fitted.extremes(),
    }
    return described, [Caveat("poor_fit", tested)] * rejected + _short_record(fitted.result)


def _short_record(result: FitResult) -> list[Caveat]:
    """Many peaks from few years raise no other warning."""
    years, warned = result.sample.years_observed, {own.code for own in result.warnings}
    message = (
        f"The record covers only {years:.1f} years. That is too few to check the levels against it, "
        "and such a span may have been unusually calm or stormy, which the intervals do not cover."
    )
    short = years < MIN_YEARS and not (
        result.record_check or result.pooled or "small_sample" in warned
    )
    return [Caveat("small_sample", message)] * short


def fit_page(fit: FitWithSeries, request: Json, origin: Provenance, heading: Heading) -> str:
    """`request` is the fit's own, with its defaults filled in."""
    described, rejection = describe_fit(fit.fitted, request)
    result = described["result"]
    return page(
        "fit.html",
        origin,
        heading,
        [Caveat(**own) for own in result["warnings"]] + rejection,
        answer=describe_level(
            result["return_levels"], result["units"], result["interval"]["level"]
        ),
        most_rows=_MOST_ROWS,
        pictures=pictures(
            _plots(fit.fitted), lambda name: drawings.of_fit(fit, name, PlotOptions())
        ),
        **described,
    )
