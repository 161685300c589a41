"""Why a series cannot be fitted, and what to bear in mind when it can."""

from collections.abc import Iterator

import numpy as np

from stormtail.arrays import Floats, Mask
from stormtail.design import matrix
from stormtail.design.design import Design
from stormtail.design.law import Law
from stormtail.errors import Notice, StormtailError, count
from stormtail.estimation.estimator import Estimator
from stormtail.sample.sample import Sample

SMALL_SAMPLE = 30
IMPOSSIBLE_VALUES = Notice(
    "impossible_values",
    "The fitted distribution ends short of some observed values, so the log-likelihood, AIC and BIC "
    "are null. L-moments do not prevent that; maximum likelihood does.",
)
_STEADIER = '"method": "gmle" or "lmoments"'


def unfit_values(law: Law, values: Floats) -> Mask:
    """Which rows of (series, row) `refusal` would refuse."""
    low, high = values.min(axis=1), values.max(axis=1)
    positive = (low > 0) | (law.family.log_base is None)
    return ~(positive & (high > low + 1e-100) & (np.maximum(-low, high) < 1e100))


def refusal(law: Law, sample: Sample) -> StormtailError:
    values = sample.values
    if law.family.log_base and len(bad := np.flatnonzero(values <= 0)):
        return StormtailError(
            "outside_support",
            f"{law.family.name} is for positive values, and the sample has "
            f"{count(len(bad), 'other')}, "
            f"the first {values[bad[0]]:g} at {sample.describe(int(bad[0]))}. "
            "Choose a distribution such as gev, or mark them as missing.",
        )
    if values.min() == values.max():
        return StormtailError(
            "constant_series",
            f"All {len(values):,} values are {values[0]:g}, so there is no spread to fit. "
            "Check for a stuck sensor, a missing code or the wrong column.",
        )
    detail = (
        "The values pass 1e100 or spread over less than 1e-100. Check them, or change their units."
    )
    return StormtailError("outside_support", detail)


def no_estimate(estimator: Estimator, coefficients: Floats, values: Floats) -> StormtailError:
    """Name what the search was running towards when it stopped."""
    design = estimator.design
    if estimator.method == "lmoments":
        detail = (
            f"No {design.layout.model.family.name} distribution has these L-moments. Try another "
            'distribution, the default links, or "method": "mle".'
        )
        return StormtailError("no_maximum", detail)
    if design.layout.model.components:
        detail = "No start reached a maximum of the mixture. Use fewer components, or wider bounds."
        return StormtailError("no_maximum", detail)
    layout, family = design.layout, design.layout.model.family
    _, scale, shape = layout.theta(design.columns, coefficients[None])
    low, high = family.shape_range
    spread = np.exp(family.scale_power * scale.clip(-700, 700)).min()
    if "shape" in layout.bases and (shape.min() < low + 0.05 or shape.max() > high - 0.05):
        edge = low if shape.min() < low + 0.05 else high
        cause = f"the shape runs to {edge:g}, as when values crowd against a limit"
        steadier = _STEADIER if family.tail_index else '"method": "lmoments"'
        remedy = f'Use {steadier}, "shape": {{"fixed": 0}}, or another distribution'
    elif spread < 1e-4 * layout.model.law.response(values).std():
        cause = (
            "the scale runs to 0, as when many values are equal or the formulas match them exactly"
        )
        remedy = "Take blocks or peaks to leave out repeated zeros, or use fewer terms"
    elif layout.smooths and np.ptp(scale) > 3:
        cause = "the splines let the scale shrink onto a few rows"
        remedy = "Use fewer splines, or a smaller `df`"
    else:
        cause = "it keeps rising, or stays level, as a coefficient runs off"
        remedy = "Use fewer terms, the default links, a fixed shape or another distribution"
        remedy += f", or {_STEADIER}" if family.tail_index and estimator.method == "mle" else ""
    if layout.cadence.per_year > 300 and not family.peaks:
        remedy += ". These are all the daily or finer values: for extremes, take blocks or peaks"
    return StormtailError("no_maximum", f"The likelihood has no maximum: {cause}. {remedy}.")


def design_notices(design: Design, sample: Sample, clustered: bool) -> Iterator[Notice]:
    layout, size = design.layout, design.rows.size
    for formula in layout.model.formulas.values():
        yield from formula.notices
    width = sum(matrix.freedom(basis.formula, basis.states) for basis in layout.bases.values())
    width = width or layout.size
    if size < max(SMALL_SAMPLE, 5 * width):
        yield Notice(
            "small_sample",
            f"{size} values are few for {count(width, 'coefficient')}. The estimates "
            "are unstable, and symmetric intervals for long return periods are too narrow.",
        )
    if sample.watched is None and layout.cadence.in_season > 1.001:
        caveat = "The intervals allow for dependence within a year."
        if not clustered:
            caveat = (
                'If neighbouring rows are alike, errors are too small: use "sandwich" intervals.'
            )
        yield Notice(
            "sub_annual_rows",
            f"A year holds {layout.cadence.in_season:.6g} rows, which are taken to be independent. "
            "Return levels are solved over the whole year, with the calendar running and other "
            f"covariates held still. {caveat}",
        )


def shape_notices(lowest: float, highest: float) -> Iterator[Notice]:
    if lowest < -0.5:
        yield Notice(
            "irregular_shape",
            f"The shape reaches {lowest:.2f}. Below −0.5 the usual theory of maximum likelihood "
            "fails, so standard errors and intervals are not to be trusted.",
        )
    if highest > 0.5:
        yield Notice(
            "heavy_tail",
            f"The shape reaches {highest:.2f}. Above 0.5 the variance is infinite and long return "
            f"levels are very uncertain. Check the largest values, and compare {_STEADIER}.",
        )
