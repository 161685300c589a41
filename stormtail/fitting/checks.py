"""Why a series cannot be fitted."""

import numpy as np

from stormtail.data.sample.sample import Sample
from stormtail.fitting.estimators.estimator import Estimator
from stormtail.models.design.tail_distribution import TailDistribution
from stormtail.numerics.arrays import Floats, Mask
from stormtail.schema.errors import TAKE_A_SAMPLE, StormtailError, count

STEADIER = '"method": "gmle" or "lmoments"'
_ZEROS = 'If the zeros are real, as when a river runs dry, give the model "zeros": true'


def unfit_values(tail: TailDistribution, values: Floats) -> Mask:
    """Which rows of (series, row) `refusal` would refuse."""
    low, high = values.min(axis=1), values.max(axis=1)
    positive = (low > 0) | (tail.family.log_base is None)
    return ~(positive & (high > low + 1e-100) & (np.maximum(-low, high) < 1e100))


def refusal(tail: TailDistribution, sample: Sample) -> StormtailError:
    values = sample.values
    if tail.family.log_base and len(bad := np.flatnonzero(values <= 0)):
        remedy = _ZEROS if values.min() == 0 else "Choose a distribution such as gev, or check them"
        return StormtailError(
            "outside_support",
            f"{tail.family.name} is for positive values, and the sample has "
            f"{count(len(bad), 'other')}, "
            f"the first {values[bad[0]]:g} at {sample.describe(int(bad[0]))}. {remedy}.",
        )
    if not values.any():
        detail = (
            f"All {len(values):,} values are 0, so every level is 0, and there is nothing to fit "
            "even with `zeros`. Check that this is the right column."
        )
        return StormtailError("constant_series", detail)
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
        remedy = 'Use "method": "lmoments", or another distribution'
        if family.tail_index:
            remedy = f'Use {STEADIER}, "shape": {{"fixed": 0}}, or another distribution'
    elif spread < 1e-4 * layout.model.tail.response(values).std():
        cause = (
            "the scale runs to 0, as when many values are equal or the formulas match them exactly"
        )
        remedy = "Take blocks or peaks to leave out repeated values, or use fewer terms"
    elif layout.smooths and np.ptp(scale) > 3:
        cause = "the splines let the scale shrink onto a few rows"
        remedy = "Use fewer splines, or a smaller `df`"
    else:
        cause = "it keeps rising, or stays level, as a coefficient runs off"
        remedy = "Use fewer terms, the default links, a fixed shape or another distribution"
        remedy += f", or {STEADIER}" if family.tail_index and estimator.method == "mle" else ""
        if "pearson3" in family.name:
            remedy = 'Use "method": "lmoments", fewer terms or another distribution'
    if values.min() == 0 and np.count_nonzero(values == 0) >= 2 and not family.peaks:
        remedy = f"{_ZEROS}. {remedy}"
    if layout.cadence.per_year > 300 and not family.peaks:
        remedy = f"{TAKE_A_SAMPLE}. {remedy}"
    return StormtailError("no_maximum", f"The likelihood has no maximum: {cause}. {remedy}.")
