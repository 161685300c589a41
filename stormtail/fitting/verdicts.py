"""Why a series cannot be fitted, and what to bear in mind when it can."""

from collections.abc import Iterator

import numpy as np

from stormtail.arrays import Floats, Mask
from stormtail.design.design import Design
from stormtail.design.law import Law
from stormtail.errors import Notice, StormtailError, count
from stormtail.sample.sample import Sample

SMALL_SAMPLE = 30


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


def no_maximum(design: Design, coefficients: Floats, values: Floats) -> StormtailError:
    """Name what the search was running towards when it stopped."""
    layout, family = design.layout, design.layout.model.family
    _, scale, shape = layout.theta(design.columns, coefficients[None])
    low, high = family.shape_range
    spread = np.exp(family.scale_power * scale.clip(-700, 700)).min()
    if "shape" in layout.bases and (shape.min() < low + 0.05 or shape.max() > high - 0.05):
        edge = low if shape.min() < low + 0.05 else high
        cause = f"the shape runs to {edge:g}, as when values crowd against a limit"
        remedy = 'Fix the shape, as in "shape": {"fixed": 0}, or try another distribution'
    elif spread < 1e-4 * layout.model.law.response(values).std():
        cause = (
            "the scale runs to 0, as when many values are equal or the formulas match them exactly"
        )
        remedy = "Take blocks or peaks to leave out repeated zeros, or use fewer terms"
    else:
        cause = "it keeps rising, or stays level, as a coefficient runs off"
        remedy = "Use fewer terms, the default links, a fixed shape or another distribution"
    return StormtailError("no_maximum", f"The likelihood has no maximum: {cause}. {remedy}.")


def design_notices(design: Design, sample: Sample) -> Iterator[Notice]:
    layout, size = design.layout, design.rows.size
    for formula in layout.model.formulas.values():
        yield from formula.notices
    if size < max(SMALL_SAMPLE, 5 * layout.bounds[3]):
        yield Notice(
            "small_sample",
            f"{size} values are few for {count(layout.bounds[3], 'coefficient')}. The estimates "
            "are unstable, and symmetric intervals for long return periods are too narrow.",
        )
    if sample.watched is None and layout.cadence.in_season > 1.001:
        yield Notice(
            "sub_annual_rows",
            f"A year holds {layout.cadence.in_season:.6g} rows, which are taken to be independent. "
            "Return levels are solved over the whole year, with the calendar running and other "
            "covariates held still. If neighbouring rows are alike, standard errors are too small.",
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
            "levels are very uncertain. Check the largest values.",
        )
